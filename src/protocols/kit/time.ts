import type { Frame } from '../../capfile/frame.ts';

/**
 * A frame's time as a plain number, which state can hold without allocating: nanoseconds since a second near it,
 * such as that of its conversation's first frame. It is exact for 104 days, and to the microsecond for centuries.
 */
export function nanosecondsSince(second: number, { seconds, nanoseconds }: Frame): number {
  // A factor beyond 32 bits makes V8 compile for doubles at once, and not all over again at the first overflow.
  return ((seconds - second) * 4e9) / 4 + nanoseconds;
}

/** A difference of two such times as a field's value. NaN stands for no value. */
export function duration(nanoseconds: number): bigint | undefined {
  return Number.isNaN(nanoseconds) ? undefined : BigInt(nanoseconds);
}
