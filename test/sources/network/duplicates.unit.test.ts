import { expect, it } from 'vitest';
import { Frame, LinkType } from '../../../src/capfile/frame.ts';
import { Duplicates } from '../../../src/sources/network/duplicates.ts';

const { ethernet, raw, linuxSll, linuxSll2, exportedPdu } = LinkType;
const link = (linkType: number, id: number, ...comments: string[]) => ({ linkType, id, comments });
const [a, b, c] = [0, 1, 2].map((id) => link(ethernet, id));
const [tun, any, oldAny] = [link(raw, 3), link(linuxSll2, 4), link(linuxSll, 5)];
const [port, otherPort] = [6, 7].map((id) => link(exportedPdu, id));
const skewed = link(ethernet, 8, 'Clock offset -30.000 s, give or take 0.002 s; not corrected');

const udp = (ttlAndSum = '40111111', id = '0001', sum = '0000') =>
  `45000080${id}0000${ttlAndSum}c0000201c000020204000035006c${sum}${'ab'.repeat(100)}`;
const ipv6 = (hops: string) => `60000000006c11${hops}${'20'.repeat(32)}04000035006c0000${'ab'.repeat(100)}`;
const tcp = (sequence = 1) =>
  `450000280001000040060000c0000201c000020204000050${sequence.toString(16).padStart(8, '0')}000000015010ffff00000000`;
const ether = (packet: string, type = '0800', macs = '02'.repeat(12)) => macs + type + packet;
const cooked = (packet: string, index: string, kind = '00', hardware = '0001') =>
  `08000000000000${index}${hardware}${kind}06${'02'.repeat(8)}${packet}`;
const oldCooked = (packet: string, kind: string) => `00${kind}00010006${'02'.repeat(8)}0800${packet}`;
const on = (each: object, seconds = 0, hex = ether(udp()), length = hex.length / 2) => {
  const frame = Object.assign(new Frame(), { interface: each, seconds });
  frame.setBytes(Buffer.from(hex, 'hex'));
  return Object.assign(frame, { length });
};
const segment = (each: object, seconds = 0, sequence = 1) => on(each, seconds, ether(tcp(sequence)));

it.each([
  ['a bridged copy', [on(a), on(b)], '+-'],
  ['a routed copy', [on(a), on(b, 0, ether(udp('3f112222', '0001', 'beef'), '0800', '04'.repeat(12)))], '+-'],
  ['a routed copy of IPv6', [on(a, 0, ether(ipv6('40'), '86dd')), on(b, 0, ether(ipv6('3f'), '86dd'))], '+-'],
  ['a copy with a VLAN tag', [on(a), on(b, 0, ether(udp(), '810000640800'))], '+-'],
  ['a copy that a wire has padded', [segment(a), on(b, 0, ether(`${tcp()}000000000000`))], '+-'],
  [
    'copies of other link types',
    [on(a), on(tun, 0, udp()), on(any, 0, cooked(udp(), '02')), on(oldAny, 0, oldCooked(udp(), '00'))],
    '+---',
  ],
  ['two devices within any', ['02', '03', '02', '03'].map((index) => on(any, 0, cooked(udp(), index))), '+-+-'],
  ['in and out within any', ['00', '04', '00'].map((kind) => on(oldAny, 0, oldCooked(udp(), kind))), '+-+'],
  ['two loopbacks', ['01', '02'].map((index) => on(any, 0, cooked(udp(), index, '00', '0304'))), '++'],
  ['two loopbacks as Ethernet', [a, b].map((each) => on(each, 0, ether(udp(), '0800', '00'.repeat(12)))), '++'],
  ['frames of devices', [on(port), on(otherPort)], '++'],
  ['a retransmission and its copies', [a, b, c, a, b, c].map((each) => segment(each)), '+--+--'],
  ['a retransmission that only the later link has', [b, a, a].map((each) => segment(each)), '+-+'],
  ['a retransmission before the first copy', [a, a, b, b, b].map((each) => segment(each)), '++--+'],
  ['another datagram', [on(a), on(b, 0, ether(udp(undefined, '0002')))], '++'],
  ['the same datagram seconds later', [on(a), on(b, 2)], '++'],
  ['a clock that is known to be off', [on(a, 30), on(skewed, 0)], '+-'],
  ['a clock that segments show to be off', [segment(a), segment(b, 3600), on(a, 1), on(b, 3601)], '+-+-'],
  ['the next file of a rotated set', [segment(a, 1), segment({ ...a }, 1)], '++'],
  ["another host's file", [segment(a, 1), segment(a, 2, 2), segment({ ...a }, 1), on(a)], '++-+'],
])('judges %s', (_, frames, verdicts) => {
  const duplicates = new Duplicates(true, 'files');
  expect(frames.map((frame) => (duplicates.keeps(frame) ? '+' : '-')).join('')).toBe(verdicts);
  expect(duplicates.warning).toBeUndefined();
});

it('finds every copy, however many frames lie between the two', () => {
  const duplicates = new Duplicates(true, 'live');
  for (const each of [a, b]) for (let at = 0; at < 50_000; at++) duplicates.keeps(segment(each, 0, at));
  expect(duplicates.copies).toBe(50_000);
});

it('says that it cannot compare frames that are cut short', () => {
  const duplicates = new Duplicates(true, 'file');
  expect([a, b].map((each) => duplicates.keeps(on(each, 0, ether(udp()).slice(0, 108), 142)))).toEqual([true, true]);
  expect(duplicates.warning).toMatch(/kept 2 frames that it could not compare/);
});

it('finds copies by samples when the second link joins late', () => {
  const duplicates = new Duplicates(false, 'file');
  for (let at = 0; at < 5000; at++) duplicates.keeps(segment(a, 0, at));
  expect(duplicates.warning).toBeUndefined();
  expect([segment(b), on(a), on(b)].map((frame) => duplicates.keeps(frame))).toEqual([true, true, true]);
  expect(duplicates.warning).toMatch(/recorded twice/);
});

it.each([
  ['Ethernet', [a, b].map((each) => on(each, 0, ether(udp(), '0800', 'ff'.repeat(12))))],
  [
    'any',
    [
      ['01', '04'],
      ['02', '01'],
      ['03', '01'],
    ].map(([index, kind]) => on(any, 0, cooked(udp(), index, kind))),
  ],
])('leaves out the copies of a broadcast on %s, but does not warn of them', (_, frames) => {
  const [leaving, warning] = [true, false].map((leavesOut) => new Duplicates(leavesOut, 'live'));
  for (const frame of frames) for (const each of [leaving, warning]) each.keeps(frame);
  expect([leaving.copies, warning.warning]).toEqual([frames.length - 1, undefined]);
});
