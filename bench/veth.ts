// Live capture on a veth pair beside tcpdump and dumpcap, and discovery among many namespaces. It needs root.
import { closeSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { checked, libcFunction } from '../src/linux/libc.ts';
import { readProcFile } from '../src/linux/processes.ts';
import { koffi } from '../src/support/koffi.ts';
import { Lab, numberedFrame } from '../test/support/namespaces.ts';
import { until } from '../test/support/run.ts';
import { DEVCAP, type Measurement, median, printTable, scratch, startMeasured, verdict } from './measure.ts';

const FRAMES = 3_000_000;
const LONG_FRAME_BYTES = 1514;
const BATCH = 1000;
const BULK_BYTES = 2 ** 30;
const BUFFER_MEBIBYTES = 32;
const NAMESPACES = 200;
const IDLE_SECONDS = 4;
const SLOW_DISK_RATE = '40M';
/** tcpdump and dumpcap lose what the kernel still holds when they are stopped; it is handed over within a second. */
const SETTLE_MS = 1200;

const TRACE = join(scratch, 'trace');
const SLOW_DISK = '/run/lab/disk';
const DEVICE = 'near';
const CAPTURE = [DEVCAP, 'capture', 'veth', '--device', DEVICE, '--buffer-size', `${BUFFER_MEBIBYTES}`, '-F'];
/** Each is followed by `-w FILE`. */
const COMMANDS: Readonly<Record<string, readonly string[]>> = {
  tcpdump: ['tcpdump', '-Z', 'root', '-i', DEVICE, '-B', `${1024 * BUFFER_MEBIBYTES}`],
  dumpcap: ['dumpcap', '-q', '-i', DEVICE, '-B', `${BUFFER_MEBIBYTES}`],
  'devcap-pcap': [...CAPTURE, 'pcap'],
  'devcap-pcapng': [...CAPTURE, 'pcapng'],
};

const { values: flags } = parseArgs({
  options: {
    only: { type: 'string', default: 'small,bulk,slow-disk,stalled-disk,many' },
    programs: { type: 'string', default: Object.keys(COMMANDS).join() },
    rounds: { type: 'string', default: '3' },
  },
});
const ROUNDS = Number(flags.rounds);
const READY = /listening on|^File:|capturing on/m;
const CAPTURED = /(\d+) (?:packets|frames) captured|Packets captured: (\d+)/;
const DROPPED = /(\d+) (?:packets )?dropped(?: by kernel|$)|dropped on interface .*: \d+\/(\d+)/m;

const BULK_SERVER = `require('net').createServer((peer) => peer.resume()).listen(5001, () => console.log('ready'))`;
const BULK_CLIENT = `
  const chunk = Buffer.alloc(2 ** 20);
  const chunks = Array(${BULK_BYTES} / chunk.length).fill(chunk);
  require('stream').Readable.from(chunks).pipe(require('net').connect(5001, '192.0.2.1'))`;

const sendmmsg = libcFunction<[number, BigUint64Array, number, number]>('int sendmmsg(int, void *, unsigned int, int)');
const vector = new BigUint64Array(new ArrayBuffer(16));
/** The kernel is given its address, so it must outlive every call. */
const frame = numberedFrame(0, LONG_FRAME_BYTES);

interface Run extends Measurement {
  readonly trafficSeconds: number;
}

interface Work {
  readonly title: string;
  readonly trace: string;
  /** Whether devcap is held to tcpdump's CPU time, as well as to its drops. */
  readonly isTimed?: boolean;
  traffic(): Promise<unknown>;
}

/** Sends `count` frames in bursts, with a pause after each. */
async function send(lab: Lab, count: number, length: number, burst = BATCH, pauseMs = 0): Promise<void> {
  const fd = await lab.openSender(['far', 'far']);
  vector.set([koffi().address(frame), BigInt(length)]);
  // struct mmsghdr has eight words, of which the third and fourth are the vector and its length.
  const messages = new BigUint64Array(8 * BATCH);
  for (let index = 0; index < BATCH; index++) messages.set([koffi().address(vector), 1n], 8 * index + 2);
  for (let sent = 0; sent < count; ) {
    sent += checked('sendmmsg', sendmmsg(fd, messages, Math.min(burst, count - sent), 0));
    if (pauseMs > 0) await sleep(pauseMs);
  }
  closeSync(fd);
}

async function captureDuring(lab: Lab, command: readonly string[], { trace, traffic }: Work): Promise<Run> {
  const capture = startMeasured(['nsenter', `--net=${lab.namespacePath()}`, ...command, '-w', trace]);
  await until(() => READY.test(capture.stderr()));
  const began = performance.now();
  await traffic();
  const trafficSeconds = (performance.now() - began) / 1000;
  await sleep(SETTLE_MS);
  capture.kill('SIGINT');
  const measurement = await capture.result;
  rmSync(trace);
  return { ...measurement, trafficSeconds };
}

function countIn({ stderr }: Run, pattern: RegExp): number {
  return Number(pattern.exec(stderr)?.slice(1).find(Boolean));
}

async function compare(lab: Lab, work: Work): Promise<void> {
  // dumpcap gives up the privilege that it would need to enter the slow disk's mount.
  const programs = flags.programs.split(',').filter((name) => name !== 'dumpcap' || work.trace === TRACE);
  const runs = new Map(programs.map((name): [string, Run[]] => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, each] of runs) {
      // dumpcap is too far behind to need a median.
      if (round === 0 || name !== 'dumpcap') each.push(await captureDuring(lab, COMMANDS[name], work));
    }
  }
  const typical = (each: readonly Run[]): Run => median(each, (run) => run.cpuSeconds);
  const mostDropped = (each: readonly Run[]): number => Math.max(...each.map((run) => countIn(run, DROPPED)));
  const peer = runs.get('tcpdump');
  const rows = [...runs].map(([name, each]) => {
    const { cpuSeconds, trafficSeconds, peakMegabytes } = typical(each);
    const ratio = cpuSeconds / (peer ? typical(peer).cpuSeconds : Number.NaN);
    const captured = Math.min(...each.map((run) => countIn(run, CAPTURED)));
    const dropped = mostDropped(each);
    const isJudged = peer && name.startsWith('devcap');
    const target = isJudged ? verdict(dropped <= mostDropped(peer) && (ratio <= 1 || !work.isTimed)) : '';
    const figures = [trafficSeconds, cpuSeconds, ratio].map((figure) => figure.toFixed(2));
    return [name, `${captured}`, `${dropped}`, ...figures, peakMegabytes.toFixed(0), target];
  });
  const header = ['Program', 'Fewest captured', 'Most dropped', 'Traffic s', 'CPU s', 'x tcpdump', 'Peak MB', 'Target'];
  printTable(`${work.title}, with ${BUFFER_MEBIBYTES} MiB buffers`, header, rows);
}

async function bulk(lab: Lab): Promise<void> {
  await lab.sh(`ip address add 192.0.2.1/24 dev ${DEVICE}; ip -n far address add 192.0.2.2/24 dev far`);
  const server = lab.start(['node', '-e', BULK_SERVER], { timeout: undefined });
  await until(() => server.stdout());
  const traffic = (): Promise<unknown> => lab.sh('ip netns exec far node -e "$1"', BULK_CLIENT);
  await compare(lab, { title: '1 GiB over TCP', trace: TRACE, isTimed: true, traffic });
}

/** The disk is a FUSE mount that limits its rate. `traffic` is given the means to stop it altogether. */
async function onSlowDisk(
  lab: Lab,
  title: string,
  traffic: (signal: (name: NodeJS.Signals) => void) => Promise<unknown>,
): Promise<void> {
  mkdirSync(lab.path(SLOW_DISK), { recursive: true });
  const mount = ['bindfs', '-f', '-o', 'big_writes', `--write-rate=${SLOW_DISK_RATE}`, scratch, SLOW_DISK];
  const disk = lab.start(mount, { timeout: undefined });
  await until(async () => (await lab.run(['mountpoint', '-q', SLOW_DISK])).code === 0);
  await compare(lab, { title, trace: lab.path(`${SLOW_DISK}/trace`), traffic: () => traffic(disk.signal) });
  await lab.sh('umount "$1"', SLOW_DISK);
}

async function listMany(lab: Lab): Promise<void> {
  await lab.sh(`for i in $(seq ${NAMESPACES}); do
    ip netns add n$i; ip link add v$i type veth peer name eth0 netns n$i; ip netns exec n$i sleep 600 >&- 2>&- &
  done`);
  const runs: Measurement[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    runs.push(await startMeasured(['nsenter', ...lab.entry, DEVCAP, 'list']).result);
  }
  const { seconds, stdout } = median(runs, (run) => run.seconds);
  const pairs = stdout.match(/<-> eth0 in namespace n\d+/g)?.length ?? 0;
  const row = [`${pairs}`, seconds.toFixed(2), verdict(seconds < 1 && pairs === NAMESPACES)];
  printTable(`devcap list with ${NAMESPACES} namespaces`, ['Pairs found', 'Seconds', 'Under a second'], [row]);
}

/** The time to the last interface, the CPU time while nothing happens, and the time to take in a new pair and to stop. */
async function followMany(lab: Lab): Promise<void> {
  const running = lab.start([DEVCAP, 'capture', 'veth', '--all', '--follow', '-w', TRACE]);
  const timed = async (condition: () => unknown): Promise<string> => {
    const began = performance.now();
    await until(condition);
    return ((performance.now() - began) / 1000).toFixed(2);
  };
  const cpuSeconds = (): number => Number(readProcFile(running.pid(), 'schedstat').split(' ')[0]) / 1e9;
  const start = await timed(() => running.stderr().split('capturing on').length > NAMESPACES + 1);
  await sleep(SETTLE_MS);
  const before = cpuSeconds();
  await sleep(1000 * IDLE_SECONDS);
  const idle = `${((100 * (cpuSeconds() - before)) / IDLE_SECONDS).toFixed(1)}%`;
  await lab.sh(
    'ip netns add late; ip link add late up type veth peer name eth0 netns late; ip -n late link set eth0 up',
  );
  const attach = await timed(() => running.stderr().includes('capturing on late'));
  running.signal('SIGINT');
  const stop = await timed(() => running.child.exitCode !== null);
  const header = ['Start s', 'Idle CPU', 'New pair s', 'Stop s'];
  printTable(`--all --follow among ${NAMESPACES} pairs`, header, [[start, idle, attach, stop]]);
}

const PARTS: Readonly<Record<string, (lab: Lab) => Promise<void>>> = {
  small: (lab) =>
    compare(lab, {
      title: `${FRAMES} frames of 64 bytes from one core`,
      trace: TRACE,
      isTimed: true,
      traffic: () => send(lab, FRAMES, 64),
    }),
  bulk,
  'slow-disk': (lab) =>
    onSlowDisk(lab, `150 MB of full frames, to a disk that takes ${SLOW_DISK_RATE}B a second`, () =>
      send(lab, 100_000, LONG_FRAME_BYTES, 1000, 15),
    ),
  'stalled-disk': (lab) =>
    onSlowDisk(lab, 'A thousand frames a second for 5 s, to a disk that has stalled', async (signal) => {
      signal('SIGSTOP');
      await send(lab, 5000, LONG_FRAME_BYTES, 10, 10).finally(() => signal('SIGCONT'));
    }),
  many: (lab) => listMany(lab).then(() => followMany(lab)),
};

if (process.geteuid?.() !== 0) console.log('\nThe veth benchmark needs root, and was left out.');
else {
  const lab = await Lab.create();
  try {
    await lab.addNamespace('far');
    await lab.addPair([DEVICE], ['far', 'far']);
    for (const name of flags.only.split(',')) await PARTS[name](lab);
  } finally {
    await lab.close();
  }
}
