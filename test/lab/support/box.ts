// A Lab in which real daemons can run: see box.sh. Commands run as root, with `devcap` on the PATH.
import { randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { firstChild, LAB_DEVCAP, LAB_NEEDS, Lab } from '../../support/namespaces.ts';
import { output, ROOT, start, until } from '../../support/run.ts';
import { debianLayer } from './cache.ts';

export const BOX_NEEDS = [...LAB_NEEDS, 'apt-get', 'findmnt'];
/** The box's own address, on a bridge that leads nowhere. */
export const BOX_ADDRESS = '192.0.2.1';

const PATH = '/run/lab/bin:/usr/sbin:/usr/bin:/usr/conda/bin';
/** A process must be in the box's cgroup before it takes on the box's view of cgroups. */
const JOIN_CGROUP = 'echo 0 >/sys/fs/cgroup/cgroup.procs && exec nsenter --target 1 --cgroup -- "$@"';

export class Box extends Lab {
  override readonly env: NodeJS.ProcessEnv = {
    PATH,
    HOME: '/run/lab/home',
    LANG: 'C.UTF-8',
    TMPDIR: '/var/tmp',
    DEVCAP_ENGINE: 'devcap',
  };
  private nextUid = 1500;

  /** `layers` come from cache.ts and engines.ts. */
  static override async create(...layers: (string | Promise<string>)[]) {
    const folders = await Promise.all([...layers, debianLayer('catatonit')]);
    const [cgroups] = (await output('findmnt', ['--noheadings', '--types=cgroup2', '--output=TARGET'])).split('\n');
    const args = [join(cgroups, `devcap-box-${randomUUID()}`), process.execPath, ROOT, ...folders];
    const holder = start('bash', [join(ROOT, 'test/lab/support/box.sh'), ...args], {
      stdio: 'pipe',
      timeout: undefined,
      env: { PATH },
    });
    await until(() => holder.stdout() !== '' || holder.child.exitCode !== null);
    if (holder.stdout() === '') throw new Error(`cannot make a box: ${holder.stderr()}`);
    const box = new Box(holder, firstChild(firstChild(holder.child.pid)));
    symlinkSync(LAB_DEVCAP, box.path('/run/lab/bin/devcap'));
    return box;
  }

  /** Writes a file, and the folders above it. Anything but text is written as JSON. */
  write(path: string, content: string | object) {
    mkdirSync(dirname(this.path(path)), { recursive: true });
    writeFileSync(this.path(path), typeof content === 'string' ? content : JSON.stringify(content));
  }

  read(path: string) {
    return readFileSync(this.path(path), 'utf8');
  }

  /** Starts a program that runs until the box closes, with its output in /var/log/NAME.log. Gives its PID there. */
  async daemon(name: string, command: string[]) {
    return Number(await this.sh('log=$1; shift; "$@" >>"/var/log/$log.log" 2>&1 & echo $!', name, ...command));
  }

  /** Waits until a script succeeds. A failure shows the end of every log. */
  async until(script: string, ...args: string[]) {
    const succeeds = async () =>
      (await this.run(['sh', '-ec', `(${script}) || ! sleep 0.2`, 'sh', ...args])).code === 0;
    await until(succeeds, script).catch(async (error) => {
      throw new Error(`${error.message}\n${await this.sh('tail -n 8 /var/log/*.log || true')}`);
    });
  }

  /** Adds an ordinary user, with subordinate IDs, and gives the words that run a command as that user. */
  async addUser(name: string, ...groups: string[]) {
    const uid = this.nextUid++;
    const script = `
      echo "$1:x:$2:$2::/home/$1:/bin/sh" >>/etc/passwd
      echo "$1:*:20000::::::" >>/etc/shadow
      echo "$1:x:$2:" >>/etc/group
      echo "$1:$(($2 * 65536)):65536" | tee -a /etc/subuid >>/etc/subgid
      install -d -o $2 -g $2 -m 700 /home/$1 /run/user/$2`;
    await this.sh(script, name, `${uid}`);
    const ids = [`--reuid=${uid}`, `--regid=${uid}`, `--groups=${[uid, ...groups]}`];
    return ['setpriv', ...ids, 'env', `HOME=/home/${name}`, `USER=${name}`, `XDG_RUNTIME_DIR=/run/user/${uid}`];
  }

  override get entry() {
    return [...super.entry, '--uts', '--ipc', 'sh', '-c', JOIN_CGROUP, 'sh'];
  }
}
