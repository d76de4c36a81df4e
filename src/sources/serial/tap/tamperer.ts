// With `--inject`, the bytes that a rule could tamper with go on only when their frame has ended and has been judged.
import { type DirectionName, FAULT_BITS } from '../../../protocols/devices/serial/frame.ts';
import type { FrameInjector } from '../../kit/inject/frames.ts';
import { type LineClock, type Timer, timerOf } from '../line/idle-timer.ts';
import type { FrameHandler } from '../recorder/framer.ts';
import type { SerialRecorder } from '../recorder/recorder.ts';
import type { Framings, Transcript } from '../recorder/transcript.ts';

/** A prompt has no line end, and nothing more comes until it has been seen. So a pause ends any frame that is held. */
const LONGEST_HOLD = { amount: 100, unit: 'ms' } as const;

export function framingsUnder(injector: FrameInjector | undefined, framings: Framings): Framings {
  const [tx, rx] = (['tx', 'rx'] as const).map((direction) => {
    const framing = framings[direction];
    const mayStall = injector?.concerns(direction) && (framing.delimiter || framing.length);
    return mayStall ? { ...framing, gap: LONGEST_HOLD } : framing;
  });
  return { tx, rx };
}

interface Ends {
  /** Whether a program has its end open. What the device says to nobody is no match for any rule. */
  hasProgram(): boolean;
  pass(direction: DirectionName, bytes: Uint8Array): void;
  unplug(direction: DirectionName): void;
  /** Fewer bytes are waiting. */
  drained(): void;
}

/** One direction's bytes, from their arrival until they go on. */
class Lane {
  /** The true bytes that are in no frame yet. */
  unframed: Buffer = Buffer.alloc(0);
  /** How many of them have gone on already, since no rule could fire at their frame. */
  early = 0;
  /** The frames that wait for a delay, and what must not overtake them. */
  readonly queue: { readonly due: number; readonly length: number; go(): void }[] = [];
  backlog = 0;
  timer: Timer | undefined;
  /** The time that the trace has for the latest frame. */
  latest = 0;
}

export class Tamperer {
  private readonly lanes = { tx: new Lane(), rx: new Lane() };
  private isUnplugged = false;

  constructor(
    private readonly injector: FrameInjector,
    private readonly framings: Framings,
    private readonly transcript: Transcript,
    private readonly recorder: SerialRecorder,
    private readonly clock: LineClock,
    private readonly ends: Ends,
  ) {
    transcript.intercept = (direction, ...frame) => this.judge(direction, ...frame);
  }

  /** Whether all that the program has written has gone on. */
  get hasSent(): boolean {
    const { unframed, early, queue } = this.lanes.tx;
    return unframed.length === early && queue.length === 0;
  }

  backlog(direction: DirectionName): number {
    return this.lanes[direction].backlog;
  }

  data(direction: DirectionName, bytes: Uint8Array): void {
    if (this.isUnplugged) return;
    const lane = this.lanes[direction];
    lane.unframed = Buffer.concat([lane.unframed, bytes]);
    this.transcript.data(direction, bytes);
    const rest = lane.unframed.subarray(lane.early);
    if (rest.length === 0 || lane.queue.length > 0 || this.isUnplugged || this.mustHold(direction)) return;
    lane.early += rest.length;
    this.ends.pass(direction, rest);
  }

  /** Does what a program asks of its port once the bytes that it wrote before have gone on. */
  inTurn<Result>(act: () => Result): Promise<Awaited<Result>> {
    if (!this.hasSent) this.transcript.cut('tx', 'flush');
    return new Promise((resolve) =>
      this.enqueue(this.lanes.tx, 0, 0, () => this.isUnplugged || resolve(Promise.resolve(act()))),
    );
  }

  /** Lets all that is held go on, without the rest of its delay. */
  flush(): void {
    this.transcript.end();
    for (const lane of Object.values(this.lanes)) this.advance(lane, Number.POSITIVE_INFINITY);
  }

  /** Where the directions take turns, no other frame can make a rule due before this one ends. */
  private mustHold(direction: DirectionName): boolean {
    const { injector, framings } = this;
    return framings.tx.endsOnTurn && framings.rx.endsOnTurn ? injector.isDue(direction) : injector.concerns(direction);
  }

  /** The trace has a frame as its receiver got it, and a delayed one at the time when it went on. */
  private judge(direction: DirectionName, ...[shown, boundary, first, last, isMasked]: Parameters<FrameHandler>): void {
    const lane = this.lanes[direction];
    const { length } = shown;
    const bytes = lane.unframed.subarray(0, length);
    const early = Math.min(lane.early, length);
    lane.unframed = lane.unframed.subarray(length);
    lane.early -= early;
    const isHeard = !this.isUnplugged && (direction === 'tx' || this.ends.hasProgram());
    const now = this.clock.elapsed;
    const draft = this.recorder.draft(direction, bytes, boundary, first, last);
    const fate = isHeard ? this.injector.judge(direction, draft, length, now, early > 0) : undefined;
    const [sent, recorded] = [bytes, shown].map((each) => fate?.altered(each) ?? Buffer.from(each));
    const { faults = 0, due = now, arrives = false } = fate ?? {};
    const waits = due > now || lane.queue.length > 0;
    this.enqueue(lane, due, length, () => {
      const isLost = this.isUnplugged && early < length;
      if (arrives && !isLost && early < length) this.ends.pass(direction, sent.subarray(early));
      const time = waits ? this.clock.elapsed : Math.max(last, lane.latest);
      lane.latest = time;
      const marks = faults | (isLost ? FAULT_BITS.unplug : 0);
      this.transcript.frame(direction, recorded, boundary, time - (last - first), time, isMasked, marks);
      if (this.isUnplugged || !(faults & FAULT_BITS.unplug)) return;
      this.isUnplugged = true;
      this.ends.unplug(direction);
    });
  }

  private enqueue(lane: Lane, due: number, length: number, go: () => void): void {
    lane.backlog += length;
    if (lane.queue.push({ due, length, go }) === 1) this.advance(lane);
  }

  private advance(lane: Lane, time = this.clock.elapsed): void {
    const { queue } = lane;
    // A step stays in the queue while it runs, so that the frames which it ends go behind it.
    for (; queue.length > 0 && queue[0].due <= time; queue.shift()) {
      lane.backlog -= queue[0].length;
      queue[0].go();
    }
    lane.timer?.stop();
    if (queue.length === 0) return;
    const later = (): void => {
      this.advance(lane);
      this.ends.drained();
    };
    lane.timer ??= timerOf(this.clock, later);
    lane.timer.restart((queue[0].due - time) / 1e6);
  }
}
