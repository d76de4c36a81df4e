import fc from 'fast-check';
import { expect, it } from 'vitest';
import { allFields, findField, readField } from '../../src/dissection/catalogue.ts';
import { compileFilter } from '../../src/filter/filter.ts';
import { Pass } from '../../src/offline/pass.ts';
import { eth, ethIp, ethIp6, icmp, ip, ip6, join, pcap, tag, tcp, u16, udp } from '../protocols/kit/craft.ts';
import { be, file, le } from '../support/trace-bytes.ts';

const segment = tcp(40_000, 80, { flags: 'S', seq: 1, options: [2, 4, 5, 180] });
const datagram = udp(40_000, 123, 'hello');
const query = udp(40_000, 53, Buffer.alloc(12));
const sll = (type: number, payload: Uint8Array) => join(u16(0), u16(1), u16(6), Buffer.alloc(8), u16(type), payload);
const sll2 = (type: number, payload: Uint8Array) => join(u16(type), Buffer.alloc(6), u16(1), Buffer.alloc(10), payload);

const PLAIN = [ethIp(6, segment), ethIp(17, datagram), ethIp6(6, segment), ethIp6(17, datagram)];
/** With their link types. */
const FRAMES: [Uint8Array, number][] = [
  ...[
    ...PLAIN,
    ethIp(17, query),
    eth(0x8100, tag(7, 0x0800, ip(6, segment))),
    eth(0x8100, tag(7, 0x86dd, ip6(17, datagram))),
    eth(0x8100, tag(7, 0x8100, tag(8, 0x0800, ip(17, datagram)))),
    ethIp(6, segment, { options: '8307 04c0 0002 0900' }),
    ethIp(17, datagram.subarray(0, 8), { fragment: 0x2000 }),
    ethIp(17, datagram.subarray(8), { fragment: 1 }),
    ethIp(17, udp(40_000, 4789, join(Buffer.alloc(8), ethIp(6, segment, { from: 9 })))),
    ethIp(17, udp(40_000, 1701, 'L2TP is not decoded')),
    ethIp(1, icmp(3, 3, join(Buffer.alloc(4), ip(17, datagram)))),
  ].map((bytes): [Uint8Array, number] => [bytes, 1]),
  [sll(0x0800, ip(6, segment)), 113],
  [sll(0x8100, tag(7, 0x86dd, ip6(17, datagram))), 113],
  [sll2(0x0800, ip(17, datagram)), 276],
  [sll2(0x86dd, ip6(6, segment)), 276],
  [ip(17, datagram), 101],
];
const LINK_TYPES = [1, 113, 276, 101];

const PLACED = allFields().filter((field) => 'places' in field && /^(eth|vlan|ip|ipv6|tcp|udp)\./.test(field.name));
const CHECKS = [
  ...['eth', 'sll', 'vlan', 'ip', 'ipv6', 'tcp', 'udp', 'icmp', 'dns', 'frame', 'vxlan.vni == 0', 'http.host'],
  ...['udp.port == 123', 'tcp.port != 80', 'all tcp.port > 79', 'tcp.port in {1..80}', 'tcp.srcport > tcp.dstport'],
  ...['ip.addr == 192.0.2.9', 'ip.dst == 192.0.2.0/30', 'ipv6.src == 2001:db8::1', 'eth.src[5] == 1', 'vlan.id == 7'],
  ...[
    'tcp.flags.syn == 1',
    'tcp.flags & 2',
    '@udp.length == 00:0d',
    'count(ip.addr) == 2',
    'ip.src#2',
    'len(tcp) > 20',
  ],
  ...['frame.len > 60', 'udp contains "ell"', 'tcp.len == 0', 'tcp.stream == 1', 'udp.stream == 0', 'ip.stream == 0'],
  ...['frame.time_delta_displayed > 0.000001', 'tcp.analysis.flags', 'data', 'ip.version == 6', 'ipv6.flow == 0'],
];

const check = fc.oneof(
  { weight: 3, arbitrary: fc.constantFrom(...CHECKS) },
  fc.constantFrom(...PLACED).map(({ name, type }) => (type.startsWith('uint') ? `${name} > 1` : name)),
);
const { filter } = fc.letrec<{ filter: string }>((tie) => ({
  filter: fc.oneof(
    { maxDepth: 3 },
    check,
    tie('filter').map((inner) => `!(${inner})`),
    fc.tuple(tie('filter'), fc.constantFrom('&&', '||', '^^'), tie('filter')).map((parts) => `(${parts.join(' ')})`),
  ),
}));

/** One of the frames, perhaps with a byte of its headers changed, or cut short. */
const frame = fc
  .record({
    sample: fc.constantFrom(...FRAMES),
    edit: fc.option(fc.tuple(fc.integer({ min: 0, max: 70 }), fc.oneof(fc.nat(255), fc.nat(20))), { freq: 2 }),
    snaplen: fc.oneof({ weight: 4, arbitrary: fc.constant(1000) }, fc.integer({ min: 30, max: 80 })),
  })
  .map(({ sample: [sound, linkType], edit, snaplen }) => {
    const bytes = Buffer.from(sound);
    if (edit) bytes[edit[0] % bytes.length] = edit[1];
    return { bytes, linkType, snaplen };
  });

const OPTIONS = [[], [le.option(2, le.u32(1)), le.option(0, '')], [le.option(2, le.u32(2))], [le.option(1, 'note')]];

const trace = fc
  .record({
    frames: fc.array(fc.tuple(frame, fc.nat(9)), { minLength: 10, maxLength: 40 }),
    format: fc.constantFrom('pcap', 'pcapng', 'pcapng', 'big-endian pcapng'),
    damage: fc.option(fc.tuple(fc.nat(), fc.nat(255)), { freq: 2 }),
  })
  .map(({ frames, format, damage }) => {
    const { section, iface, packet, block } = format === 'pcapng' ? le : be;
    const blocks = frames.map(([{ bytes, linkType, snaplen }, kind], index) => {
      if (kind === 9) return block(0xbad, Buffer.alloc(8));
      const options = format === 'pcapng' ? OPTIONS[kind] : undefined;
      const id = LINK_TYPES.indexOf(linkType);
      return packet(bytes.subarray(0, snaplen), { id, ticks: BigInt(index), length: bytes.length, options });
    });
    const bytes =
      format === 'pcap'
        ? pcap(frames.map(([each]) => each))
        : file(section(), ...LINK_TYPES.map((linkType) => iface(linkType)), ...blocks);
    if (damage) bytes[damage[0] % bytes.length] = damage[1];
    return bytes;
  });

/** All that a user would see of a run. It pauses after every third frame that it selects. */
async function outcome(way: 'selecting' | 'prefiltering', input: Uint8Array, texts: string[], shown: string[] = []) {
  const filters = texts.map((text) => compileFilter(text));
  const fields = shown.flatMap((name) => findField(name) ?? []);
  const pass = new Pass([input], filters, { fields });
  const { reader, dissector } = pass;
  const rows: unknown[] = [];
  const take = pass[way](filters, undefined, () => {
    const values = fields.map((field) => readField(field, dissector.packet));
    return rows.push([reader.frame.number, reader.frame.time, reader.frame.flags, ...values]) % 3 !== 0;
  });
  let visits = 0;
  while (await pass.readBatch(() => ++visits > 0 && take()));
  return { visits, seen: { rows, frames: reader.frame.number, warning: pass.warning, fault: reader.fault?.message } };
}

it('gives the same frames, fields, warnings and faults as decoding every frame', () =>
  fc.assert(
    fc.asyncProperty(
      trace,
      fc.array(filter, { minLength: 1, maxLength: 2 }),
      fc.subarray(['ip.ttl', 'tcp.stream', 'frame.time_delta', 'dns.id'], { maxLength: 1 }),
      async (...run) => {
        expect((await outcome('prefiltering', ...run)).seen).toEqual((await outcome('selecting', ...run)).seen);
      },
    ),
    { numRuns: Number(process.env.DEVCAP_TEST_RUNS ?? 300) },
  ));

it('does so for every cut, and for every header byte set to each telling value', async () => {
  const blocks = FRAMES.flatMap(([sound, linkType]) => {
    const options = { id: LINK_TYPES.indexOf(linkType), length: sound.length };
    return [...sound.subarray(0, 80).keys()].flatMap((at) => [
      le.packet(sound.subarray(0, at), options),
      ...[0, 1, 7, 24, 0x20, 0x46, 0x65].map((byte) => le.packet(Buffer.from(sound).fill(byte, at, at + 1), options)),
    ]);
  });
  const input = Buffer.concat([le.section(), ...LINK_TYPES.map((linkType) => le.iface(linkType)), ...blocks]);
  for (const text of ['tcp.urgent_pointer', 'udp.checksum', 'tcp || udp', 'ip.dst == 192.0.2.2', 'ipv6.dst', 'vlan']) {
    expect((await outcome('prefiltering', input, [text])).seen).toEqual(
      (await outcome('selecting', input, [text])).seen,
    );
  }
});

const plainFrames = Array.from({ length: 3000 }, (_, index) => PLAIN[index % PLAIN.length]);

it.each([
  ['pcap', pcap(plainFrames)],
  ['pcapng', file(le.section(), le.iface(), ...plainFrames.map((bytes) => le.packet(bytes, { options: OPTIONS[1] })))],
])('visits hardly any plain frame that fails, in %s', async (_, input) => {
  const { visits, seen } = await outcome('prefiltering', input, ['ipv6 && udp.port == 123 && frame.len > 0']);
  expect([seen.rows.length, seen.frames]).toEqual([750, 3000]);
  expect(visits).toBeLessThan(760);
});
