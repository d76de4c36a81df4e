import { NANOSECONDS } from '../support/duration.ts';
import type { Frame } from './frame.ts';

const BINARY_RESOLUTION = 0x80;
/** Ticks this close to the base, in units of 2^32, are exact in a double, and so is their quotient. */
const NEAR_HIGH_WORDS = 1 << 19;

/** Turns a pcapng interface's 64-bit tick counts into exact times, with no bigint for the usual resolutions. */
export class TickClock {
  private readonly ticksPerSecond: bigint;
  private readonly perSecond: number;
  /** 0 where a tick is not a whole number of nanoseconds. */
  private readonly nanosecondsPerTick: number;
  // A whole second near the last timestamp, in ticks and since the epoch.
  private baseHigh = 0;
  private baseLow = 0;
  private baseSeconds: number;

  /** `resolution` is the `if_tsresol` byte, and `offset` the seconds of `if_tsoffset`. */
  constructor(
    resolution = 6,
    private readonly offset = 0,
  ) {
    this.ticksPerSecond = (resolution & BINARY_RESOLUTION ? 2n : 10n) ** BigInt(resolution & ~BINARY_RESOLUTION);
    this.perSecond = Number(this.ticksPerSecond);
    this.nanosecondsPerTick = NANOSECONDS % this.ticksPerSecond === 0n ? Number(NANOSECONDS / this.ticksPerSecond) : 0;
    this.baseSeconds = offset;
  }

  get fitsMicroseconds(): boolean {
    return 1_000_000n % this.ticksPerSecond === 0n;
  }

  stamp(frame: Frame, high: number, low: number): void {
    const highWords = high - this.baseHigh;
    if (this.nanosecondsPerTick === 0 || highWords > NEAR_HIGH_WORDS || highWords < -NEAR_HIGH_WORDS) {
      this.stampAndRebase(frame, high, low);
      return;
    }
    // In this order no sum is of small integers, which V8 would compile again once the low word had grown.
    const ticks = highWords * 2 ** 32 + low - this.baseLow;
    const seconds = Math.floor(ticks / this.perSecond);
    frame.seconds = this.baseSeconds + seconds;
    frame.nanoseconds = ((ticks - seconds * this.perSecond) * this.nanosecondsPerTick) | 0;
  }

  private stampAndRebase(frame: Frame, high: number, low: number): void {
    const ticks = (BigInt(high) << 32n) | BigInt(low);
    const fraction = ticks % this.ticksPerSecond;
    this.baseHigh = Number((ticks - fraction) >> 32n);
    this.baseLow = Number(BigInt.asUintN(32, ticks - fraction));
    this.baseSeconds = Number(ticks / this.ticksPerSecond) + this.offset;
    frame.seconds = this.baseSeconds;
    frame.nanoseconds = Number((fraction * NANOSECONDS) / this.ticksPerSecond);
  }
}
