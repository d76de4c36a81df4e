import { Dissector } from '../../src/dissection/dissector.ts';
import { compileFilter, type Macros } from '../../src/filter/filter.ts';
import { be, file, le, readFrames, START_SECONDS } from '../support/trace-bytes.ts';

const hex = (text: string) => Buffer.from(text.replaceAll(':', ''), 'hex');
const dotted = (address: string) => Buffer.from(address.split('.').map(Number));
const ether = (to: string, type: number, payload: Buffer) =>
  file(hex(to), hex('02:00:00:0a:0b:0c'), be.u16(type), payload);
const udp = (from: number, to: number, text: string) =>
  file(be.u16(from), be.u16(to), be.u16(8 + text.length), be.u16(0), text);

function ip(from: string, to: string, protocol: number, ttl: number, payload: Buffer) {
  const header = [hex('4500'), be.u16(20 + payload.length), hex('002a4000'), Buffer.of(ttl, protocol, 0, 0)];
  return file(...header, dotted(from), dotted(to), payload);
}

function tcp(from: number, to: number, sequence: number, flags: number, text = '') {
  return file(be.u16(from), be.u16(to), be.u32(sequence), be.u32(0), be.u16(0x5000 | flags), hex('ffff00000000'), text);
}

const HOST = '00:1b:2c:3d:4e:5f';
const IPV6_HEADER = `60000000000a1101fe80${'00'.repeat(13)}01ff02${'00'.repeat(13)}fb`;
const TUNNELLED = ip('172.16.0.1', '224.0.0.9', 17, 1, udp(40_001, 40_002, 'in'));

/** Each frame's nanoseconds after the first, its bytes and its comments. */
const FRAMES: [number, Buffer, ...string[]][] = [
  [0, ether(HOST, 0x0800, ip('192.0.2.1', '192.0.2.2', 17, 64, udp(40_000, 53_000, 'hi'))), 'touché'],
  [0.25e9, ether(HOST, 0x0800, ip('10.0.0.1', '198.51.100.7', 6, 128, tcp(1025, 61_000, 0xf000_0001, 0x02)))],
  [
    1e9 + 1,
    ether(HOST, 0x0800, ip('10.0.0.2', '8.8.8.8', 6, 64, tcp(61_001, 1026, 7, 0x18, 'Get /a\r\n'))),
    'Note',
    '日本 🙂',
  ],
  [2.5e9, ether('33:33:00:00:00:fb', 0x86dd, file(hex(IPV6_HEADER), udp(50_001, 50_001, 'v6')))],
  [10e9, ether(HOST, 0x0800, ip('203.0.113.1', '203.0.113.2', 4, 255, TUNNELLED))],
  [60e9, ether('ff:ff:ff:ff:ff:ff', 0x0806, hex(`00010800060400010200000a0b0cc0000201${'00'.repeat(6)}c0000202`))],
  [61e9, ether(HOST, 0x0800, ip('127.0.0.1', '127.0.0.1', 1, 64, hex('0800f7fd00010001')))],
];

/** UDP, a TCP SYN, TCP data, UDP over IPv6, UDP in IP in IP, ARP and a ping, from 2023-11-14T22:13:20Z. */
export const SAMPLE = file(
  le.section(),
  le.iface(1, 0, le.option(9, Buffer.of(9))),
  ...FRAMES.map(([time, bytes, ...comments]) =>
    le.packet(bytes, {
      ticks: BigInt(START_SECONDS) * 1_000_000_000n + BigInt(time),
      options: comments.map((comment) => le.option(1, comment)),
    }),
  ),
);

const { frames } = await readFrames(SAMPLE);

/** The numbers of the sample's frames that a filter selects, as digits: "135". */
export function selected(text: string, { macros, reference }: { macros?: Macros; reference?: number } = {}) {
  const filter = compileFilter(text, macros);
  const referee = new Dissector({ fields: filter.references });
  for (const frame of frames.slice(0, reference ?? 0)) referee.dissect(frame);
  const dissector = new Dissector({ fields: filter.fields });
  const test = filter.bind(dissector.packet, reference ? referee.packet : undefined);
  const passing = frames.filter((frame) => {
    dissector.dissect(frame);
    return test();
  });
  return passing.map(({ number }) => number).join('');
}
