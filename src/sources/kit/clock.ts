import type { Frame } from '../../capfile/frame.ts';

/** Stamps frames with a time that is `elapsed` nanoseconds after an origin. */
export class Timeline {
  private readonly seconds: number;
  private readonly nanoseconds: number;

  constructor(origin: bigint) {
    this.seconds = Number(origin / 1_000_000_000n);
    this.nanoseconds = Number(origin % 1_000_000_000n);
  }

  stamp(frame: Frame, elapsed: number): void {
    const total = this.nanoseconds + Math.round(elapsed);
    const seconds = Math.floor(total / 1e9);
    frame.seconds = this.seconds + seconds;
    frame.nanoseconds = total - seconds * 1e9;
  }
}

/** The time of day in nanoseconds since the epoch. */
export function epochNow(): bigint {
  return BigInt(Math.round((performance.timeOrigin + performance.now()) * 1000)) * 1000n;
}

/** The clock of a live source. It starts at the time of day, and never steps back. */
export class LiveClock extends Timeline {
  private readonly started = performance.now();

  constructor() {
    super(epochNow());
  }

  /** Nanoseconds since the clock was made. */
  get elapsed(): number {
    return (performance.now() - this.started) * 1e6;
  }

  override stamp(frame: Frame, elapsed = this.elapsed): void {
    super.stamp(frame, elapsed);
  }
}
