import { describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.ts';
import { devcap } from '../support/run.ts';
import { scratchFile } from '../support/scratch.ts';
import { be, file, le, START_SECONDS } from '../support/trace-bytes.ts';

const hex = (text: string) => Buffer.from(text, 'hex');
const HEADERS = hex('02000000000202000000000108004500002a0000400040060000c0000201c00002029c400007');
const segment = (sequence: number) => file(HEADERS, be.u32(sequence), hex('000000015018ffff00000000'), 'hi');
/** The last is a true retransmission. */
const SENT = [1, 3, 5, 5].map(segment);

const packets = (ids: number[]) =>
  SENT.flatMap((data, at) => ids.map((id) => le.packet(data, { id, ticks: BigInt(at * 500_000 + id * 10_000) })));
const twice = scratchFile('twice.pcapng', file(le.section(), le.iface(), le.iface(), ...packets([0, 1])));
const once = scratchFile('once.pcapng', file(le.section(), le.iface(), le.iface(), ...packets([1])));
const pcap = (name: string, frames: Buffer[], start: number) =>
  scratchFile(
    name,
    file(le.pcapHeader(), ...frames.map((data, at) => le.pcapRecord(data, START_SECONDS + start + at))),
  );
const hosts = [pcap('a.pcap', SENT, 0), pcap('b.pcap', SENT, -60)];
const rotated = [pcap('1.pcap', SENT.slice(0, 3), 0), pcap('2.pcap', SENT.slice(3), 3)];
const RESENT = ['-Y', 'tcp.analysis.retransmission', '-T', 'fields', '-e', 'frame.number'];

describe('filter --dedup', () => {
  it.each([
    ['two interfaces', [twice, ...RESENT], '4\n'],
    ['the files of two hosts', [...hosts, ...RESENT], '4\n'],
    ['a rotated set', [...rotated, ...RESENT], '4\n'],
    ['two passes', [twice, '-2', '-R', 'tcp', ...RESENT], '4\n'],
    ['a filter on headers', [twice, '-Y', 'tcp.seq_raw == 5', '-T', 'fields', '-e', 'frame.number'], '3\n4\n'],
    ['a reference frame', [twice, '--reference-frame', '3', '-Y', 'tcp.seq_raw == $tcp.seq_raw', '--count'], '2\n'],
  ])('keeps each frame once, and a true retransmission, with %s', async (_, args, stdout) => {
    expect(await devcap('filter', '--dedup', '-r', ...args)).toMatchObject({ code: 0, stdout, stderr: '' });
  });

  it.skipIf(lacks('tshark'))('gives the same through tshark', async () => {
    const result = await devcap('filter', '--dedup', '--engine', 'tshark', '-r', twice, ...RESENT);
    expect(result).toMatchObject({ code: 0, stdout: '4\n' });
  });
});

it.each([
  ['TCP analysis', true, [twice, ...RESENT]],
  ['a count', true, [twice, '-Y', 'tcp.port == 7', '--count']],
  ['statistics', true, [twice, '-q', '-z', 'conv,tcp']],
  ['summary lines', true, [twice]],
  ['the files of two hosts', true, [...hosts, '--count']],
  ['plain fields', false, [twice, '-T', 'fields', '-e', 'ip.src']],
  ['a trace without copies', false, [once, ...RESENT]],
  ['a rotated set', false, [...rotated, ...RESENT]],
])('without --dedup, a warning for %s is %s', async (_, warns, args) => {
  const { code, stderr } = await devcap('filter', '-r', ...args);
  expect([code, stderr]).toEqual([0, warns ? expect.stringMatching(/^devcap: warning: .*twice.*--dedup.*\n$/) : '']);
});
