import fc from 'fast-check';
import { expect, it } from 'vitest';
import { allFields, findField, readField } from '../../src/dissection/catalogue.ts';
import { compileFilter } from '../../src/filter/filter.ts';
import { blindWarnings } from '../../src/filter/sight.ts';
import { Pass } from '../../src/offline/pass.ts';
import {
  eth,
  ethIp,
  ethIp6,
  hex,
  icmp,
  icmp6,
  ip,
  ip6,
  join,
  pcap,
  tag,
  tcp,
  u16,
  udp,
} from '../protocols/kit/craft.ts';
import { be, file, le } from '../support/trace-bytes.ts';

const segment = tcp(40_000, 80, { flags: 'S', seq: 1, options: [2, 4, 5, 180] });
const datagram = udp(40_000, 123, 'hello');
const query = udp(40_000, 53, Buffer.alloc(12));
const sll = (type: number, payload: Uint8Array) => join(u16(0), u16(1), u16(6), Buffer.alloc(8), u16(type), payload);
const sll2 = (type: number, payload: Uint8Array) => join(u16(type), Buffer.alloc(6), u16(1), Buffer.alloc(10), payload);

const PLAIN = [ethIp(6, segment), ethIp(17, datagram), ethIp6(6, segment), ethIp6(17, datagram)];
const arp = hex('0001 0800 0604 0001 020000000001 c0000201 000000000000 c0000202');
const hopByHop = (next: number, payload: Uint8Array) => join([next, 0], hex('05020000 0100'), payload);
/** These lead to no TCP or UDP. */
const CHATTER = [
  eth(0x0806, arp),
  eth(38, join(hex('424203'), Buffer.alloc(43))),
  eth(0x88cc, Buffer.alloc(46)),
  ethIp(2, hex('1600 0000 e00000fb'), { options: '9404 0000' }),
  ethIp(1, icmp(8, 0, join(Buffer.alloc(4), ip(17, datagram)))),
  icmp6(135, Buffer.alloc(20)),
  ethIp6(0, hopByHop(58, join([143], Buffer.alloc(27)))),
];
/** With their link types. */
const FRAMES: [Uint8Array, number][] = [
  ...[
    ...PLAIN,
    ...CHATTER,
    ethIp(17, query),
    ethIp(6, segment, { options: '9404 0000' }),
    ethIp6(0, hopByHop(17, datagram)),
    icmp6(1, join(Buffer.alloc(4), ip6(17, datagram))),
    icmp6(137, join(Buffer.alloc(36), [4, 8], Buffer.alloc(6), ip6(17, datagram), Buffer.alloc(3))),
    ethIp(50, 'ESP is not decoded'),
    eth(0x88e5, Buffer.alloc(46)),
    eth(41, join(hex('aaaa03 000000 0800'), ip(17, datagram))),
    eth(0x8100, tag(7, 0x0806, arp)),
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
  [sll(0x0806, arp), 113],
  [sll(3, ethIp(17, datagram)), 113],
  [sll2(0x0800, ip(17, datagram)), 276],
  [sll2(0x86dd, ip6(6, segment)), 276],
  [ip(17, datagram), 101],
];
const LINK_TYPES = [1, 113, 276, 101];

const PLACED = allFields().filter((field) => 'places' in field && /^(eth|vlan|ip|ipv6|tcp|udp)\./.test(field.name));
const WORKED_OUT = [
  ...['frame.len > 60', 'frame.cap_len < 55', 'eth.type <= 0x0806', 'vlan.etype != 0x0800', 'ip.len > 33'],
  ...['tcp.hdr_len == 24', 'tcp.len < 4', '@ip.len == 00:21'],
];
const CHECKS = [
  ...WORKED_OUT,
  ...['arp', 'llc', 'icmpv6', 'icmp.type == 8', 'ipv6.hopopts', 'icmp.resp_to', 'ip.opt.type'],
  // For `sll` alone Ethernet gets no layer, so that the decoders, unlike the prefilter, warn of each cut frame.
  '(sll && !eth)',
  ...['eth', 'vlan', 'ip', 'ipv6', 'tcp', 'udp', 'icmp', 'dns', 'frame', 'vxlan.vni == 0', 'http.host'],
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
  ...['udp contains "ell"', 'tcp.stream == 1', 'udp.stream == 0', 'ip.stream == 0'],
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
  const causes = pass.watch([{ filters, shown: fields }]);
  const rows: unknown[] = [];
  const take = pass[way](filters, undefined, () => {
    const values = fields.map((field) => readField(field, dissector.packet));
    return rows.push([reader.frame.number, reader.frame.time, reader.frame.flags, ...values]) % 3 !== 0;
  });
  let visits = 0;
  while (await pass.readBatch(() => ++visits > 0 && take()));
  const warnings = [...blindWarnings(causes()), dissector.unjudgedWarning];
  return { visits, seen: { rows, frames: reader.frame.number, warnings, fault: reader.fault?.message } };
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

const variations = FRAMES.flatMap(([sound, linkType]) => {
  const options = { id: LINK_TYPES.indexOf(linkType), length: sound.length };
  return [...sound.subarray(0, 80).keys()].flatMap((at) => [
    le.packet(sound.subarray(0, at), options),
    ...[0, 1, 7, 24, 0x20, 0x46, 0x65].map((byte) => le.packet(Buffer.from(sound).fill(byte, at, at + 1), options)),
  ]);
});
const varied = Buffer.concat([le.section(), ...LINK_TYPES.map((linkType) => le.iface(linkType)), ...variations]);

it.each([
  ...['tcp.urgent_pointer', 'udp.checksum', 'tcp || udp', 'ip.dst == 192.0.2.2', 'ipv6.dst', 'vlan', 'arp || icmp'],
  ...['!udp', 'dns', 'frame.len > 70 || dns', ...WORKED_OUT],
])('does so with %s for every cut, and for every header byte set to each telling value', async (text) => {
  expect((await outcome('prefiltering', varied, [text])).seen).toEqual(
    (await outcome('selecting', varied, [text])).seen,
  );
});

const plainFrames = Array.from({ length: 3000 }, (_, index) =>
  index % 2 ? PLAIN[(index >> 1) % PLAIN.length] : CHATTER[index % CHATTER.length],
);

it.each([
  ['pcap', pcap(plainFrames)],
  ['pcapng', file(le.section(), le.iface(), ...plainFrames.map((bytes) => le.packet(bytes, { options: OPTIONS[1] })))],
])('visits hardly any plain frame that fails, in %s', async (_, input) => {
  const { visits, seen } = await outcome('prefiltering', input, ['ipv6 && udp.port == 123 && frame.len > 0']);
  expect([seen.rows.length, seen.frames]).toEqual([375, 3000]);
  expect(visits).toBeLessThan(380);
});
