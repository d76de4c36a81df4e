import type { Frame } from '../../capfile/frame.ts';
import { epochNow, now } from '../../lifetime/clock.ts';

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

/** The clock of a live source. It starts at the time of day, and never steps back. */
export class LiveClock extends Timeline {
  /** By `now`. */
  readonly started = now();

  constructor() {
    super(epochNow());
  }

  /** Nanoseconds since the clock was made. */
  get elapsed(): number {
    return (now() - this.started) * 1e6;
  }

  override stamp(frame: Frame, elapsed = this.elapsed): void {
    super.stamp(frame, elapsed);
  }
}
