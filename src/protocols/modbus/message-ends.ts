// Where a Modbus RTU message ends, for the decoder and for the serial tap's framing.
import { EXCEPTION } from './pdu.ts';

/** A message with its CRC at the end sums to 0. */
export function hasGoodCrc(bytes: Uint8Array, start: number, end: number): boolean {
  let crc = 0xffff;
  for (let at = start; at < end; at++) {
    crc ^= bytes[at];
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0xa001 : crc >> 1;
  }
  return crc === 0;
}

/** A message's bytes beside those that it counts, and the offset of that count, if it has one. */
type Size = readonly [fixed: number, countOffset?: number];

const [PAIR, BARE, COUNTED]: Size[] = [[8], [4], [5, 2]];
const READ = [PAIR, COUNTED];
const WRITE: Size[] = [[9, 6], PAIR];

/** Those of each function's request and of its response. */
const SIZES: Readonly<Partial<Record<number, readonly Size[]>>> = {
  1: READ,
  2: READ,
  3: READ,
  4: READ,
  5: [PAIR, PAIR],
  6: [PAIR, PAIR],
  7: [BARE, [5]],
  8: [PAIR, PAIR],
  11: [BARE, PAIR],
  12: [BARE, COUNTED],
  15: WRITE,
  16: WRITE,
  17: [BARE, COUNTED],
  20: [COUNTED, COUNTED],
  21: [COUNTED, COUNTED],
  22: [[10], [10]],
  23: [[13, 10], COUNTED],
  24: [[6], [6, 3]],
};
const EXCEPTION_SIZES: Size[] = [[5]];

/** Where the message at `start` would end as a request and as a response. */
export function possibleEnds(bytes: Uint8Array, start: number, end: number): number[] {
  const sizes = bytes[start + 1] >= EXCEPTION ? EXCEPTION_SIZES : (SIZES[bytes[start + 1]] ?? []);
  return sizes.map(([fixed, offset]) => start + fixed + (offset && start + offset < end ? bytes[start + offset] : 0));
}
