import type { CaptureInterface } from '../../../../capfile/frame.ts';
import type { Sink } from '../../../kit/source.ts';
import { type FrameSink, type Tap, tapTimeNow } from './tap.ts';

/** How long one turn may last before signals, timers and the toolbar get theirs. */
const TURN_MS = 20;
const BATCHES_PER_CLOCK_CHECK = 8;
/** How soon to look again at frames that wait for another tap. */
const RETRY_MS = 5;
/** A frame from this far ahead was stamped before the clock was set back, and must not wait for its time. */
const CLOCK_STEP_NANOSECONDS = 100e6;

/** A way to put off the next turn. */
type Delay = (turn: () => void) => unknown;

const afterRetryTime: Delay = (turn) => setTimeout(turn, RETRY_MS);

export interface Lane {
  readonly tap: Tap;
  readonly captureInterface: CaptureInterface;
  /** Where its frames go on their way to the sink. */
  readonly outlet?: FrameSink;
}

/** Writes the frames of several taps in time order. While the reader is behind it reads none, so the kernel counts. */
export class Merger {
  private readonly lanes = new Set<Lane>();
  private isScheduled = false;

  /** `onTurn` is called after each turn, when taps may have ended. */
  constructor(
    private readonly sink: Sink,
    private readonly onTurn: () => void,
    private readonly onError: (error: unknown) => void,
  ) {}

  add(lane: Lane): void {
    this.lanes.add(lane);
    lane.tap.onChange = () => this.schedule(queueMicrotask);
    this.schedule();
  }

  remove(lane: Lane): void {
    this.lanes.delete(lane);
  }

  /** Takes a turn soon, unless one is due anyway. */
  schedule(delay: Delay = setImmediate): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    delay(this.turn);
  }

  private readonly turn = (): void => {
    this.isScheduled = false;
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
    const now = tapTimeNow();
    const deadline = performance.now() + TURN_MS;
    const ready: Lane[] = [];
    // No tap that is waiting for frames will give one from before this time.
    let horizon = Number.POSITIVE_INFINITY;
    for (const lane of this.lanes) {
      if (lane.tap.ready()) ready.push(lane);
      else if (!lane.tap.ended) horizon = Math.min(horizon, lane.tap.nextTime(now));
    }
    for (let batches = 1; ready.length > 0; batches++) {
      // At the end, what the taps hold is written anyway: their buffers bound it.
      if (sink.congested && !sink.signal.aborted) return (turn) => sink.drained().then(turn);
      if (batches % BATCHES_PER_CLOCK_CHECK === 0 && performance.now() > deadline) return setImmediate;
      let [first, firstTime, secondTime] = [0, Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY];
      for (let index = 0; index < ready.length; index++) {
        const time = ready[index].tap.nextTime(now);
        secondTime = Math.min(secondTime, Math.max(time, firstTime));
        if (time < firstTime) [first, firstTime] = [index, time];
      }
      if (firstTime > horizon && firstTime < now + CLOCK_STEP_NANOSECONDS) return afterRetryTime;
      const { tap, captureInterface, outlet = sink } = ready[first];
      tap.deliver(outlet, captureInterface, Math.min(secondTime, horizon));
      if (tap.ready()) continue;
      ready.splice(first, 1);
      if (!tap.ended) horizon = Math.min(horizon, tap.nextTime(now));
    }
    return undefined;
  }
}
