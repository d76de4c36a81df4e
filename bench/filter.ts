// devcap filter and check beside tcpdump and tshark.
// npx tsx bench/filter.ts [TRACE] [--scale 0.1] [--rounds 5] [--only tcpdump,check] [--tshark PROGRAM]

import type { SpawnOptions } from 'node:child_process';
import { writeFileSync } from 'node:fs';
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

/** Display filters with the BPF that selects the same frames in these traces. */
const HEADER_FILTERS = [
  ['udp.port == 123', 'udp port 123'],
  ['ip.addr == 192.0.2.0/24 && tcp.flags.syn == 1', 'net 192.0.2.0/24 and tcp[tcpflags] & tcp-syn != 0'],
  ['ip.addr == 192.0.0.0/8 && tcp.flags.syn == 1', 'net 192.0.0.0/8 and tcp[tcpflags] & tcp-syn != 0'],
];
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

function agreement(same: boolean, count: number): string {
  if (!same) process.exitCode = 1;
  return same ? `same ${count}` : 'DIFFERENT';
}

async function besideTcpdump(): Promise<void> {
  const frames = framesOf(5_000_000);
  const rows: string[][] = [];
  for (const format of ['pcap', 'pcapng'] as const) {
    const trace = await traces.get(frames, format);
    const [ours, theirs] = [join(scratch, `ours.${format}`), join(scratch, 'theirs.pcap')];
    for (const [text, bpf] of HEADER_FILTERS) {
      const tcpdump = (...rest: string[]): CommandLine => ['tcpdump', '-r', trace, ...rest, bpf];
      // Root's tcpdump would otherwise write as another user.
      const writes = tcpdump('-w', theirs, ...(process.getuid?.() === 0 ? ['-Z', 'root'] : []));
      const commands = [filter(trace, text, '--count'), tcpdump('--count'), filter(trace, text, '-w', ours), writes];
      const [count, theirCount, write, theirWrite] = await sideBySide(commands, rounds);
      const selected = Number(count.stdout);
      const row = (mode: string, run: Measurement, peer: Measurement, same: boolean): string[] => [
        ...[`\`${text}\``, `${format}, ${mode}`, seconds(run), seconds(peer), times(peer.seconds / run.seconds)],
        ...[megabytes(run), agreement(same, selected), verdict(2 * run.seconds <= peer.seconds)],
      ];
      rows.push(row('--count', count, theirCount, selected === Number.parseInt(theirCount.stdout, 10)));
      rows.push(row('-w', write, theirWrite, (await digestOfFrames(ours)) === (await digestOfFrames(theirs))));
    }
  }
  const header = ['Filter', 'Run', 'devcap', 'tcpdump', 'Speed', 'Memory', 'Frames', 'At least 2×'];
  printTable(`Header filters, ${frames} frames`, header, rows);
}

type Kind = 'mixed' | 'bulk' | 'tls';
/** A target is a multiple of tshark's speed. */
type Work = readonly [name: string, trace: Kind, frames: number, args: readonly string[], target?: number];

const fields = (...names: string[]): string[] => ['-T', 'fields', ...names.flatMap((name) => ['-e', name])];
const selecting = (text: string, trace: Kind, frames: number, target?: number): Work => [
  `\`${text}\``,
  trace,
  frames,
  ['-Y', text, ...fields('frame.number')],
  target,
];

const WORK: readonly Work[] = [
  ['Summary lines', 'mixed', 500_000, [], 10],
  [
    '`-T fields`, five fields',
    'mixed',
    500_000,
    fields('frame.time_epoch', 'ip.src', 'ip.dst', 'tcp.dstport', 'frame.len'),
    30,
  ],
  ['`-T json`, every field', 'mixed', 50_000, ['-T', 'json'], 5],
  ...['tcp.analysis.flags', 'http.host contains "e"', 'dns.time > 0.001'].map((text) =>
    selecting(text, 'mixed', 500_000, 35),
  ),
  ...[HEADER_FILTERS[0][0], 'frame contains "GET /"'].map((text) => selecting(text, 'mixed', 500_000, 40)),
  selecting('tcp.analysis.retransmission', 'bulk', 400_000, 15),
  selecting('http.response.code >= 500', 'bulk', 400_000, 10),
  selecting('tls.handshake.extensions_server_name', 'tls', 100_000),
  selecting('http2.headers.status == 200', 'tls', 100_000),
];

async function inputOf(kind: Kind, frames: number): Promise<string[]> {
  if (kind === 'mixed') return ['-r', await traces.get(frames, 'pcap')];
  if (kind === 'bulk') return ['-r', await traces.bulk(frames)];
  const { path, keyLog } = await tlsTrace(frames);
  return ['-r', path, '-o', `tls.keylog_file:${keyLog}`];
}

/** tshark runs once for each row, since it takes so much longer. Only a filter's output is kept, and compared. */
async function besideTshark(): Promise<void> {
  const rows: string[][] = [];
  for (const [name, kind, full, rest, target] of WORK) {
    const args = [...(await inputOf(kind, framesOf(full))), ...rest];
    const isFilter = rest[0] === '-Y';
    const streams: SpawnOptions = isFilter ? {} : { stdio: ['ignore', 'ignore', 'pipe'] };
    const [ours] = await sideBySide([[DEVCAP, 'filter', ...args]], rounds, streams);
    const theirs = await measure([tshark, '-n', ...args], streams);
    const ratio = theirs.seconds / ours.seconds;
    rows.push([
      ...[
        name,
        `${kind}, ${framesOf(full)}`,
        seconds(ours),
        seconds(theirs),
        times(ratio),
        megabytes(ours),
        megabytes(theirs),
      ],
      isFilter ? agreement(ours.stdout === theirs.stdout, ours.stdout.split('\n').length - 1) : '',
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

async function manyConnections(): Promise<void> {
  const counts = [framesOf(1_000_000), framesOf(3_000_000)];
  const runs = await sideBySide(
    counts.map((count) => filter(traces.syns(count), 'tcp.analysis.retransmission', '--count')),
    1,
  );
  const each = ((runs[1].peakMegabytes - runs[0].peakMegabytes) * 1e6) / (counts[1] - counts[0]);
  const row = [
    counts.join(', '),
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
  for (const text of [HEADER_FILTERS[0][0], 'frame contains "GET /"', ...STATEFUL_FILTERS]) {
    const [small, large] = await sideBySide(
      pair.map((trace) => filter(trace, text, '--count')),
      Math.min(rounds, 3),
    );
    const ratio = large.seconds / small.seconds;
    const memory = `${megabytes(small)}, ${megabytes(large)}`;
    rows.push([`\`${text}\``, `${seconds(small)}, ${seconds(large)}`, times(ratio), memory, verdict(ratio <= 11)]);
  }
  printTable(`${frames} frames, then ten times as many`, ['Filter', 'Times', 'Ratio', 'Memory', 'At most 11×'], rows);
}

const PARTS = {
  tcpdump: besideTcpdump,
  tshark: besideTshark,
  connections: manyConnections,
  check: manyRules,
  scaling: tenTimesTheFrames,
};

const chosen = options.only?.split(',') ?? Object.keys(PARTS);
if (!(scale > 0 && rounds >= 1) || chosen.some((name) => !Object.hasOwn(PARTS, name))) {
  throw new Error(`--scale and --rounds take positive numbers, and --only some of ${Object.keys(PARTS).join(',')}`);
}
console.log(`Traces: ${traces.origin}`);
for (const [name, part] of Object.entries(PARTS)) if (chosen.includes(name)) await part();
