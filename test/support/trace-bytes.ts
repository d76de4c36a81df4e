// Builds pcap and pcapng files by the specifications, sharing no code with devcap's writers.
import { TraceReader } from '../../src/capfile/trace-reader.ts';

type Part = Uint8Array | string;

const join = (...parts: Part[]) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const padded = (part: Part) => Buffer.concat([Buffer.from(part)], (Buffer.byteLength(part) + 3) & ~3);

/** Builders for one byte order. */
function builders(order: 'LE' | 'BE') {
  const integer = (size: number) => (value: number | bigint) => {
    const bytes = Buffer.from(
      BigInt.asUintN(8 * size, BigInt(value))
        .toString(16)
        .padStart(2 * size, '0'),
      'hex',
    );
    return order === 'LE' ? bytes.reverse() : bytes;
  };
  const [u16, u32, u64] = [2, 4, 8].map(integer);
  const option = (code: number, value: Part) => join(u16(code), u16(Buffer.byteLength(value)), padded(value));
  const block = (type: number, ...parts: Part[]) => {
    const body = join(...parts.map(padded));
    return join(u32(type), u32(body.length + 12), body, u32(body.length + 12));
  };
  return {
    u16,
    u32,
    u64,
    option,
    block,
    section: (...options: Part[]) => block(0x0a0d0d0a, join(u32(0x1a2b3c4d), u16(1), u16(0), u64(-1)), ...options),
    iface: (linkType = 1, snaplen = 0, ...options: Part[]) =>
      block(1, join(u16(linkType), u16(0), u32(snaplen)), ...options),
    packet: (data: Part, { id = 0, ticks = 0n, length = Buffer.byteLength(data), options = [] as Part[] } = {}) =>
      block(6, u32(id), u32(ticks >> 32n), u32(ticks), u32(Buffer.byteLength(data)), u32(length), data, ...options),
    pcapHeader: (magic = 0xa1b2c3d4, linkType = 1) =>
      join(u32(magic), u16(2), u16(4), u64(0), u32(65535), u32(linkType)),
    pcapRecord: (data: Part, seconds = 0, fraction = 0, length = Buffer.byteLength(data)) =>
      join(u32(seconds), u32(fraction), u32(Buffer.byteLength(data)), u32(length), data),
  };
}

export const [le, be] = [builders('LE'), builders('BE')];
export const file = join;

/** An Ethernet frame with a UDP datagram from 192.0.2.1:40000 to 192.0.2.2. */
export function udpFrame(port: number, payload: Part = 'hi') {
  const size = 8 + Buffer.byteLength(payload);
  const hex = (text: string) => Buffer.from(text, 'hex');
  const ip = join(hex('4500'), be.u16(20 + size), hex('002a400040110000c0000201c0000202'));
  return join(hex('0200000000020200000000010800'), ip, be.u16(40_000), be.u16(port), be.u16(size), be.u16(0), payload);
}

/** 2023-11-14T22:13:20Z. */
export const START_SECONDS = 1_700_000_000;

/** A pcap file with a datagram to each port, a second apart. */
export const udpTrace = (...ports: number[]) =>
  join(le.pcapHeader(), ...ports.map((port, index) => le.pcapRecord(udpFrame(port), START_SECONDS + index)));

/** Every frame that the reader gives, and then its complaint. */
export async function readFrames(...inputs: (string | Uint8Array)[]) {
  const reader = new TraceReader(inputs);
  const frames: (typeof reader.frame)[] = [];
  while (await reader.readBatch(() => frames.push(reader.frame.copy()) > 0));
  return { frames, texts: frames.map(({ data }) => data.toString()), fault: reader.fault?.message };
}
