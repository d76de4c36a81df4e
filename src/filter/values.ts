// What compiled filters call. Bytes are passed as a buffer and two offsets, so that no view has to be made.
import type { Value } from '../protocols/kit/field.ts';

export type ByteTest = (bytes: Uint8Array, start: number, end: number) => boolean;

/** Negative, zero or positive, in dictionary order. */
export function compareBytes(
  a: Uint8Array,
  aStart: number,
  aEnd: number,
  b: Uint8Array,
  bStart: number,
  bEnd: number,
): number {
  const shared = Math.min(aEnd - aStart, bEnd - bStart);
  for (let index = 0; index < shared; index++) {
    const difference = a[aStart + index] - b[bStart + index];
    if (difference !== 0) return difference;
  }
  return aEnd - aStart - (bEnd - bStart);
}

/** In the order of code points, which is that of UTF-8 bytes and not that of JavaScript's `<`. */
export function compareStrings(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  let index = 0;
  while (index < shared && a.charCodeAt(index) === b.charCodeAt(index)) index++;
  return index === shared ? a.length - b.length : (a.codePointAt(index) ?? 0) - (b.codePointAt(index) ?? 0);
}

export function compareValues(a: Value, b: Value): number {
  if (typeof a === 'string') return compareStrings(a, b as string);
  if (typeof a === 'object') return compareBytes(a, 0, a.length, b as Uint8Array, 0, (b as Uint8Array).length);
  return a < (b as number) ? -1 : Number(a > (b as number));
}

export function hasSetBit(bytes: Uint8Array, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (bytes[at] !== 0) return true;
  return false;
}

/** Bitwise AND of bytes, as long as the shorter. Each result overwrites the last. */
export function byteMasker(): (...operands: Parameters<typeof compareBytes>) => Uint8Array {
  let result = new Uint8Array(0);
  return (a, aStart, aEnd, b, bStart, bEnd) => {
    const length = Math.min(aEnd - aStart, bEnd - bStart);
    if (result.length !== length) result = new Uint8Array(length);
    for (let index = 0; index < length; index++) result[index] = a[aStart + index] & b[bStart + index];
    return result;
  };
}
