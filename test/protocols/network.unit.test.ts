import { describe, expect, it } from 'vitest';
import { MAX_FRAGMENT_MEMORY } from '../../src/protocols/ip/fragments.ts';
import {
  eth,
  ethIp,
  ethIp6,
  filler,
  hex,
  icmp,
  ip,
  join,
  pcap,
  pktap,
  pppoe,
  tag,
  tcp,
  u16,
  u32,
  udp,
} from './kit/craft.ts';
import { column, decode } from './kit/decode.ts';
import { SAMPLES } from './kit/samples.ts';

const datagram = udp(40_000, 40_001, filler(40).fill(0xfe));

describe('fields', () => {
  it.each(SAMPLES)('$name', async ({ bytes, linkType, fields }) => {
    const trace = pcap([bytes], linkType);
    // One at a time, so that each is also found with the least decoding.
    for (const [name, value] of Object.entries(fields))
      expect([name, ...(await column(trace, name))]).toEqual([name, value]);
  });

  it.each([
    [13, ['', '', '', '']],
    [20, ['0x0800', '68', '', '']],
    [38, ['0x0800', '68', '40001', '']],
    [44, ['0x0800', '68', '40001', 'fefe']],
  ])('a frame cut to %i bytes has those that were captured', async (snaplen, expected) => {
    const trace = pcap([{ bytes: ethIp(17, datagram), snaplen }]);
    expect((await decode(trace, ['eth.type', 'ip.len', 'udp.dstport', 'udp.payload'])).rows).toEqual([expected]);
  });

  it('numbers many conversations, whichever way their packets go', async () => {
    const ports = Array.from({ length: 2000 }, (_, index) => 41_000 + index);
    const out = ports.map((port) => ethIp(17, udp(port, 40_000)));
    const back = ports.map((port) => ethIp(17, udp(40_000, port), { from: 2, to: 1 }));
    const streams = ports.map((_, index) => String(index));
    expect(await column(pcap([...out, ...back]), 'udp.stream')).toEqual([...streams, ...streams]);
  });

  it('tells QUIC from data by how its conversation began', async () => {
    const initial = ethIp(17, udp(40_000, 443, join([0xc0], u32(1), [0, 0], filler(20))));
    const later = ethIp(17, udp(40_000, 443, join([0x40], filler(20))));
    const paths = await column(pcap([later, initial, later]), 'frame.protocols');
    expect(paths.map((path) => path.split(':').at(-1))).toEqual(['data', 'quic', 'quic']);
  });

  it('matches an echo reply to its request, once', async () => {
    const echo = (type: number, seq: number) =>
      ethIp(1, icmp(type, 0, join(u16(7), u16(seq))), type ? {} : { from: 2, to: 1 });
    const { rows } = await decode(pcap([echo(8, 1), echo(8, 2), echo(0, 1), echo(0, 1), echo(0, 3)]), [
      'icmp.resp_to',
      'icmp.resptime',
    ]);
    expect(rows.map((row) => row.join(' ').trim())).toEqual(['', '', '1 2', '', '']);
  });
});

describe('fragments', () => {
  const more = (end: number) => Number(end < datagram.length);
  const VERSIONS = {
    ip: (start: number, end: number, id = 1) =>
      ethIp(17, datagram.subarray(start, end), { id, fragment: (more(end) << 13) | (start / 8) }),
    ipv6: (start: number, end: number, id = 1) =>
      ethIp6(44, join([17, 0], u16(start | more(end)), u32(id), datagram.subarray(start, end))),
  };

  describe.each(Object.entries(VERSIONS))('%s', (prefix, fragment) => {
    it.each([
      ['in order', [fragment(0, 16), fragment(16, 32), fragment(32, 48)], '1,2,3'],
      ['backwards', [fragment(32, 48), fragment(16, 32), fragment(0, 16)], '3,2,1'],
      ['overlapping', [fragment(0, 24), fragment(16, 48)], '1,2'],
      ['among those of another datagram', [fragment(0, 16), fragment(16, 32, 2), fragment(16, 48)], '1,3'],
    ])('are joined %s', async (_, frames, numbers) => {
      const { rows } = await decode(pcap(frames), [`${prefix}.fragment`, 'udp.payload']);
      expect(rows).toEqual([...frames.slice(1).map(() => ['', '']), [numbers, 'fe'.repeat(40)]]);
    });

    it('are not joined across a gap', async () => {
      expect(await column(pcap([fragment(0, 16), fragment(32, 48)]), 'udp.port')).toEqual(['', '']);
    });
  });

  it('that never complete are given up, oldest first, with a warning', async () => {
    const large = Buffer.alloc(60_000);
    const flood = Array.from({ length: MAX_FRAGMENT_MEMORY / large.length + 1 }, (_, index) =>
      ethIp(17, large, { id: 10 + index, fragment: 0x2000 }),
    );
    const { ip: fragment } = VERSIONS;
    const { rows, undecoded } = await decode(
      pcap([fragment(0, 16), ...flood, fragment(0, 16, 2), fragment(16, 48), fragment(16, 48, 2)]),
      ['udp.length'],
    );
    expect(rows.slice(-2)).toEqual([[''], ['48']]);
    expect(Object.keys(undecoded)).toEqual(['IP fragments beyond the reassembly limit']);
  });
});

describe('what is not decoded', () => {
  const nested = (depth: number): Buffer => (depth === 0 ? ip(17, datagram) : ip(4, nested(depth - 1)));
  const toPort = (port: number, start: string, from = 40_000) =>
    ethIp(17, udp(from, port, join(hex(start), filler(30))));

  it.each([
    ['MPLS that carries neither IP nor Ethernet', eth(0x8847, join([0, 1, 1, 64, 0x10], filler(30))), 1],
    ['MACsec', eth(0x8100, tag(1, 0x88e5, filler(30))), 1],
    ['PPP that carries no plain IP', pppoe(join([0, 0xfd], filler(30))), 1],
    ['ESP', ethIp6(50, filler(30)), 1],
    ['ERSPAN', eth(0x88be, filler(30)), 1],
    ['ERSPAN that carries no Ethernet', ethIp(47, join(hex('000022eb 20000000 00000000 00000800'), filler(30))), 1],
    ['TZSP that carries no Ethernet', toPort(37_008, '01000012 01'), 1],
    ['GRE that carries neither IP nor Ethernet', ethIp(47, join(u32(0x8210), filler(30))), 1],
    ['NSH', ethIp(47, join(u32(0x894f), filler(30))), 1],
    ['WireGuard', toPort(51_820, '04000000'), 1],
    ['OpenVPN', toPort(1194, '48000001'), 1],
    ['GTP', toPort(2152, '30ff001e'), 1],
    ['ESP', toPort(4500, '00001000'), 1],
    ['L2TP', toPort(1701, '00020001'), 1],
    ['Teredo', toPort(3544, '60000000'), 1],
    ['CAPWAP', toPort(5247, '00100000'), 1],
    ['VXLAN-GPE', toPort(4790, '0c000001'), 1],
    ['PIM registers', ethIp(103, join(hex('21000000'), filler(30))), 1],
    ['DSA switch tags', join(hex('0000 0001 0006 020000000001 0000 00f8'), filler(30)), 113],
    ['link type 105 (IEEE 802.11 Wireless LAN) in PKTAP', pktap(105, filler(30)), 258],
    ['link type 149 (USER 2) without a PKTAP header', filler(200), 149],
    ['link type 105 (IEEE 802.11 Wireless LAN)', filler(30), 105],
    ['exported PDUs of "sip"', join(u32(0x000c0004), 'sip\0', u32(0), filler(30)), 252],
    ['headers nested more than 64 deep', eth(0x0800, nested(70)), 1],
  ])('is counted: %s', async (what, bytes, linkType) => {
    expect((await decode(pcap([bytes, bytes], linkType), ['tcp.port'])).undecoded).toEqual({ [what]: 2 });
  });

  it.each([
    ["a client on WireGuard's port", toPort(9000, '', 51_820)],
    ["a client on TZSP's port", toPort(9000, '', 37_008)],
    ["syslog from OpenVPN's port", toPort(514, '', 1194)],
    ['IKE', toPort(4500, '00000000')],
    ['a NAT keepalive', ethIp(17, udp(4500, 4500, [0xff]))],
    ['a GTP echo', toPort(2152, '32010004')],
    ['a PIM hello', ethIp(103, join(hex('20000000'), filler(30)))],
    ['NHRP in GRE', ethIp(47, join(u32(0x2001), filler(30)))],
    ['LCP', pppoe(hex('c021 0901000800000000'))],
  ])('does not include %s', async (_, bytes) => {
    const { undecoded, summaries } = await decode(pcap([bytes]), ['dns.id'], { describes: true });
    expect(undecoded).toEqual({});
    expect(summaries[0]).not.toMatch(/TZSP|WIREGUARD/);
  });

  it('includes OpenVPN on TCP, for a filter that reads what TCP carries', async () => {
    const trace = pcap([ethIp(6, tcp(40_000, 1194, { flags: 'PA', seq: 1, payload: filler(30) }))]);
    expect((await decode(trace, ['dns.id'])).undecoded).toEqual({ OpenVPN: 1 });
  });

  it('is no concern of a filter that reads only the frame', async () => {
    expect((await decode(pcap([filler(30)], 105), ['frame.len'])).undecoded).toEqual({});
  });
});
