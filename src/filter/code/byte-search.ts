import { asBuffer } from '../../protocols/kit/bytes.ts';
import type { ByteTest } from '../values.ts';

export function containsBytes(
  a: Uint8Array,
  aStart: number,
  aEnd: number,
  b: Uint8Array,
  bStart: number,
  bEnd: number,
): boolean {
  return bEnd > bStart && asBuffer(a).subarray(aStart, aEnd).includes(asBuffer(b).subarray(bStart, bEnd));
}

/**
 * The search for one needle, by Horspool's method. Buffer's own search is faster over a long stretch, but it cannot
 * be told where to stop, and the view that it therefore needs costs more than searching a short packet.
 */
export function byteSearch(needle: Uint8Array): ByteTest {
  const { length } = needle;
  if (length === 0) return () => false;
  const last = length - 1;
  const lastByte = needle[last];
  const shifts = new Int32Array(256).fill(length);
  for (let index = 0; index < last; index++) shifts[needle[index]] = last - index;
  const nativeFrom = 40 * length;
  return (bytes, start, end) => {
    if (end - start > nativeFrom) return containsBytes(bytes, start, end, needle, 0, length);
    for (let at = start + last; at < end; at += shifts[bytes[at]]) {
      if (bytes[at] !== lastByte) continue;
      let index = 0;
      while (index < last && bytes[at - last + index] === needle[index]) index++;
      if (index === last) return true;
    }
    return false;
  };
}
