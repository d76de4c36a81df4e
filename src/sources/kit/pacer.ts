import { epochNow, now } from '../../lifetime/clock.ts';
import { Timeline } from './clock.ts';
import type { EMULATION_OPTIONS } from './emulation.ts';
import type { OptionValues } from './options/schema.ts';
import type { CaptureRequest, Sink } from './source.ts';

/** How many events may pass before timers, signals and the toolbar get a turn. */
const EVENTS_PER_TURN = 4096;
const LONGEST_SLEEP_MS = 60_000;

/**
 * Holds emulated time, in nanoseconds since the start, against the real clock and the reader. Before each event:
 *
 *     if (!pacer.isDue(time) && !(await pacer.reach(time))) return;
 */
export class Pacer extends Timeline {
  private readonly started = now();
  private readonly speed: number;
  private readonly limit: number;
  private events = 0;
  private latest = 0;
  private wakeSleeper: (() => void) | undefined;

  constructor(
    options: OptionValues<typeof EMULATION_OPTIONS>,
    request: Pick<CaptureRequest, 'duration'>,
    private readonly sink: Sink,
  ) {
    super(options['start-time'] ?? epochNow());
    this.speed = options.speed;
    this.limit = (request.duration ?? Number.POSITIVE_INFINITY) * 1e9;
    sink.signal.addEventListener('abort', () => this.wake(), { once: true });
  }

  /** The emulated time now: by the real clock, or at full speed that of the latest event. */
  get now(): number {
    return this.speed === 0 ? this.latest : (now() - this.started) * 1e6 * this.speed;
  }

  /** Whether an event at `time` may happen without waiting. */
  isDue(time: number): boolean {
    if (++this.events > EVENTS_PER_TURN || time > this.limit || this.sink.congested) return false;
    if (this.speed !== 0 && time > this.now) return false;
    this.latest = time;
    return true;
  }

  /** Waits for `time`, or for `wake`. False means that the capture is over. */
  async reach(time: number): Promise<boolean> {
    this.events = 0;
    const target = Math.min(time, this.limit);
    await this.sink.drained();
    const arrived = await this.sleepUntil(target);
    if (arrived) this.latest = target;
    return !this.sink.signal.aborted && (!arrived || time <= this.limit);
  }

  /** Ends a wait early, because something outside has changed what happens next. */
  wake(): void {
    this.wakeSleeper?.();
  }

  private sleepUntil(target: number): Promise<boolean> {
    return new Promise((resolve) => {
      let timer: NodeJS.Timeout | undefined;
      const look = (): void => {
        const left = this.speed === 0 ? 0 : (target - this.now) / 1e6 / this.speed;
        if (left > 0 && !this.sink.signal.aborted) timer = setTimeout(look, Math.min(left, LONGEST_SLEEP_MS));
        else resolve(true);
      };
      const turn = setImmediate(look);
      this.wakeSleeper = () => {
        clearImmediate(turn);
        clearTimeout(timer);
        resolve(false);
      };
    });
  }
}
