import type { CaptureInterface } from '../../../../capfile/frame.ts';
import { now } from '../../../../lifetime/clock.ts';
import type { Sink } from '../../../kit/source.ts';
import { type FrameSink, STEP_NANOSECONDS, type Tap, tapClock } from './tap.ts';

/** How long one turn may last before signals, timers and the toolbar get theirs. */
const TURN_MS = 20;
/** How soon to look again at frames that wait for another tap. */
const RETRY_MS = 5;
/** A frame from this far ahead was stamped before the clock was set back, so it comes before all others. */
const FAR_AHEAD_NANOSECONDS = 2e9;

/** A way to put off the next turn. */
type Delay = (turn: () => void) => unknown;

export interface MergerInput {
  readonly tap: Tap;
  readonly captureInterface: CaptureInterface;
  /** Where its frames go on their way to the sink. */
  readonly output?: FrameSink;
}

/** Writes the frames of several taps in time order. While the reader is behind it reads none, so the kernel counts. */
export class Merger {
  private readonly inputs = new Set<MergerInput>();
  private isScheduled = false;
  private retry: NodeJS.Timeout | undefined;

  /** `onTurn` is called after each turn, when taps may have ended. */
  constructor(
    private readonly sink: Sink,
    private readonly onTurn: () => void,
    private readonly onError: (error: unknown) => void,
  ) {}

  add(input: MergerInput): void {
    this.inputs.add(input);
    input.tap.onChange = () => this.schedule(queueMicrotask);
    this.schedule();
  }

  remove(input: MergerInput): void {
    this.inputs.delete(input);
  }

  /** Takes a turn soon, unless one is due anyway. */
  schedule(delay: Delay = setImmediate): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    delay(this.turn);
  }

  private readonly turn = (): void => {
    this.isScheduled = false;
    clearTimeout(this.retry);
    try {
      const delay = this.merge();
      if (delay) this.schedule(delay);
      this.onTurn();
    } catch (error) {
      this.onError(error);
    }
  };

  /** Writes what is due, and tells when to go on if frames are left. */
  private merge(): Delay | undefined {
    const { sink } = this;
    const present = tapClock.read();
    const deadline = now() + TURN_MS;
    const ready: MergerInput[] = [];
    // No tap that is waiting for frames will give one from before this time.
    let watermark = Number.POSITIVE_INFINITY;
    for (const input of this.inputs) {
      if (input.tap.ready()) ready.push(input);
      else if (!input.tap.ended) watermark = Math.min(watermark, input.tap.nextTime(present));
    }
    while (ready.length > 0) {
      // At the end, what the taps hold is written anyway: their buffers bound it.
      if (sink.congested && !sink.signal.aborted) return (turn) => sink.drained().then(turn);
      if (now() > deadline) return setImmediate;
      let [first, firstTime, secondTime] = [0, Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY];
      for (let index = 0; index < ready.length; index++) {
        let time = ready[index].tap.nextTime(present);
        if (time > present + FAR_AHEAD_NANOSECONDS) time = Number.NEGATIVE_INFINITY;
        secondTime = Math.min(secondTime, Math.max(time, firstTime));
        if (time < firstTime) [first, firstTime] = [index, time];
      }
      // After a smaller step back, too, no frame waits for its time to come again.
      if (firstTime > watermark && firstTime < present + STEP_NANOSECONDS) {
        // This is no turn that is due, so a tap that becomes ready does not wait for it.
        this.retry = setTimeout(() => this.schedule(queueMicrotask), RETRY_MS);
        break;
      }
      const { tap, captureInterface, output = sink } = ready[first];
      tap.deliver(output, captureInterface, Math.min(secondTime, watermark));
      if (tap.ready()) continue;
      ready.splice(first, 1);
      if (!tap.ended) watermark = Math.min(watermark, tap.nextTime(present));
    }
    return undefined;
  }
}
