// Live capture on a veth pair beside tcpdump and dumpcap, and discovery among many namespaces. It needs root.
import { closeSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { checked, libcFunction } from '../src/linux/libc.ts';
import { readProcFile } from '../src/linux/processes.ts';
import { koffi } from '../src/support/koffi.ts';
import { Lab, numberedFrame } from '../test/support/namespaces.ts';
import { until } from '../test/support/run.ts';
import { DEVCAP, type Measurement, median, printTable, scratch, startMeasured, verdict } from './measure.ts';

const FRAMES = 3_000_000;
const FRAME = numberedFrame(0);
const BATCH = 1000;
const BULK_BYTES = 2 ** 30;
const BUFFER_MEBIBYTES = 32;
const NAMESPACES = 200;
const IDLE_SECONDS = 4;
const ROUNDS = Number(process.env.ROUNDS ?? 3);
/** tcpdump and dumpcap lose what the kernel still holds when they are stopped; it is handed over within a second. */
const SETTLE_MS = 1200;

const TRACE = join(scratch, 'trace');
const DEVICE = 'near';
const CAPTURE = [DEVCAP, 'capture', 'veth', '--device', DEVICE, '-w', TRACE, '-F'];
const COMMANDS: Readonly<Record<string, readonly string[]>> = {
  tcpdump: ['tcpdump', '-Z', 'root', '-i', DEVICE, '-B', `${1024 * BUFFER_MEBIBYTES}`, '-w', TRACE],
  dumpcap: ['dumpcap', '-q', '-i', DEVICE, '-B', `${BUFFER_MEBIBYTES}`, '-w', TRACE],
  'devcap, pcap': [...CAPTURE, 'pcap'],
  'devcap, pcapng': [...CAPTURE, 'pcapng'],
};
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

interface Run extends Measurement {
  readonly trafficSeconds: number;
}

async function flood(lab: Lab): Promise<void> {
  const fd = await lab.openSender(['far', 'far']);
  vector.set([koffi().address(FRAME), BigInt(FRAME.length)]);
  // struct mmsghdr has eight words, of which the third and fourth are the vector and its length.
  const messages = new BigUint64Array(8 * BATCH);
  for (let index = 0; index < BATCH; index++) messages.set([koffi().address(vector), 1n], 8 * index + 2);
  for (let sent = 0; sent < FRAMES; ) {
    sent += checked('sendmmsg', sendmmsg(fd, messages, Math.min(BATCH, FRAMES - sent), 0));
  }
  closeSync(fd);
}

async function captureDuring(lab: Lab, command: readonly string[], traffic: () => Promise<unknown>): Promise<Run> {
  const capture = startMeasured(['nsenter', `--net=${lab.namespacePath()}`, ...command]);
  await until(() => READY.test(capture.stderr()));
  const began = performance.now();
  await traffic();
  const trafficSeconds = (performance.now() - began) / 1000;
  await sleep(SETTLE_MS);
  capture.kill('SIGINT');
  const measurement = await capture.result;
  rmSync(TRACE);
  return { ...measurement, trafficSeconds };
}

function countIn({ stderr }: Run, pattern: RegExp): number {
  return Number(pattern.exec(stderr)?.slice(1).find(Boolean));
}

/** `frames` is how many there are to capture, where that is a target. */
async function compare(lab: Lab, title: string, traffic: () => Promise<unknown>, frames?: number): Promise<void> {
  const runs = new Map(Object.keys(COMMANDS).map((name): [string, Run[]] => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, each] of runs) {
      // dumpcap is too far behind to need a median.
      if (round === 0 || name !== 'dumpcap') each.push(await captureDuring(lab, COMMANDS[name], traffic));
    }
  }
  const typical = (each: readonly Run[] = []): Run => median(each, (run) => run.cpuSeconds);
  const rows = [...runs].map(([name, each]) => {
    const { cpuSeconds, trafficSeconds, peakMegabytes } = typical(each);
    const ratio = cpuSeconds / typical(runs.get('tcpdump')).cpuSeconds;
    const captured = Math.min(...each.map((run) => countIn(run, CAPTURED)));
    const dropped = Math.max(...each.map((run) => countIn(run, DROPPED)));
    const target = frames && name.startsWith('devcap') ? verdict(ratio <= 1 && captured === frames) : '';
    const figures = [trafficSeconds, cpuSeconds, ratio].map((figure) => figure.toFixed(2));
    return [name, `${captured}`, `${dropped}`, ...figures, peakMegabytes.toFixed(0), target];
  });
  const header = ['Program', 'Fewest captured', 'Most dropped', 'Traffic s', 'CPU s', 'x tcpdump', 'Peak MB', 'Target'];
  printTable(`${title}, with ${BUFFER_MEBIBYTES} MiB buffers`, header, rows);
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

if (process.geteuid?.() !== 0) console.log('\nThe veth benchmark needs root, and was left out.');
else {
  const lab = await Lab.create();
  try {
    await lab.addNamespace('far');
    await lab.addPair([DEVICE], ['far', 'far']);
    await compare(lab, `${FRAMES} frames of 64 bytes from one core`, () => flood(lab), FRAMES);

    await lab.sh(`ip address add 192.0.2.1/24 dev ${DEVICE}; ip -n far address add 192.0.2.2/24 dev far`);
    const server = lab.start(['node', '-e', BULK_SERVER], { timeout: undefined });
    await until(() => server.stdout());
    await compare(lab, '1 GiB over TCP', () => lab.sh('ip netns exec far node -e "$1"', BULK_CLIENT));
    await listMany(lab);
    await followMany(lab);
  } finally {
    await lab.close();
  }
}
