// devcap filter and check beside tcpdump and tshark.
// npx tsx bench/filter.ts [TRACE] [--scale 0.1] [--rounds 5] [--only tcpdump,check] [--tshark PROGRAM]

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
import { digestOfFrames, TraceStore } from './traces.ts';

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
const STATEFUL_FILTERS = [
  'tcp.analysis.flags',
  'tcp.analysis.retransmission',
  'http.host contains "e"',
  'dns.time > 0.001',
  'tls.handshake.extensions_server_name',
];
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
        ...[megabytes(run), agreement(same, selected), verdict(run.seconds <= peer.seconds)],
      ];
      rows.push(row('--count', count, theirCount, selected === Number.parseInt(theirCount.stdout, 10)));
      rows.push(row('-w', write, theirWrite, (await digestOfFrames(ours)) === (await digestOfFrames(theirs))));
    }
  }
  const header = ['Filter', 'Run', 'devcap', 'tcpdump', 'Speed', 'Memory', 'Frames', 'At least 1×'];
  printTable(`Header filters, ${frames} frames`, header, rows);
}

/** tshark runs once for each filter, since it takes so much longer. */
async function besideTshark(
  frames: number,
  filters: readonly string[],
  target: string,
  meets: (ours: Measurement, theirs: Measurement) => boolean,
): Promise<void> {
  const trace = await traces.get(frames, 'pcap');
  const numbers = ['-T', 'fields', '-e', 'frame.number'];
  const rows: string[][] = [];
  for (const text of filters) {
    const [ours] = await sideBySide([filter(trace, text, ...numbers)], rounds);
    const theirs = await measure([tshark, '-n', '-r', trace, '-Y', text, ...numbers]);
    const same = agreement(ours.stdout === theirs.stdout, ours.stdout.split('\n').length - 1);
    const speed = [seconds(ours), seconds(theirs), times(theirs.seconds / ours.seconds)];
    rows.push([`\`${text}\``, ...speed, megabytes(ours), megabytes(theirs), same, verdict(meets(ours, theirs))]);
  }
  const header = ['Filter', 'devcap', 'tshark', 'Speed', 'Memory', "tshark's", 'Frames', target];
  // devcap's answers are those of 4.6, from which 4.0's TCP analysis can differ.
  const version = /\d+\.\d+\.\d+/.exec((await measure([tshark, '--version'])).stdout)?.[0];
  printTable(`Beside tshark ${version}, ${frames} frames`, header, rows);
}

function statelessBesideTshark(): Promise<void> {
  const filters = [...HEADER_FILTERS.slice(0, 2).map(([text]) => text), 'frame contains "GET /"'];
  return besideTshark(framesOf(1_000_000), filters, '40×, under 150 MB', (ours, theirs) => {
    return theirs.seconds >= 40 * ours.seconds && ours.peakMegabytes < 150;
  });
}

function statefulBesideTshark(): Promise<void> {
  return besideTshark(framesOf(600_000), STATEFUL_FILTERS, '15×, a third of the memory', (ours, theirs) => {
    return theirs.seconds >= 15 * ours.seconds && 3 * ours.peakMegabytes <= theirs.peakMegabytes;
  });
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
  for (const text of [HEADER_FILTERS[0][0], 'frame contains "GET /"', ...STATEFUL_FILTERS.slice(1, 4)]) {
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
  stateless: statelessBesideTshark,
  stateful: statefulBesideTshark,
  check: manyRules,
  scaling: tenTimesTheFrames,
};

const chosen = options.only?.split(',') ?? Object.keys(PARTS);
if (!(scale > 0 && rounds >= 1) || chosen.some((name) => !Object.hasOwn(PARTS, name))) {
  throw new Error(`--scale and --rounds take positive numbers, and --only some of ${Object.keys(PARTS).join(',')}`);
}
console.log(`Traces: ${traces.origin}`);
for (const [name, part] of Object.entries(PARTS)) if (chosen.includes(name)) await part();
