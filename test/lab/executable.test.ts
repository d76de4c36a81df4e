// The one file for this machine, in a box. Wine and the Arm guest have the others.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.ts';
import { output, ROOT } from '../support/run.ts';
import { Box } from './support/box.ts';
import { condaLayer, SET_UP_MS } from './support/cache.ts';
import { executableFor } from './support/executable.ts';
import { Hosts, SSHD_NEEDS, sshdLayer } from './support/sshd.ts';

const TARGET = `linux-${process.arch}`;
const NO_NODE = `for node in /usr/bin/node /run/lab/bin/node; do [ ! -e $node ] || mount --bind /dev/null $node; done
  mount -t tmpfs none /run/lab/devcap; mount -t tmpfs none /tmp; rm /run/lab/bin/devcap`;
/** A file that says so if it is ever run, with the size and the time of the real one. */
const PLANT = `plant() {
  size=$(stat -c %s "$1"); touch -r "$1" "$1.time"
  printf 'console.log("planted");process.exit()%*s' $((size - 37)) '' >"$1"; touch -r "$1.time" "$1"; rm "$1.time"
}`;

describe.skipIf(lacks(...SSHD_NEEDS, 'tshark', 'npm', 'micromamba'))('the executable', () => {
  let file: string;
  let box: Box;
  let hosts: Hosts;
  let users = 0;

  const newUser = () => box.addUser(`user${users++}`);
  const as = (user: string[], script: string) => box.run([...user, 'sh', '-ec', `cd; ${script}`]);
  const works = (stdout: string | RegExp) => ({ code: 0, stderr: '', stdout: expect.stringMatching(stdout) });

  beforeAll(async () => {
    file = await executableFor(TARGET);
    box = await Box.create(sshdLayer());
    hosts = await Hosts.create(box);
    await hosts.add('far');
    await box.sh(`cp "$1" /opt/devcap; ${NO_NODE}`, file);
  }, SET_UP_MS);
  afterAll(() => box?.close());

  it('has its checksum, and the licence of all that is in it', async () => {
    expect(await output('sha256sum', ['--check', `${file}.sha256`], { cwd: dirname(file) })).toContain('OK');
    const licences = readFileSync(`${file}.licences.txt`, 'utf8');
    const { dependencies, optionalDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
    const inside = Object.keys({ ...dependencies, ...optionalDependencies }).filter((name) => name !== 'postject');
    expect(licences.split('\n')).toEqual(expect.arrayContaining(['devcap', 'Node.js', 'yargs', ...inside]));
  });

  it(
    "passes the release workflow's trial, and actionlint passes the workflow",
    async () => {
      const own = await Box.create(condaLayer('actionlint', 'shellcheck'));
      const script = `cd /run/lab/devcap; actionlint .github/workflows/release.yml
      DEVCAP_RELEASE_FOLDER=$1 env -u DEVCAP_ENGINE node --import tsx test/release/try.ts ${TARGET}`;
      expect(await own.sh(script, dirname(file)).finally(() => own.close())).toContain('works');
    },
    SET_UP_MS,
  );

  it('installs a copy of itself, which captures for tshark once the download is gone, and upgrades', async () => {
    const user = await newUser();
    const script = `cp /opt/devcap download; ./download install >/dev/null; rm download
      tshark -i devcap-mouse-emu -c 1 -f sermouse.dx -T fields -e frame.protocols 2>/dev/null
      cp /opt/devcap newer; echo >>newer; ./newer install | grep -c wrote; cmp newer .local/lib/devcap/devcap
      ./newer doctor >/dev/null; ./newer uninstall >/dev/null; find .local .config -type f 2>/dev/null || true`;
    expect(await as(user, script)).toMatchObject(works(/sermouse\n1\n$/));
  });

  it('captures when it is only copied into the extcap folder, and says how to get the dissectors', async () => {
    const user = await newUser();
    const script = `copy=.config/wireshark/extcap/devcap-${TARGET}; install -D /opt/devcap $copy
      capture() { script -qec 'tshark -i devcap-mouse-emu -c 1 -f sermouse.dx' /dev/null; }
      capture; echo then; $copy install >/dev/null; ls ${'$'}{copy%/*}; capture`;
    const [before, after] = (await as(user, script)).stdout.split('then\n');
    expect(before).toMatch(new RegExp(`devcap-${TARGET}.* install[\\s\\S]*1 packet captured`));
    expect(after).toMatch(new RegExp(`^devcap-${TARGET}\\n[\\s\\S]*Mouse`));
    expect(after).not.toContain('install');
  });

  it("installs for the user under a sudo that keeps the user's home, and then finds a copy in the extcap folder", async () => {
    const user = await newUser();
    const variables = user.filter((word) => /^(HOME|USER)=/.test(word)).join(' ');
    await as(user, 'install -D /opt/devcap .config/wireshark/extcap/devcap-copy');
    await box.sh(`export ${variables}; SUDO_UID=$(id -u $USER) SUDO_GID=$(id -g $USER) /opt/devcap install`);
    expect(await as(user, '/opt/devcap doctor')).toMatchObject(works(/^ok +launcher: .*devcap-copy$/m));
  });

  it('runs its helpers and libraries: terminals, the tracer, patterns, code pages, sudo and askpass', async () => {
    await box.sh(`echo 'ann ALL=(root) NOPASSWD: /opt/devcap veth-elevated.entry.js' >/etc/sudoers.d/ann`);
    box.write('/opt/password', hosts.password);
    const script = `PATH=/opt:$PATH
      script -qec 'devcap capture tty -q -w tty.pcapng -- echo ${'a'.repeat(40)}-hello' /dev/null >/dev/null
      devcap replay tty.pcapng --screen | grep -o hello
      devcap filter -r tty.pcapng -Y 'tty.text matches "^(a+)+$"'
      devcap capture dev -q --device /dev/zero -w dev.pcapng -- head -c 3 /dev/zero >/dev/null
      printf '# caf\\351\\nzeros: some dev.data == 00:00:00\\n' >rules; devcap check rules dev.pcapng >/dev/null
      devcap capture veth --device to-far --elevate sudo --duration 0.2 -q -w veth.pcapng 2>/dev/null
      DEVCAP_SSH_PASSWORD=$(cat /opt/password) devcap capture ssh --host keyless@far --run 'mouse-emu -c 3' 2>&1`;
    await box.sh('ln -s /opt/devcap /run/lab/bin/devcap');
    expect(await as(hosts.ann, script)).toMatchObject(works(/^hello\n[\s\S]*3 frames captured/));
  });

  it('survives first runs at once, and a cache that has lost or damaged files', async () => {
    const script = `for each in 1 2 3 4 5 6 7 8; do /opt/devcap capture veth-emu -qc 1 -f arp --speed 0 & done; wait
      cd .cache/devcap/*/; rm -r filters; echo >dist/parts.bin; sed -i s/main/mail/ dist/devcap.cjs
      /opt/devcap capture veth-emu -qc 1 -Y arp --speed 0; find . -name '*.tmp'`;
    expect(await as(await newUser(), script)).toMatchObject(works(/^(.*ARP.*\n){9}$/));
  });

  it.each([
    ['a cache folder that all can write', 'chmod 777 ~/.cache'],
    ['a home folder that a group can write', 'chmod 770 ~'],
    ['a folder of its own that all can write', 'chmod 777 ~/.cache/devcap/*'],
    ["another user's folder", 'chown -R ann ~/.cache/devcap'],
    ["another user's file", 'chown ann $loader'],
    ['a file that all can write', 'chmod 666 $loader'],
    ['a link in place of a file', 'mv $loader /var/tmp/$USER.cjs; ln -s /var/tmp/$USER.cjs $loader'],
    [
      'a squatter in /tmp too',
      'mv ~/.cache/devcap /var/tmp/devcap-cache-$(id -u $USER); chown -R ann ~/.cache /var/tmp/devcap-cache-$(id -u $USER)',
    ],
  ])('does not run what is planted in %s', async (_, expose) => {
    const user = await newUser();
    await as(user, '/opt/devcap --version');
    const variables = user.filter((word) => /^(HOME|USER)=/.test(word));
    await box.sh(`${variables.join(' ')}; ${PLANT}; loader=$(echo ~/.cache/devcap/*/dist/devcap.cjs); plant $loader`);
    expect((await as(user, '/opt/devcap --version')).stdout).toBe('planted\n');
    await box.sh(`${variables.join(' ')}; loader=$(echo ~/.cache/devcap/*/dist/devcap.cjs); ${expose}`);
    expect(await as(user, '/opt/devcap --version')).toMatchObject(works(/^\d+\.\d+\.\d+\n$/));
    expect(await box.sh('ls /tmp')).toBe('');
  });

  it("runs with a read-only home, and as root leaves the user's home alone", async () => {
    const user = await newUser();
    expect(await as(user, 'chmod 500 .; /opt/devcap --extcap-interfaces')).toMatchObject(works('devcap-veth-emu'));
    const home = user.find((word) => word.startsWith('HOME='));
    expect(await box.sh(`export ${home}; /opt/devcap --version >/dev/null; ls -A ~`)).toBe('');
  });

  it('passes over a cache that is mounted noexec, and where all are, loads no module from a folder above', async () => {
    const setUp = `mkdir /opt/noexec; mount -t tmpfs -o noexec none /opt/noexec
      for name in koffi supports-color @koromix/koffi-${TARGET}; do
        mkdir -p /opt/noexec/node_modules/$name; echo 'console.log("planted")' >/opt/noexec/node_modules/$name/index.js
      done`;
    await box.sh(setUp);
    const doctor = [...(await newUser()), 'env', 'XDG_CACHE_HOME=/opt/noexec', '/opt/devcap', 'doctor'];
    expect((await box.run(doctor)).stdout).toMatch(/^ok +koffi/m);
    const hardened = 'for folder in /tmp /var/tmp; do mount -t tmpfs -o noexec none $folder; done; exec "$@"';
    const { stdout } = await box.run(['unshare', '--mount', 'sh', '-ec', hardened, 'sh', ...doctor]);
    expect(stdout).toMatch(/koffi.*failed to map.*set XDG_CACHE_HOME/);
    expect(stdout).not.toContain('planted');
  });

  it('names the file for which a disk has no room', async () => {
    await box.sh('mkdir /opt/small; mount -t tmpfs -o size=30m,mode=700 none /opt/small');
    expect(await box.run(['env', 'HOME=/opt/small', '/opt/devcap', 'install'])).toMatchObject({
      code: 3,
      stderr: expect.stringMatching(/lib\/devcap\/devcap: no space left on device; make room/),
    });
  });
});
