// -o, -d, -2 and expert information. The expected values are tshark 4.6's.
import { expect, it } from 'vitest';
import { devcap, fieldArgs } from '../support/run.ts';
import { scratchFile } from '../support/scratch.ts';
import { address4, eth, ethIp, hex, icmp, ip, ip6, join, mac, pcap, tcp, u16, udp } from './kit/craft.ts';
import { conversation, OPEN } from './tcp/conversations.ts';

const BACK = { from: 2, to: 1 };
const query = (id: number, flags = 0x0100) =>
  join(u16(id), u16(flags), [0, 1, 0, 0, 0, 0, 0, 0], '\x06sample\x03com\0', u16(1), u16(1));
const dnsStream = { port: 53, stream: join(...[1, 2, 3].map((id) => join(u16(28), query(id)))) };
const ask = (id: number, port = 53, to = 2) => ethIp(17, udp(40_000, port, query(id)), { to });
const answer = (id: number, port = 53) => ethIp(17, udp(port, 40_000, query(id, 0x8180)), BACK);
const ping = (type: number, seq: number) => ethIp(1, icmp(type, 0, join(u16(7), u16(seq))), type === 0 ? BACK : {});
const arp = (host: number) =>
  eth(0x0806, join(hex('0001 0800 06 04 0001'), mac(host), address4(9), Buffer.alloc(6), address4(1)));

/** A segment with these twelve bits of flags. */
function flagged(bits: number, seq: number, isBack = false) {
  const segment = isBack
    ? tcp(80, 40_000, { flags: '', seq, ack: 1 })
    : tcp(40_000, 80, { flags: '', seq, ack: bits & 0x10 ? 1 : 0 });
  segment.writeUInt16BE(0x5000 | bits, 12);
  return ethIp(6, segment, isBack ? BACK : {});
}

const syn = (parts: object) => ethIp(6, tcp(40_000, 9999, { flags: 'S', seq: 0, ...parts }));
const datagram = udp(40_000, 53, query(1));

/** Frames are parted by a bar, and fields by a space. */
const CASES: [name: string, trace: Buffer, flags: string, fields: string, expected: string][] = [
  ['absolute numbers', pcap([syn({ seq: 500 })]), '-o tcp.relative_sequence_numbers:FALSE', 'tcp.seq', '500'],
  ['no analysis', pcap([syn({}), syn({})]), '-o tcp.analyze_sequence_numbers:FALSE', 'tcp.analysis.flags', '|'],
  [
    'no reassembly',
    pcap(conversation(`${OPEN} | >A s1+10 | >A s11+20`, dnsStream).slice(3, 4)),
    '-o tcp.desegment_tcp_streams:FALSE',
    'dns.id',
    '0x0001',
  ],
  [
    'segments out of order',
    pcap(conversation(`${OPEN} | >A s21+40 | >A s1+20 t1`, dnsStream)),
    '-o tcp.reassemble_out_of_order:TRUE',
    'dns.id',
    '||||0x0001,0x0002',
  ],
  [
    'checksums',
    pcap([ask(1), syn({})]),
    '-o ip.check_checksum:TRUE -o udp.check_checksum:TRUE -o tcp.check_checksum:TRUE',
    'ip.checksum.status udp.checksum.status tcp.checksum.status',
    '1 0|1  0',
  ],
  ['a range of ports', pcap([ask(1, 123), ask(2, 125)]), '-d udp.port==122:2,dns -Y udp.port==123', 'dns.id', '0x0001'],
  ['a port as data', pcap([ask(1)]), '-d udp.port==53,data', 'data.len', '28'],
  ['answers', pcap([ask(1), ask(2), answer(1)]), '-2', 'dns.response_in dns.response_missing', '3| 1|'],
  ['echoes', pcap([ping(8, 1), ping(8, 2), ping(0, 2)]), '-2', 'icmp.resp_in icmp.no_resp', ' 1|3|'],
  [
    'fragments',
    pcap([
      ethIp(17, datagram.subarray(0, 16), { fragment: 0x2000 }),
      ethIp(17, datagram.subarray(16), { fragment: 2 }),
    ]),
    '-2 -Y ip.flags.mf==1',
    'ip.reassembled_in',
    '2',
  ],
  [
    'segments',
    pcap(conversation(`${OPEN} | >A s1+10 | >A s11+20`, dnsStream)),
    '-2 -Y frame.number==4',
    'tcp.reassembled_in tcp.completeness',
    '5 15',
  ],
  ['LLMNR to a group', pcap([ask(1, 5355, 252), answer(1, 5355)]), '', 'dns.response_to', '|1'],
  [
    'data in a SYN',
    pcap([syn({ payload: 'a' }), syn({ flags: 'F', seq: 2 }), syn({ flags: 'R', seq: 3 })]),
    '',
    'tcp.completeness',
    '0|9|9',
  ],
  [
    'Accurate ECN',
    pcap([flagged(0x1c2, 0), flagged(0x092, 0, true), flagged(0x150, 1)]),
    '',
    'tcp.flags.ece tcp.flags.ace',
    'True|False| 5',
  ],
  [
    'Fast Open as an experiment',
    pcap([syn({ options: hex('fe08 f989 01020304') })]),
    '',
    'tcp.options.tfo.cookie',
    '01020304',
  ],
  ['an extended echo', pcap([ethIp(1, icmp(42, 0, hex('002a 07 01')))]), '', 'icmp.ident icmp.ext.echo.seq', '42 7'],
  ['raw IPv6', pcap([ip6(17, udp(1, 2))], 229), '-Y raw', 'frame.protocols', 'raw:ipv6:udp'],
  [
    'a loopback with an EtherType',
    pcap([join(hex('0f00 0800'), ip(17, udp(1, 2)))], 0),
    '',
    'null.type udp.dstport',
    '0x0800 2',
  ],
  ['a protocol known by its port', pcap([ask(1), ask(1, 137)]), '-Y nbns', 'frame.number', '2'],
  [
    'a repeated query',
    pcap([ask(1), ask(1)]),
    '',
    '_ws.expert.message _ws.expert.severity',
    '|DNS query retransmission. Original request in frame 1 6291456',
  ],
  [
    'a duplicate address',
    pcap([arp(1), arp(2)]),
    '',
    '_ws.expert.message arp.duplicate-address-frame',
    '|Duplicate IP address configured (192.0.2.9) 1',
  ],
  [
    'a message that ends early',
    pcap([ethIp(17, udp(40_000, 53, query(1).subarray(0, 16))), { bytes: ask(2), snaplen: 60 }, ask(3)]),
    '-Y _ws.malformed',
    'frame.number',
    '1',
  ],
];

it.each(CASES)('%s', async (_, trace, flags, fields, expected) => {
  const args = [
    '-r',
    scratchFile('trace.pcap', trace),
    ...flags.split(' ').filter(Boolean),
    ...fieldArgs(fields.split(' ')),
  ];
  const { stdout } = await devcap('filter', ...args);
  expect(stdout.replace(/\t*\n/g, '|').replaceAll('\t', ' ').slice(0, -1)).toBe(expected);
});

it.each([
  ['-d', 'tcp.port=http', 'as in tcp.port==8888,http'],
  ['-d', 'tcp.port==70000,http', 'from 0 to 65535'],
  ['-o', 'tcp.check_checksum:maybe', 'TRUE or FALSE'],
])('refuses %s %s', async (flag, value, cause) => {
  const { code, stderr } = await devcap('filter', '-r', scratchFile('trace.pcap', pcap([ask(1)])), flag, value);
  expect([code, stderr]).toEqual([2, expect.stringContaining(cause)]);
});
