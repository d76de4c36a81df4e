// A machine of a test's own: PID, mount and network namespaces with a private /run, where devcap sees only what the
// test made. Everything in it ends with `close`, or with the test's process. It needs root and LAB_NEEDS.
import { closeSync, openSync, readFileSync, writeSync } from 'node:fs';
import { openSocketIn } from '../../src/linux/namespaces.ts';
import { bindSocket, SOCK_CLOEXEC, SOCK_RAW } from '../../src/linux/socket.ts';
import { withDescriptor } from '../../src/linux/system-files.ts';
import { output, ROOT, start, until } from './run.ts';

export const LAB_NEEDS = ['root', 'ip', 'unshare', 'nsenter', 'setpriv'];
/** The checkout and Node are mounted here too, since their own folders may be closed to other users. */
export const LAB_DEVCAP = '/run/lab/devcap/extcap/devcap';
const LAB_PATH = `/run/lab/bin:${process.env.PATH}:/usr/sbin:/sbin`;
export const AS_NOBODY = ['setpriv', '--reuid=65534', '--regid=65534', '--clear-groups'];

/** A device's name and, unless it is in the lab's own namespace, the name of its namespace or a PID in it. */
export type LabEnd = readonly [name: string, where?: string | number];

const AF_PACKET = 17;
/** Without IPv6 a link is silent, so a capture holds only what the test sends. */
const QUIET = '[ ! -d /proc/sys/net/ipv6 ] || echo 1 >/proc/sys/net/ipv6/conf/default/disable_ipv6';
const SET_UP = `
  ${QUIET}
  mount -t tmpfs -o mode=755 lab /run
  mkdir -p /run/lab/bin /run/lab/devcap /run/lab/state /run/lab/home
  chown 65534 /run/lab/home
  touch /run/lab/bin/node
  mount --bind "$1" /run/lab/bin/node
  mount --rbind "$2" /run/lab/devcap
  echo ready
  read -r _`;

export const firstChild = (pid: number | undefined) =>
  Number.parseInt(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8'), 10);

/** An Ethernet frame that no protocol claims, with a number as the first word of its payload. */
export function numberedFrame(number: number, length = 64) {
  const frame = Buffer.alloc(length, 0xa5);
  frame.write('02000000000202000000000188b5', 'hex');
  frame.writeUInt32BE(number, 14);
  return frame;
}

export class Lab {
  readonly env: NodeJS.ProcessEnv = { PATH: LAB_PATH, HOME: '/run/lab/home', DEVCAP_STATE_ROOT: '/run/lab/state' };

  protected constructor(
    private readonly holder: ReturnType<typeof start>,
    private readonly init: number,
  ) {}

  static async create() {
    const unshare = ['--net', '--mount', '--pid', '--fork', '--mount-proc', '--kill-child'];
    const holder = start('unshare', [...unshare, 'sh', '-ec', SET_UP, 'sh', process.execPath, ROOT], {
      stdio: 'pipe',
      timeout: undefined,
    });
    await until(() => holder.stdout() !== '' || holder.child.exitCode !== null);
    if (holder.stdout() === '') throw new Error(`cannot make namespaces: ${holder.stderr()}`);
    return new Lab(holder, firstChild(holder.child.pid));
  }

  /** A path inside the lab, as this process reaches it. */
  path(inside: string) {
    return `/proc/${this.init}/root${inside}`;
  }

  /** The file of a named namespace, of a process's by its PID in the lab, or of the lab's own. */
  namespacePath(where?: string | number) {
    return this.path(typeof where === 'string' ? `/run/netns/${where}` : `/proc/${where ?? 1}/ns/net`);
  }

  /** Starts a program. `pid` is its PID outside the lab, once it runs. */
  start(command: string[], options: Parameters<typeof start>[2] = {}) {
    const started = start('nsenter', [...this.entry, ...command], { env: this.env, ...options });
    const pid = () => firstChild(started.child.pid);
    // nsenter stops when its child does, and continues the child when it is continued itself.
    const signal = (name: NodeJS.Signals) =>
      name === 'SIGCONT' ? started.child.kill(name) : process.kill(pid(), name);
    return { ...started, pid, signal };
  }

  run(command: string[], options: Parameters<typeof start>[2] = {}) {
    return this.start(command, options).done;
  }

  /** Runs a script that must succeed, and gives its output. */
  sh(script: string, ...args: string[]) {
    return output('nsenter', [...this.entry, 'sh', '-ec', script, 'sh', ...args], { env: this.env });
  }

  /** Makes a named namespace. */
  async addNamespace(name: string) {
    await this.sh(`ip netns add "$1"; ip netns exec "$1" sh -c '${QUIET}'`, name);
  }

  /** Starts a process in a new, unnamed namespace, as a container has, and gives its PID in the lab. */
  async addProcess({ hostName, user = [] }: { hostName?: string; user?: string[] } = {}) {
    const flags = ['--net', ...(hostName ? ['--uts'] : []), ...(user.length > 0 ? ['--user', '--map-root-user'] : [])];
    const script = `${QUIET}; ${hostName ? 'hostname "$1";' : ''} echo $$; exec sleep 600`;
    const { stdout } = this.start([...user, 'unshare', ...flags, 'sh', '-ec', script, 'sh', hostName ?? '']);
    await until(() => stdout().endsWith('\n'));
    const pid = Number(stdout());
    await until(() => readFileSync(this.path(`/proc/${pid}/comm`), 'utf8') === 'sleep\n');
    return pid;
  }

  /** Runs ip(8) in a namespace. */
  ip(where: string | number | undefined, ...args: string[]) {
    return output('nsenter', [`--net=${this.namespacePath(where)}`, 'ip', ...args], { env: this.env });
  }

  /** Makes a pair that is up. */
  async addPair(...ends: [LabEnd, LabEnd]) {
    const [one, other] = ends.map(([name, where]) => ['name', name, 'netns', `${where ?? 1}`]);
    await this.sh('ip link add "$@"', ...one, 'type', 'veth', 'peer', ...other);
    for (const [name, where] of ends) await this.ip(where, 'link', 'set', 'dev', name, 'up');
    for (const [name, where] of ends) {
      await until(async () => (await this.ip(where, 'link', 'show', 'dev', name)).includes('state UP'));
    }
  }

  /** A packet socket that sends from an end. The caller closes it. */
  async openSender([name, where]: LabEnd) {
    const index = Number.parseInt(await this.ip(where, 'link', 'show', 'dev', name), 10);
    const fd = withDescriptor(openSync(this.namespacePath(where), 'r'), (namespace) =>
      openSocketIn(namespace, [AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0]),
    );
    bindSocket(fd, Int32Array.of(AF_PACKET, index, 0, 0, 0));
    return fd;
  }

  async send(from: LabEnd, frames: Iterable<Uint8Array>) {
    const fd = await this.openSender(from);
    try {
      for (const frame of frames) writeSync(fd, frame);
    } finally {
      closeSync(fd);
    }
  }

  async close() {
    this.holder.child.stdin?.end();
    await this.holder.done;
  }

  /** The flags that take nsenter(1) into the lab. */
  get entry() {
    return ['--target', `${this.init}`, '--net', '--mount', '--pid'];
  }
}
