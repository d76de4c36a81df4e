// Where a Modbus RTU message starts and ends, for the decoder and for the serial tap's framing.
import { uint16 } from '../kit/bytes.ts';
import { EXCEPTION } from './pdu.ts';

export function modbusCrc(bytes: Uint8Array, start: number, end: number): number {
  let crc = 0xffff;
  for (let at = start; at < end; at++) {
    crc ^= bytes[at];
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0xa001 : crc >> 1;
  }
  return crc;
}

/** A message with its CRC at the end sums to 0. */
const hasGoodCrc = (bytes: Uint8Array, start: number, end: number): boolean => modbusCrc(bytes, start, end) === 0;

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

/** A unit, a function and a CRC. */
export const SHORTEST_BYTES = 4;
/** How many stray bytes are allowed for beside a message, where there is little else to know it by. */
export const FEW_STRAYS = 2;
const DIAGNOSTICS = 8;
/** By function, the bits in each value that it reads. */
const VALUE_BITS: readonly (number | undefined)[] = [undefined, 1, 1, 16, 16];
const MAX_READ_BYTES = 250;

/** Where the message at `start` would end as a request and as a response. */
export function possibleEnds(bytes: Uint8Array, start: number, end: number): number[] {
  const code = bytes[start + 1];
  const sizes = code > EXCEPTION && code - EXCEPTION in SIZES ? EXCEPTION_SIZES : (SIZES[code] ?? []);
  return sizes.map(([fixed, offset]) => start + fixed + (offset && start + offset < end ? bytes[start + offset] : 0));
}

/** How many bytes of values the request at `start` asks for, if it is a read. */
function bytesAsked(bytes: Uint8Array, start: number): number | undefined {
  const bits = VALUE_BITS[bytes[start + 1]];
  return bits && Math.ceil((uint16(bytes, start + 4) * bits) / 8);
}

/** A message with a 0 after it has a good CRC too, so bytes can be both a request and a response of another length. */
function isRatherResponse(bytes: Uint8Array, start: number, request: Uint8Array | undefined): boolean {
  const asked = bytesAsked(bytes, start);
  if (asked === 0 || (asked ?? 0) > MAX_READ_BYTES) return true;
  if (!request || uint16(request, 0) !== uint16(bytes, start)) return false;
  const isRepeat = request.every((byte, at) => byte === bytes[start + at]);
  return !isRepeat && (bytesAsked(request, 0) ?? bytes[start + 2]) === bytes[start + 2];
}

/** Without an end, a message may yet come to start there. */
export interface Found {
  readonly start: number;
  readonly end?: number;
}

export interface Search {
  /** Whether no more bytes will come. */
  readonly isFinal: boolean;
  /** The one that awaits its response. */
  readonly request: Uint8Array | undefined;
  /** Set for a cautious search, as on a line that may carry another protocol. */
  readonly lastStart?: number;
}

/**
 * Finds the first message with a good CRC, behind any stray bytes. A CRC alone would match in one place of 65,536, so
 * the length must fit the function too, or else the message must fill the bytes nearly.
 */
export function findMessage(bytes: Uint8Array, from: number, end: number, search: Search): Found | undefined {
  const { isFinal, request, lastStart = end } = search;
  for (let start = from; start < end && start <= lastStart; start++) {
    if (end - start < SHORTEST_BYTES) return isFinal ? undefined : { start };
    const ends = possibleEnds(bytes, start, end);
    const isSound = (each: number): boolean =>
      each <= end && each - start >= SHORTEST_BYTES && hasGoodCrc(bytes, start, each);
    const sound = ends.filter(isSound);
    const isOpen = sound.length === 0 ? ends.some((each) => each > end) : sound[0] === end && ends.includes(end + 1);
    if (isOpen && !isFinal) return { start };
    if (sound.length > 0) return { start, end: sound.at(isRatherResponse(bytes, start, request) ? -1 : 0) };
    if (!isFinal || search.lastStart !== undefined || start > from + FEW_STRAYS) continue;
    const hasAnyLength = ends.length === 0 || bytes[start + 1] === DIAGNOSTICS;
    const loose = (hasAnyLength ? [end, end - 1, end - FEW_STRAYS] : [end]).find(isSound);
    if (loose !== undefined) return { start, end: loose };
  }
  return undefined;
}
