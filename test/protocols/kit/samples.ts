// One packet of each kind that the network decoders know, with the values that tshark 4.6 gives for some of its fields.
import {
  address4,
  address6,
  eth,
  ethIp,
  ethIp6,
  filler,
  hex,
  icmp,
  icmp6,
  ip,
  ip6,
  join,
  mac,
  pktap,
  pppoe,
  START_SECONDS,
  tag,
  tcp,
  u16,
  u32,
  udp,
} from './craft.ts';

export interface Sample {
  name: string;
  linkType?: number;
  bytes: Buffer;
  fields: Record<string, string>;
}

const datagram = udp(40000, 40001, 'hello');
const inner = ip(17, datagram, { from: 3, to: 4 });
const inner6 = ip6(17, datagram, { from: 3, to: 4 });
const syn = tcp(40000, 40001, { flags: 'S', seq: 1000, options: hex('020405b4 0402 080a0000000100000000 01 030307') });
const arp = (opcode: number, from: number[], to: number[]) =>
  join(hex('0001 0800 06 04'), u16(opcode), mac(1), from, Buffer.alloc(6), to);
const extension = (next: number, body: string | Buffer) => {
  const bytes = typeof body === 'string' ? hex(body) : body;
  return join([next, (bytes.length + 2) / 8 - 1], bytes);
};
const echo = join(u16(7), u16(1), u32(START_SECONDS), u32(500), filler(8));

const sample = (name: string, bytes: Buffer, fields: Sample['fields'], linkType?: number): Sample => ({
  name,
  bytes,
  fields,
  linkType,
});

export const SAMPLES = [
  sample('UDP', ethIp(17, datagram), {
    'frame.protocols': 'eth:ethertype:ip:udp:data',
    'eth.addr': '02:00:00:00:00:02,02:00:00:00:00:01',
    'ip.addr': '192.0.2.1,192.0.2.2',
    'udp.port': '40000,40001',
    'data.data': '68656c6c6f',
  }),
  sample('a port of a protocol that is not decoded', ethIp(17, udp(40000, 514, '<13>hello')), {
    'frame.protocols': 'eth:ethertype:ip:udp:syslog',
    'data.len': '',
  }),
  sample('padding', join(ethIp(17, datagram), Buffer.alloc(13)), {
    'eth.padding': '00'.repeat(13),
    'eth.trailer': '',
    'data.len': '5',
  }),
  sample('a trailer', join(ethIp(17, datagram), hex('010203')), { 'eth.padding': '', 'eth.trailer': '010203' }),
  sample('802.3 and SNAP', eth(8 + inner.length, join(hex('aaaa03 000000 0800'), inner)), {
    'eth.len': '41',
    'eth.type': '',
    'llc.type': '0x0800',
    'ip.src': '192.0.2.3',
  }),
  sample('QinQ', eth(0x8100, tag(0xa064, 0x8100, tag(200, 0x0800, inner))), {
    'vlan.id': '100,200',
    'vlan.priority': '5,0',
    'vlan.etype': '0x8100,0x0800',
  }),
  sample('802.1ad', eth(0x88a8, tag(100, 0x8100, tag(200, 0x0800, inner))), {
    'ieee8021ad.id': '100',
    'vlan.id': '200',
    'udp.length': '13',
  }),
  sample(
    'SLL',
    join(hex('0004 0001 0006'), mac(1), hex('0000 0800'), inner),
    { 'sll.pkttype': '4', 'sll.src.eth': '02:00:00:00:00:01', 'ip.dst': '192.0.2.4' },
    113,
  ),
  sample(
    'SLL2',
    join(hex('86dd 0000 00000003 0001 01 06'), mac(1), u16(0), inner6),
    { 'sll.ifindex': '3', 'sll.etype': '0x86dd', 'ipv6.src': '2001:db8::3' },
    276,
  ),
  sample(
    'little-endian loopback',
    join(hex('1e000000'), inner6),
    { 'null.family': '30', 'frame.protocols': 'null:ipv6:udp:data' },
    0,
  ),
  sample('big-endian loopback', join(u32(2), inner), { 'null.family': '2', 'ip.ttl': '64' }, 108),
  sample('raw IP', inner6, { 'frame.protocols': 'raw:ipv6:udp:data', 'ip.version': '6' }, 101),
  sample('an ARP request', eth(0x0806, arp(1, address4(1), address4(2))), {
    'arp.opcode': '1',
    'arp.dst.proto_ipv4': '192.0.2.2',
    'arp.isgratuitous': '',
  }),
  sample('an ARP announcement', eth(0x0806, arp(1, address4(1), address4(1))), {
    'arp.isgratuitous': 'True',
    'arp.isannouncement': 'True',
  }),
  sample('an ARP probe', eth(0x0806, arp(1, u32(0), address4(1))), { 'arp.isprobe': 'True' }),
  sample('IP options', ethIp(17, datagram, { options: '94040000 01 070b08 0a000001 00000000' }), {
    'ip.hdr_len': '36',
    'ip.opt.type': '148,1,7',
    'ip.opt.ra': '0',
    'ip.rec_rt': '10.0.0.1',
  }),
  sample('a source route', ethIp(17, datagram, { options: '01 830b04 0a000001 0a000002' }), {
    'ip.dst': '10.0.0.2',
    'ip.cur_rt': '192.0.2.2',
    'ip.src_rt': '10.0.0.1',
  }),
  sample('IP timestamps', ethIp(17, datagram, { options: '440c0d01 0a000001 00000005' }), {
    'ip.opt.time_stamp': '5',
    'ip.opt.time_stamp_addr': '10.0.0.1',
  }),
  sample(
    'IPv6 extension headers',
    ethIp6(
      0,
      join(
        extension(60, '05020000 0100'),
        extension(43, '040105 010100'),
        extension(44, join(hex('0001 00000000'), address6(9))),
        hex('1100 0000 00000007'),
        datagram,
      ),
    ),
    {
      'frame.protocols': 'eth:ethertype:ipv6:ipv6.hopopts:ipv6.dstopts:ipv6.routing:ipv6.fraghdr:udp:data',
      'ipv6.opt.type': '0x05,0x01,0x04,0x01',
      'ipv6.routing.src.addr': '2001:db8::9',
    },
  ),
  sample('an authentication header', ethIp(51, join(hex('1102 0000 00000100 00000002 aabbccdd'), datagram)), {
    'ah.spi': '0x00000100',
    'udp.srcport': '40000',
  }),
  sample('a SYN', ethIp(6, syn), {
    'tcp.seq': '0',
    'tcp.seq_raw': '1000',
    'tcp.option_kind': '2,4,8,1,3',
    'tcp.options.mss_val': '1460',
    'tcp.options.wscale.multiplier': '128',
  }),
  sample(
    'TCP data',
    ethIp6(
      6,
      tcp(40000, 40001, {
        flags: 'PA',
        seq: 7,
        ack: 101,
        options: join([5, 10], u32(201), u32(301)),
        payload: 'hello',
      }),
    ),
    {
      'tcp.len': '5',
      'tcp.nxtseq': '6',
      'tcp.options.sack_le': '101',
      'tcp.payload': '68656c6c6f',
      'tcp.flags.str': '·······AP···',
    },
  ),
  sample('a ping', ethIp(1, icmp(8, 0, echo)), {
    'icmp.ident': '7',
    'icmp.seq_le': '256',
    'icmp.checksum.status': '1',
    'icmp.data_time_relative': '0.000500000',
    'data.len': '8',
  }),
  sample('a quoted datagram', ethIp(1, icmp(3, 4, join(u32(1400), inner))), {
    'icmp.mtu': '1400',
    'ip.src': '192.0.2.1,192.0.2.3',
    'udp.dstport': '40001',
  }),
  sample('a quoted SYN', ethIp(1, icmp(11, 0, join(u32(0), ip(6, syn)))), { 'tcp.flags.syn': 'True', 'tcp.len': '' }),
  sample('eight quoted bytes of TCP', ethIp(1, icmp(11, 0, join(u32(0), ip(6, syn).subarray(0, 28)))), {
    'tcp.seq': '1000',
    'tcp.stream': '',
  }),
  sample('an IPv6 ping', icmp6(128, echo), { 'icmpv6.echo.identifier': '0x0007', 'icmpv6.checksum.status': '1' }),
  sample('packet too big', icmp6(2, join(u32(1280), inner6)), {
    'icmpv6.mtu': '1280',
    'ipv6.dst': '2001:db8::2,2001:db8::4',
  }),
  sample(
    'a router advertisement',
    icmp6(
      134,
      join(
        hex('40c8 0708 00000000 00000000 0101'),
        mac(1),
        hex('030440c0 ffffffff 00000e10 00000000'),
        address6(0),
        hex('0501 0000 000005dc 1903 0000 0000003c'),
        address6(53),
        hex('1802 3008 0000003c 20010db8 00010000 1f03 0000 0000003c'),
        '\x07example\x03com',
        u32(0),
      ),
    ),
    {
      'icmpv6.opt.type': '1,3,5,25,24,31',
      'icmpv6.opt.linkaddr': '02:00:00:00:00:01',
      'icmpv6.opt.prefix': '2001:db8::,2001:db8:1::',
      'icmpv6.opt.rdnss': '2001:db8::35',
      'icmpv6.opt.dnssl': 'example.com',
    },
  ),
  sample('a neighbour advertisement', icmp6(136, join(u32(0x60000000), address6(1), [2, 1], mac(1))), {
    'icmpv6.nd.na.flag.s': 'True',
    'icmpv6.nd.na.target_address': '2001:db8::1',
  }),
  sample(
    'an IPv6 redirect',
    icmp6(137, join(u32(0), address6(5), address6(4), hex('0408 000000000000'), inner6, [0, 0, 0])),
    { 'icmpv6.nd.rd.target_address': '2001:db8::5', 'udp.srcport': '40000' },
  ),
  sample('a listener query', icmp6(130, join(hex('2710 0000'), address6(7), hex('027d 0001'), address6(8))), {
    'icmpv6.mld.source_address': '2001:db8::8',
  }),
  sample(
    'a listener report',
    icmp6(143, join(hex('0000 0002 0100 0001'), address6(7), address6(8), hex('0400 0000'), address6(9))),
    { 'icmpv6.mldr.mar.multicast_address': '2001:db8::7,2001:db8::9' },
  ),
  sample('VXLAN', ethIp(17, udp(40000, 4789, join(hex('08000000 00002a00'), eth(0x0800, inner)))), {
    'vxlan.vni': '42',
    'udp.dstport': '4789,40001',
    'udp.stream': '0,1',
  }),
  sample('GRE', ethIp(47, join(hex('b000 86dd 00000000 0000002a 00000005'), inner6)), {
    'gre.key': '0x0000002a',
    'gre.sequence_number': '5',
    'ipv6.nxt': '17',
  }),
  sample('Ethernet in GRE', ethIp6(47, join(hex('0000 6558'), eth(0x0800, inner))), { 'eth.type': '0x86dd,0x0800' }),
  sample('IP in IP', ethIp(4, ip(41, inner6)), {
    'frame.protocols': 'eth:ethertype:ip:ip:ipv6:udp:data',
    'ip.proto': '4,41',
  }),
  sample('ERSPAN of type I', ethIp(47, join(hex('0000 88be'), eth(0x0800, inner))), {
    'frame.protocols': 'eth:ethertype:ip:gre:erspan:eth:ethertype:ip:udp:data',
    'erspan.version': '',
  }),
  sample('ERSPAN of type II', ethIp(47, join(hex('1000 88be 00000001 1064 b805 00000007'), eth(0x0800, inner))), {
    'erspan.vlan': '100',
    'erspan.cos': '5',
    'erspan.spanid': '5',
    'erspan.index': '7',
    'udp.dstport': '40001',
  }),
  sample('ERSPAN of type III', ethIp(47, join(hex('0000 22eb 2064 a405 00000009 0003 000e'), eth(0x86dd, inner6))), {
    'erspan.version': '2',
    'erspan.truncated': '1',
    'erspan.timestamp': '9',
    'erspan.direction': 'True',
    'ipv6.nxt': '17',
  }),
  sample(
    "ERSPAN with a platform's subheader",
    ethIp(47, join(hex('1000 22eb 00000001 2064 a005 00000009 0003 8007 0c000001 00000002'), eth(0x0800, inner))),
    { 'udp.dstport': '40001' },
  ),
  sample('TZSP', ethIp(17, udp(40000, 37008, join(hex('01000001 00 0a01c4 280400000001 01'), eth(0x0800, inner)))), {
    'frame.protocols': 'eth:ethertype:ip:udp:tzsp:eth:ethertype:ip:udp:data',
    'tzsp.encap': '1',
    'udp.dstport': '37008,40001',
  }),
  sample('a TZSP keepalive', ethIp(17, udp(40000, 37008, hex('01040000'))), { 'tzsp.type': '4', '_ws.malformed': '' }),
  sample('PPPoE', pppoe(join([0, 0x21], inner)), {
    'frame.protocols': 'eth:ethertype:pppoes:ppp:ip:udp:data',
    'pppoe.session_id': '0x0011',
    'udp.dstport': '40001',
  }),
  sample('a compressed PPP protocol', pppoe(join([0x57], inner6)), { 'ppp.protocol': '0x0057', 'ipv6.nxt': '17' }),
  sample('LCP', pppoe(hex('c021 0901000800000000')), { 'frame.protocols': 'eth:ethertype:pppoes:ppp:lcp' }),
  sample('PPPoE discovery', eth(0x8863, hex('1109 0000 0004 01010000')), { 'pppoe.code': '0x09' }),
  sample('PPTP', ethIp(47, join(hex('3001 880b 0025 0001 00000001 ff03 0021'), inner)), {
    'frame.protocols': 'eth:ethertype:ip:gre:ppp:ip:udp:data',
  }),
  sample('a PPP link', join(hex('ff03 0021'), inner), { 'frame.protocols': 'ppp:ip:udp:data' }, 9),
  sample(
    'PKTAP',
    pktap(1, eth(0x0800, inner)),
    {
      'frame.protocols': 'pktap:pcap_pktdata:eth:ethertype:ip:udp:data',
      'pktap.ifname': 'en0',
      'pktap.pid': '77',
      'pktap.cmdname': 'curl',
      'udp.dstport': '40001',
    },
    258,
  ),
  sample(
    'PKTAP as macOS writes it',
    pktap(0, join([2, 0, 0, 0], inner), 156),
    { 'frame.protocols': 'user_dlt:pktap:pcap_pktdata:null:ip:udp:data', 'pktap.hdrlen': '156' },
    149,
  ),
  sample(
    'an exported PDU',
    join(hex('000c 0004'), 'ip\0\0', u32(0), inner),
    { 'exported_pdu.prot_name': 'ip', 'udp.length': '13' },
    252,
  ),
];
