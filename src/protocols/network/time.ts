import type { Frame } from '../../capfile/frame.ts';

const NANOSECONDS = 1e9;

/**
 * Keeps times as plain numbers, which state can hold without allocating: nanoseconds since the first frame seen.
 * They are exact for 104 days either side of that frame, and to the microsecond for centuries.
 */
export class Stopwatch {
  private origin = Number.NaN;

  read({ seconds, nanoseconds }: Frame): number {
    if (Number.isNaN(this.origin)) this.origin = seconds;
    return (seconds - this.origin) * NANOSECONDS + nanoseconds;
  }
}

/** A difference of two readings as a field's value. NaN stands for no value. */
export function duration(nanoseconds: number): bigint | undefined {
  return Number.isNaN(nanoseconds) ? undefined : BigInt(nanoseconds);
}
