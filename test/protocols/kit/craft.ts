// Builds packets byte by byte, and traces from them.
import { addToChecksum, finishChecksum } from '../../../src/protocols/kit/checksum.ts';

type Bytes = Uint8Array | number[] | string;

/** Joins byte arrays and text. */
export const join = (...parts: Bytes[]) => Buffer.concat(parts.map((part) => Buffer.from(part as string)));
export const hex = (text: string) => Buffer.from(text.replace(/[\s:]/g, ''), 'hex');
export const u16 = (value: number) => [(value >> 8) & 0xff, value & 0xff];
export const u32 = (value: number) => [...u16(value >>> 16), ...u16(value)];
export const filler = (length: number) => Buffer.from(Array.from({ length }, (_, index) => 0x61 + (index % 26)));

/** Hosts are numbers: 1 is 192.0.2.1, 2001:db8::1 and 02:00:00:00:00:01. */
export const mac = (host: number) => [2, 0, 0, 0, 0, host];
export const address4 = (host: number) => [192, 0, 2, host];
export const address6 = (host: number) => join(hex('20010db8'), Buffer.alloc(11), [host]);

export const eth = (type: number, payload: Bytes) => join(mac(2), mac(1), u16(type), payload);
export const tag = (id: number, type: number, payload: Bytes) => join(u16(id), u16(type), payload);

export const pppoe = (payload: Bytes) => eth(0x8864, join(hex('1100 0011'), u16(payload.length), payload));

/** A frame of curl's, process 77, on en0. */
export function pktap(linkType: number, payload: Bytes, headerLength = 108) {
  const header = Buffer.alloc(headerLength);
  for (const [at, value] of [headerLength, 1, linkType].entries()) header.writeUInt32LE(value, 4 * at);
  header.write('en0', 12);
  header.writeUInt32LE(77, 52);
  header.write('curl', 56);
  return join(header, payload);
}

function summed(bytes: Buffer, at: number, pseudoHeader = Buffer.alloc(0)) {
  const all = join(pseudoHeader, bytes);
  bytes.writeUInt16BE(finishChecksum(addToChecksum(0, all, 0, all.length)), at);
  return bytes;
}

export function ip(protocol: number, payload: Bytes, { from = 1, to = 2, id = 1, fragment = 0, options = '' } = {}) {
  const headerLength = 20 + hex(options).length;
  const fixed = [
    0x40 + headerLength / 4,
    0,
    ...u16(headerLength + payload.length),
    ...u16(id),
    ...u16(fragment),
    64,
    protocol,
    0,
    0,
  ];
  return join(summed(join(fixed, address4(from), address4(to), hex(options)), 10), payload);
}

export const ip6 = (next: number, payload: Bytes, { from = 1, to = 2 } = {}) =>
  join([0x60, 0, 0, 0], u16(payload.length), [next, 64], address6(from), address6(to), payload);

export const ethIp = (...args: Parameters<typeof ip>) => eth(0x0800, ip(...args));
export const ethIp6 = (...args: Parameters<typeof ip6>) => eth(0x86dd, ip6(...args));

export const udp = (from: number, to: number, payload: Bytes = []) =>
  join(u16(from), u16(to), u16(8 + payload.length), [0, 1], payload);

export const icmp = (type: number, code: number, rest: Bytes) => summed(join([type, code, 0, 0], rest), 2);

export function icmp6(type: number, rest: Bytes, { from = 1, to = 2 } = {}) {
  const pseudoHeader = join(address6(from), address6(to), u32(4 + rest.length), u32(58));
  return ethIp6(58, summed(join([type, 0, 0, 0], rest), 2, pseudoHeader), { from, to });
}

export interface TcpParts {
  /** Letters of FSRPA. */
  flags: string;
  seq: number;
  ack?: number;
  window?: number;
  options?: Bytes;
  payload?: Bytes;
}

export function tcp(
  from: number,
  to: number,
  { flags, seq, ack = 0, window = 1000, options = [], payload = [] }: TcpParts,
) {
  const bits = [...flags].reduce((sum, letter) => sum | (1 << 'FSRPA'.indexOf(letter)), 0);
  const padded = join(Buffer.alloc(-options.length & 3, 1), options);
  return join(
    u16(from),
    u16(to),
    u32(seq),
    u32(ack),
    [(20 + padded.length) << 2, bits],
    u16(window),
    u32(0),
    padded,
    payload,
  );
}

export interface Captured {
  bytes: Uint8Array;
  /** Microseconds after the frame before. */
  gap?: number;
  /** How many bytes were captured. */
  snaplen?: number;
}

export const START_SECONDS = 1_700_000_000;

export function pcap(frames: (Uint8Array | Captured)[], linkType = 1) {
  const words = (...values: number[]) => values.flatMap(u32);
  let now = 0;
  const records = frames.map((frame) => {
    const { bytes, gap = 1000, snaplen = bytes.length }: Captured = 'bytes' in frame ? frame : { bytes: frame };
    const captured = bytes.subarray(0, snaplen);
    now += gap;
    return join(words(START_SECONDS + Math.floor(now / 1e6), now % 1e6, captured.length, bytes.length), captured);
  });
  return Buffer.concat([join(words(0xa1b2c3d4, 0x00020004, 0, 0, 262_144, linkType)), ...records]);
}
