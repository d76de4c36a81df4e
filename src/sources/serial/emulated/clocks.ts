// A device keeps real time with a real program, and emulated time with the built-in client.
import { now } from '../../../lifetime/clock.ts';
import { Timeline } from '../../kit/clock.ts';
import type { Pacer } from '../../kit/pacer.ts';
import { IdleTimer, type LineClock, type Timer } from '../line/idle-timer.ts';

export abstract class DeviceClock extends Timeline implements LineClock {
  /** `origin` is in nanoseconds since the epoch. */
  constructor(private readonly origin: bigint) {
    super(origin);
  }

  abstract readonly elapsed: number;
  abstract timer(ring: () => void): Timer;

  get ms(): number {
    return this.elapsed / 1e6;
  }

  /** The time of day when `ms` has this value. */
  dateAt(ms: number): Date {
    return new Date(Number(this.origin / 1_000_000n) + ms);
  }
}

export class RealClock extends DeviceClock {
  private readonly started = now();

  get elapsed(): number {
    return (now() - this.started) * 1e6;
  }

  timer(ring: () => void): Timer {
    return new IdleTimer(ring);
  }
}

export class EmulatedClock extends DeviceClock {
  elapsed = 0;
  /** When each running timer rings. */
  private readonly alarms = new Map<() => void, number>();

  timer(ring: () => void): Timer {
    return {
      restart: (ms) => void this.alarms.set(ring, this.elapsed + Math.ceil(ms * 1e6)),
      stop: () => void this.alarms.delete(ring),
    };
  }

  /** Rings the timers in their order, until none runs or `isOver`. */
  async run(pacer: Pacer, isOver: () => boolean): Promise<void> {
    while (this.alarms.size > 0 && !isOver()) {
      const [ring, time] = [...this.alarms].reduce((first, alarm) => (alarm[1] < first[1] ? alarm : first));
      if (!pacer.isDue(time) && !(await pacer.reach(time))) return;
      this.elapsed = time;
      this.alarms.delete(ring);
      ring();
      // What the ring has set off belongs to the same moment.
      await new Promise(setImmediate);
    }
  }
}
