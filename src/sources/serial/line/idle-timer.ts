import { now } from '../../../lifetime/clock.ts';

export interface Timer {
  restart(ms: number): void;
  stop(): void;
}

/** The time on a line, in nanoseconds. Emulated time has timers of its own. */
export interface LineClock {
  readonly elapsed: number;
  timer?(ring: () => void): Timer;
}

export const timerOf = (clock: LineClock, ring: () => void): Timer => clock.timer?.(ring) ?? new IdleTimer(ring);

/** Tells when input has paused. Time in which devcap itself was too busy to read does not count as a pause. */
export class IdleTimer implements Timer {
  private timer: NodeJS.Timeout | undefined;
  private deadline = 0;

  constructor(private readonly onIdle: () => void) {}

  /** Starts the wait anew. This is called for each read, so it only moves a deadline. */
  restart(ms: number): void {
    const deadline = now() + ms;
    if (deadline < this.deadline) this.stop();
    this.deadline = deadline;
    this.timer ??= setTimeout(() => this.check(), ms);
  }

  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private check(): void {
    const { timer, deadline } = this;
    const left = deadline - now();
    if (left > 0) {
      this.timer = setTimeout(() => this.check(), left);
      return;
    }
    const settle = (): void => {
      if (this.timer !== timer) return;
      if (this.deadline !== deadline) return void this.check();
      this.timer = undefined;
      this.onIdle();
    };
    // Timers run before input is polled, and input is handed on in the first round of immediates after that.
    setImmediate(() => setImmediate(settle));
  }
}
