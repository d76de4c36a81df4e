// devcap filter and check beside tcpdump and tshark.
// npx tsx bench/filter.ts [TRACE] [--scale 0.1] [--rounds 5] [--only tcpdump,check] [--tshark PROGRAM]

import type { SpawnOptions } from 'node:child_process';
import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import {
  type CommandLine,
  DEVCAP,
  type Measurement,
  measure,
  printTable,
  scratch,
  sideBySide,
  verdict,
} from './measure.ts';
import { digestOfFrames, TraceStore, tlsTrace } from './traces.ts';

const text = { type: 'string' } as const;
const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: { scale: text, rounds: text, only: text, tshark: text },
});
const scale = Number(options.scale ?? 1);
const rounds = Number(options.rounds ?? 5);
const tshark = options.tshark ?? 'tshark';
const traces = new TraceStore(positionals[0]);
const framesOf = (full: number): number => Math.ceil(full * scale);

const NTP = 'udp.port == 123';
/** Display filters, the BPF that selects the same frames of the mixed trace, and whether to time `-w` too. */
const HEADER_FILTERS = [
  [NTP, 'udp port 123', true],
  ['ip.addr == 198.51.100.0/24 && tcp.flags.syn == 1', 'net 198.51.100.0/24 and tcp[tcpflags] & tcp-syn != 0', true],
  ['frame.len > 1000', 'greater 1001', false],
  ['!arp && !(udp.port == 53)', 'not arp and not udp port 53', false],
] as const;
const HEADER_TARGET = 2.5;
/** How many times as long as a bare Node a run on a tiny trace may take. */
const START_TARGET = 2.2;
const DISCARDING: SpawnOptions = { stdio: ['ignore', 'ignore', 'pipe'] };
const STATEFUL_FILTERS = ['tcp.analysis.retransmission', 'http.host contains "e"', 'dns.time > 0.001'];
const HEADER_RULES = [
  ...[21, 22, 23, 25, 110, 143, 445, 3389].map((port) => `none tcp.port == ${port}`),
  ...[69, 161, 514, 1900].map((port) => `none udp.port == ${port}`),
  'none ip.addr == 198.51.100.0/24',
  'none tcp.flags.syn == 1 && tcp.flags.fin == 1',
  'none ip.flags.rb == 1',
  'none icmp.type == 5',
  'none eth.src == ff:ff:ff:ff:ff:ff',
  'all frame.len <= 65535',
  'all ip.version == 4 where ip',
  'count 1.. tcp.flags.syn == 1',
];
const MIXED_RULES = [
  ...HEADER_RULES.slice(6),
  'none tcp.analysis.zero_window',
  'none tcp.analysis.retransmission',
  'none http.response.code >= 500',
  'all dns.time < 60 where dns.time',
  'none tls.handshake.extensions_server_name == "example.invalid"',
  'order dns then tcp.flags.syn == 1 then http.request',
];

const filter = (trace: string, text: string, ...rest: string[]): CommandLine => [
  DEVCAP,
  'filter',
  '-r',
  trace,
  '-Y',
  text,
  ...rest,
];
const seconds = (run: Measurement): string => `${run.seconds.toFixed(2)} s`;
const megabytes = (run: Measurement): string => `${run.peakMegabytes.toFixed(0)} MB`;
const times = (ratio: number): string => `${ratio.toFixed(ratio < 10 ? 2 : 0)}×`;

/** A row that selects no frame proves nothing, so it fails the benchmark. */
function matched(count: number): string {
  if (count === 0) process.exitCode = 1;
  return count === 0 ? 'NONE' : String(count);
}

function agreement(same: boolean, count: number): string {
  if (!same) process.exitCode = 1;
  return same ? `same ${matched(count)}` : 'DIFFERENT';
}

async function besideTcpdump(): Promise<void> {
  const frames = framesOf(5_000_000);
  const rows: string[][] = [];
  for (const format of ['pcap', 'pcapng'] as const) {
    const trace = await traces.get(frames, format);
    const [ours, theirs] = [join(scratch, `ours.${format}`), join(scratch, 'theirs.pcap')];
    for (const [text, bpf, isWritten] of HEADER_FILTERS) {
      const tcpdump = (...rest: string[]): CommandLine => ['tcpdump', '-r', trace, ...rest, bpf];
      // Root's tcpdump would otherwise write as another user.
      const writes = tcpdump('-w', theirs, ...(process.getuid?.() === 0 ? ['-Z', 'root'] : []));
      const commands = [filter(trace, text, '--count'), tcpdump('--count'), filter(trace, text, '-w', ours), writes];
      const [count, theirCount, write, theirWrite] = await sideBySide(commands.slice(0, isWritten ? 4 : 2), rounds);
      const selected = Number(count.stdout);
      const row = (mode: string, run: Measurement, peer: Measurement, same: boolean): string[] => [
        ...[`\`${text}\``, `${format}, ${mode}`, seconds(run), seconds(peer), times(peer.seconds / run.seconds)],
        ...[megabytes(run), agreement(same, selected), verdict(HEADER_TARGET * run.seconds <= peer.seconds)],
      ];
      rows.push(row('--count', count, theirCount, selected === Number.parseInt(theirCount.stdout, 10)));
      if (!isWritten) continue;
      rows.push(row('-w', write, theirWrite, (await digestOfFrames(ours)) === (await digestOfFrames(theirs))));
    }
  }
  const header = ['Filter', 'Run', 'devcap', 'tcpdump', 'Speed', 'Memory', 'Frames', `At least ${HEADER_TARGET}×`];
  printTable(`Header filters, ${frames} frames`, header, rows);
}

type Kind = 'mixed' | 'bulk' | 'tls';

interface Work {
  readonly name: string;
  readonly kind: Kind;
  readonly frames: number;
  readonly args: readonly string[];
  /** A multiple of tshark's speed. */
  readonly target?: number;
  /** What each frame prints once, for a form whose text is not quite tshark's. Other output must be the same. */
  readonly frameMark?: string;
}

const fields = (...names: string[]): string[] => ['-T', 'fields', ...names.flatMap((name) => ['-e', name])];
const selecting = (text: string, kind: Kind, frames: number, target?: number): Work => ({
  name: `\`${text}\``,
  kind,
  frames,
  args: ['-Y', text, ...fields('frame.number')],
  target,
});

const FIVE_FIELDS = fields('frame.time_epoch', 'ip.src', 'ip.dst', 'tcp.dstport', 'frame.len');
const WORK: readonly Work[] = [
  { name: 'Summary lines', kind: 'mixed', frames: 500_000, args: [], target: 10, frameMark: '\n' },
  { name: '`-T fields`, five fields', kind: 'mixed', frames: 500_000, args: FIVE_FIELDS, target: 40 },
  { name: '`-T json`', kind: 'mixed', frames: 50_000, args: ['-T', 'json'], target: 10, frameMark: '"frame.number"' },
  { name: '`-V`', kind: 'mixed', frames: 90_000, args: ['-V'], target: 1, frameMark: ' Frame Number: ' },
  ...['tcp.analysis.flags', 'http.host contains "e"', 'dns.time > 0.001'].map((text) =>
    selecting(text, 'mixed', 500_000, 35),
  ),
  ...[NTP, 'frame contains "GET /"'].map((text) => selecting(text, 'mixed', 500_000, 40)),
  selecting('tcp.analysis.retransmission', 'bulk', 400_000, 15),
  selecting('http.response.code >= 200', 'bulk', 400_000, 15),
  selecting('tls.handshake.extensions_server_name', 'tls', 100_000),
  selecting('http2.headers.status == 200', 'tls', 100_000),
];

async function inputOf(kind: Kind, frames: number): Promise<string[]> {
  if (kind === 'mixed') return ['-r', await traces.get(frames, 'pcap')];
  if (kind === 'bulk') return ['-r', await traces.bulk(frames)];
  const { path, keyLog } = await tlsTrace(frames);
  return ['-r', path, '-o', `tls.keylog_file:${keyLog}`];
}

/** It goes through a file, since it can be too long for a string. */
async function outputOf(command: CommandLine): Promise<Buffer> {
  const path = join(scratch, 'output');
  const fd = openSync(path, 'w');
  await measure(command, { stdio: ['ignore', fd, 'pipe'] }).finally(() => closeSync(fd));
  return readFileSync(path);
}

function occurrences(output: Buffer, mark: string): number {
  let count = 0;
  for (let at = output.indexOf(mark); at >= 0; at = output.indexOf(mark, at + 1)) count++;
  return count;
}

async function compare(commands: readonly CommandLine[], frameMark?: string): Promise<string> {
  const [ours, theirs] = [await outputOf(commands[0]), await outputOf(commands[1])];
  const count = occurrences(ours, frameMark ?? '\n');
  return agreement(frameMark ? count === occurrences(theirs, frameMark) : ours.equals(theirs), count);
}

/** tshark is timed once for each row, since it takes so much longer. The outputs are compared in runs of their own. */
async function besideTshark(): Promise<void> {
  const rows: string[][] = [];
  for (const { name, kind, frames, args, target, frameMark } of WORK) {
    const input = await inputOf(kind, framesOf(frames));
    const commands = [
      [DEVCAP, 'filter'],
      [tshark, '-n'],
    ].map((program) => [...program, ...input, ...args]);
    const [ours] = await sideBySide([commands[0]], rounds, DISCARDING);
    const theirs = await measure(commands[1], DISCARDING);
    const ratio = theirs.seconds / ours.seconds;
    rows.push([
      ...[name, `${kind}, ${framesOf(frames)}`, seconds(ours), seconds(theirs), times(ratio)],
      ...[megabytes(ours), megabytes(theirs), await compare(commands, frameMark)],
      target ? `${target}×: ${verdict(ratio >= target)}` : '',
    ]);
  }
  // devcap's answers are those of 4.6, from which 4.0's TCP analysis can differ.
  const version = /\d+\.\d+\.\d+/.exec((await measure([tshark, '--version'])).stdout)?.[0];
  printTable(
    `Beside tshark ${version}`,
    ['Work', 'Trace', 'devcap', 'tshark', 'Speed', 'Memory', "tshark's", 'Frames', 'Target'],
    rows,
  );
}

async function tinyTrace(): Promise<void> {
  const frames = 20;
  const commands = [filter(await traces.get(frames, 'pcap'), 'tcp'), [process.execPath, '-e', '0']];
  const [ours, bare] = await sideBySide(commands, 8 * rounds + 1);
  const ratio = ours.seconds / bare.seconds;
  const row = [
    ...[ours, bare].map((run) => `${(1000 * run.seconds).toFixed(0)} ms`),
    ...[times(ratio), megabytes(ours), matched(ours.stdout.split('\n').length - 1), verdict(ratio <= START_TARGET)],
  ];
  const header = ['devcap', '`node -e 0`', 'Time', 'Memory', 'Frames', `At most ${START_TARGET}×`];
  printTable(`Summary lines of the TCP among ${frames} frames`, header, [row]);
}

async function manyConnections(): Promise<void> {
  const counts = [framesOf(1_000_000), framesOf(3_000_000)];
  const runs = await sideBySide(
    counts.map((count) => filter(traces.syns(count), '!tcp.analysis.retransmission', '--count')),
    1,
  );
  const each = ((runs[1].peakMegabytes - runs[0].peakMegabytes) * 1e6) / (counts[1] - counts[0]);
  const row = [
    runs.map((run) => matched(Number(run.stdout))).join(', '),
    runs.map(seconds).join(', '),
    runs.map(megabytes).join(', '),
    each.toFixed(0),
    verdict(each <= 250),
  ];
  printTable(
    'A SYN for each connection',
    ['Connections', 'Times', 'Memory', 'Bytes for each more', 'At most 250'],
    [row],
  );
}

async function manyRules(): Promise<void> {
  const frames = framesOf(1_000_000);
  const trace = await traces.get(frames, 'pcap');
  const check = (rules: readonly string[], index: number): CommandLine => {
    const path = join(scratch, `${index}.rules`);
    writeFileSync(path, rules.map((rule, number) => `rule ${number}: ${rule}\n`).join(''));
    return [DEVCAP, 'check', path, trace];
  };
  const rows: string[][] = [];
  for (const [name, rules] of Object.entries({
    header: HEADER_RULES,
    'header, stateful and application': MIXED_RULES,
  })) {
    const commands = [rules, ...rules.map((rule) => [rule])].map(check);
    const [all, ...alone] = await sideBySide(commands, Math.min(rounds, 3), {}, [0, 1]);
    const [slowest] = alone.sort((a, b) => b.seconds - a.seconds);
    const ratio = all.seconds / slowest.seconds;
    rows.push([
      `${rules.length} ${name}`,
      seconds(all),
      seconds(slowest),
      times(ratio),
      megabytes(all),
      verdict(ratio <= 3),
    ]);
  }
  printTable(`check, ${frames} frames`, ['Rules', 'Together', 'Slowest alone', 'Time', 'Memory', 'At most 3×'], rows);
}

async function tenTimesTheFrames(): Promise<void> {
  const frames = framesOf(500_000);
  const pair = [await traces.get(frames, 'pcap'), await traces.get(10 * frames, 'pcap')];
  const rows: string[][] = [];
  for (const text of [NTP, 'frame contains "GET /"', ...STATEFUL_FILTERS]) {
    const [small, large] = await sideBySide(
      pair.map((trace) => filter(trace, text, '--count')),
      Math.min(rounds, 3),
    );
    const ratio = large.seconds / small.seconds;
    const memory = `${megabytes(small)}, ${megabytes(large)}`;
    rows.push([
      `\`${text}\``,
      `${seconds(small)}, ${seconds(large)}`,
      times(ratio),
      memory,
      matched(Number(small.stdout)),
      verdict(ratio <= 11),
    ]);
  }
  printTable(
    `${frames} frames, then ten times as many`,
    ['Filter', 'Times', 'Ratio', 'Memory', 'Frames', 'At most 11×'],
    rows,
  );
}

const PARTS = {
  tcpdump: besideTcpdump,
  tshark: besideTshark,
  tiny: tinyTrace,
  connections: manyConnections,
  check: manyRules,
  scaling: tenTimesTheFrames,
};

const chosen = options.only?.split(',') ?? Object.keys(PARTS);
if (!(scale > 0 && rounds >= 1) || chosen.some((name) => !Object.hasOwn(PARTS, name))) {
  throw new Error(`--scale and --rounds take positive numbers, and --only some of ${Object.keys(PARTS).join(',')}`);
}
for (const [name, part] of Object.entries(PARTS)) if (chosen.includes(name)) await part();
