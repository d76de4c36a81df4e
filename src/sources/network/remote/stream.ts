// The frames of one session, as a tap that can be merged with others.

import { setTimeout as sleep } from 'node:timers/promises';
import type { CaptureInterface } from '../../../capfile/frame.ts';
import { now, timeOfDay } from '../../../lifetime/clock.ts';
import type { Sink } from '../../kit/source.ts';
import { directionOf } from '../direction.ts';
import { PipeTap } from '../live/taps/pipe-tap.ts';
import { type FrameSink, sinceOrigin, tapClock } from '../live/taps/tap.ts';
import { FarFailure } from './failure.ts';
import type { Job } from './far-script.ts';
import { OwnStreamProbe } from './own-stream.ts';
import { type ClockReading, Session, type Transport } from './session.ts';

/** How long each far program lets its kernel hold a frame, with some to spare. */
const HOLD_MS: Readonly<Record<string, number>> = { tcpdump: 1150, dumpcap: 600, devcap: 700 };
const IMMEDIATE_HOLD_MS = 100;
/** How long other streams wait for one that is stalled or slow. */
const MOST_LAG_MS = 2000;
/** A stream that has kept us waiting this much longer than we have kept it is slow by itself, not through us. */
const SLOW_MS = 500;
/** How long a stop waits for a far side that says nothing. */
const STOP_PATIENCE_MS = 5000;
/** How long a halted program may go on sending. On a slow link, what was on its way takes most of that. */
const END_PATIENCE_MS = 45_000;
/** A clock that is certainly off by more than this is allowed for when streams are merged. */
const SKEW_MS = 100;
const CONGESTION_POLL_MS = 20;
/** A frame from this long before those that have come, or after its own arrival, shows a step of the far clock. */
const STEP_MS = 1000;

/** Whether a clock is certainly off ours by more than `marginMs`. */
function isOff(clock: ClockReading | undefined, marginMs: number): clock is ClockReading {
  return clock !== undefined && Math.abs(clock.offset) > clock.error + marginMs;
}

export class FarStream extends PipeTap {
  /** Gives the trace's interface for one of the far side's. */
  adopt: (far: CaptureInterface) => CaptureInterface = (far) => far;
  /** Gets what a far devcap tells its user. */
  onMessage: (line: string) => void = () => {};
  /** Why it ended, unless it was stopped or came to its end. */
  cause: FarFailure | undefined;
  /** As it was when the stream began. */
  clock: ClockReading | undefined;
  protected override frameTime = tapClock.read();
  private sink: Sink | undefined;
  private readonly probe = new OwnStreamProbe(
    (bytes) => this.isHalted || this.session.probe(bytes),
    () => tapClock.read() / 1e6,
  );
  private readonly adopted = new Map<CaptureInterface, CaptureInterface>();
  /** Saves each frame the look-up. */
  private lastInterface: { readonly far: CaptureInterface; readonly own: CaptureInterface } | undefined;
  private readonly messages: string[] = [];
  /** Nanoseconds by which far timestamps are ahead of tap time, and by which a frame may seem early or late. */
  private lead = 0;
  private slack = 0;
  /** Milliseconds to take off each timestamp. */
  private correction = 0;
  private hasStepped = false;
  private filledAt = now();
  /** The tap time of the last read, before which its frames were captured. */
  private latest = 0;
  private slownessMs = 0;
  private stoppedAt: number | undefined;
  /** The far timestamp after which frames are too late for a stop. */
  private lastTimestamp = Number.POSITIVE_INFINITY;
  private isHalted = false;
  /** Since when the far program has had the time to end. */
  private endingSince = 0;

  private constructor(
    readonly session: Session,
    readonly job: Job,
  ) {
    super(session.output());
    session.onTick = (lines) => this.tick(lines);
    session.onContainerGone = () => {
      this.cause ??= new FarFailure('passing', 'the container has stopped');
      this.stop();
    };
  }

  /** Resolves once the far side is capturing. */
  static async open(transport: Transport, job: Job, signal: AbortSignal): Promise<FarStream> {
    signal.throwIfAborted();
    const session = new Session(transport, job);
    const stream = new FarStream(session, job);
    const kill = (): void => session.kill();
    signal.addEventListener('abort', kill);
    try {
      if (!(await stream.begin())) {
        const failure = stream.damage ? undefined : await session.ended;
        throw failure ?? new FarFailure('mistaken', stream.damage ?? 'it ended without a capture');
      }
      const clock = await Promise.race([session.started, session.ended.then(() => undefined)]);
      if (session.startup.overdue) throw await session.ended;
      session.startup.succeed();
      stream.clock = clock;
      if (job.options['correct-clocks'] && isOff(clock, 0)) stream.correction = Math.round(clock.offset);
      stream.setLead(clock);
      return stream;
    } finally {
      signal.removeEventListener('abort', kill);
    }
  }

  get isSkewed(): boolean {
    return isOff(this.clock, SKEW_MS);
  }

  get isCorrected(): boolean {
    return this.correction !== 0;
  }

  /** Our time of day, up to which all frames have come. */
  get completeUntil(): number {
    return timeOfDay() - (tapClock.read() - this.watermark) / 1e6;
  }

  /** Adds the interfaces that are known by now. */
  attach(sink: Sink): void {
    this.sink = sink;
    this.tick([]);
    this.ready();
    for (const far of this.interfaces) this.declared(far);
  }

  nextTime(present: number): number {
    if (this.hasFrame) return this.frameTime;
    const { waitingSince } = this.session;
    const isSlow = waitingSince !== undefined && this.slownessMs + now() - waitingSince > SLOW_MS;
    return isSlow ? Math.max(this.watermark, present - MOST_LAG_MS * 1e6) : this.watermark;
  }

  /**
   * tcpdump abandons what its kernel holds when it is signalled, and what it is in the middle of writing. So it runs on
   * until the stream has passed this moment. A far devcap sees to that itself.
   */
  stop(): void {
    this.stoppedAt ??= now();
    if (this.job.run || this.sink?.isFull) this.halt();
    else void this.session.clock().then((clock) => this.setLastTimestamp(clock));
  }

  close(): void {
    this.session.kill();
  }

  protected accept(): boolean {
    const { timestamp } = this;
    const time = timestamp - this.lead;
    if (time > this.latest + this.slack || time < this.frameTime - this.slack) {
      // Until the far clock has been read again, the frame is taken to be as early as it can be.
      this.frameTime = Math.min(this.frameTime, this.latest);
      this.lead = timestamp - this.frameTime;
      this.hasStepped = true;
    } else this.frameTime = time;
    // Both clocks must say so, or a step back just before the stop would cost the frames before it.
    if (timestamp <= this.lastTimestamp || this.frameTime <= tapClock.at(this.stoppedAt ?? 0)) return true;
    this.halt();
    return false;
  }

  protected write(sink: FrameSink): void {
    const { frame, correction } = this;
    const far = frame.interface;
    if (far !== this.lastInterface?.far) this.lastInterface = { far, own: this.declared(far) };
    frame.interface = this.lastInterface.own;
    if (correction !== 0) {
      const nanoseconds = frame.nanoseconds - (correction % 1000) * 1e6;
      const carry = Math.floor(nanoseconds / 1e9);
      frame.seconds += carry - Math.trunc(correction / 1000);
      frame.nanoseconds = nanoseconds - carry * 1e9;
    }
    if (!this.job.run) frame.flags = directionOf(frame, this.session.mac);
    const port = this.probe.portIn(frame, this.frameTime / 1e6);
    sink.write(frame);
    frame.interface = far;
    if (port === undefined) return;
    const advice = `leave it out with -f "not tcp port ${port}"`;
    this.cause ??= new FarFailure(
      'refused',
      `stopped, since the capture records its own connection and would grow without end; ${advice}`,
    );
    this.halt();
  }

  protected override declared(far: CaptureInterface): CaptureInterface {
    let adopted = this.adopted.get(far);
    if (adopted === undefined) {
      adopted = this.adopt(far);
      this.adopted.set(far, adopted);
      if (!this.job.run) this.sink?.awaitDrops?.(adopted, 1);
    }
    return adopted;
  }

  /** They go straight to the sink, since a far devcap has them for several interfaces. */
  protected override dropped(count: number, far: CaptureInterface): void {
    this.sink?.dropped(this.declared(far), count);
  }

  protected override async read(needed: number): Promise<boolean> {
    const { sink } = this;
    // The merger no longer waits for the reader once the capture is stopping, and the far buffers are large.
    while (sink?.congested && sink.signal.aborted && !sink.isFull) await sleep(CONGESTION_POLL_MS);
    const began = now();
    const isRead = await super.read(needed);
    const busyMs = began - this.filledAt;
    this.filledAt = now();
    this.slownessMs = Math.min(2 * SLOW_MS, Math.max(0, this.slownessMs + this.filledAt - began - busyMs));
    this.latest = tapClock.read();
    this.frameTime = this.watermark;
    return isRead;
  }

  protected async finish(): Promise<void> {
    const { session } = this;
    const failure = await session.ended;
    if (this.damage) this.cause ??= new FarFailure('passing', this.damage);
    this.countLastDrops(session.startup.lines);
    if (this.hasDropCount) for (const each of this.adopted.values()) this.sink?.awaitDrops?.(each, -1);
    const wasHaltedWell = this.isHalted && (this.hasDropCount || this.sink?.isFull);
    if (!wasHaltedWell) this.cause ??= failure;
    if (!this.job.run && !this.isHalted) this.cause ??= new FarFailure('passing', `${session.tool} has ended`);
  }

  private get holdMs(): number {
    const { tool } = this.session;
    return this.job.options.immediate && tool === 'tcpdump' ? IMMEDIATE_HOLD_MS : (HOLD_MS[tool] ?? 0);
  }

  /** The tap time up to which all frames have come. */
  private get watermark(): number {
    return Math.max(this.frameTime, tapClock.at(this.session.quietAt - this.holdMs));
  }

  /** Clocks that may be right are taken to be, so that their streams are merged by their very timestamps. */
  private setLead(clock: ClockReading | undefined): void {
    tapClock.read();
    this.lead = tapClock.lead + (isOff(clock, this.isCorrected ? 0 : SKEW_MS) ? Math.round(clock.offset) * 1e6 : 0);
    this.slack = (STEP_MS + (clock?.error ?? 0)) * 1e6;
  }

  private setLastTimestamp(clock: ClockReading | undefined): void {
    this.lastTimestamp = Math.min(this.lastTimestamp, sinceOrigin(clock?.latest ?? 0));
  }

  private async followStep(): Promise<void> {
    this.hasStepped = false;
    const { stoppedAt } = this;
    const clock = await this.session.clock();
    if (clock === undefined) return;
    const { lead } = this;
    this.setLead(clock);
    this.frameTime = Math.min(this.frameTime + lead - this.lead, this.latest);
    if (stoppedAt !== undefined) this.setLastTimestamp(clock);
  }

  private halt(): void {
    if (this.isHalted) return;
    this.session.stop();
    this.endingSince = now();
    this.isHalted = true;
  }

  private tick(lines: readonly string[]): void {
    if (this.job.run) this.messages.push(...lines);
    if (this.sink) for (const line of this.messages.splice(0)) this.onMessage(line);
    if (this.hasStepped) void this.followStep();
    const { session, stoppedAt } = this;
    if (stoppedAt === undefined) return;
    if (session.quietAt - this.holdMs >= stoppedAt || this.sink?.isFull) this.halt();
    if (!this.isHalted || this.sink?.congested) this.endingSince = now();
    const isSilent = now() - Math.max(stoppedAt, session.quietAt, session.waitingSince ?? now()) > STOP_PATIENCE_MS;
    // A backlog may take long to come, but its frames are from before the stop. A far devcap sends it after the halt.
    const isWanted = !this.isHalted || (this.job.run && !this.sink?.isFull);
    const goesOn = isWanted
      ? this.frameTime > tapClock.at(stoppedAt + STOP_PATIENCE_MS)
      : now() - this.endingSince > END_PATIENCE_MS;
    if (isSilent || goesOn) {
      session.kill(new FarFailure('passing', 'it did not answer the stop'));
    }
  }
}
