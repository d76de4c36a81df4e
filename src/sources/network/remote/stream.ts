// The frames of one session, as a tap that can be merged with others.
import { setTimeout as sleep } from 'node:timers/promises';
import { ChunkSource } from '../../../capfile/byte-source.ts';
import { createParser } from '../../../capfile/file-reader.ts';
import { type CaptureInterface, Frame } from '../../../capfile/frame.ts';
import { Block, ISB_IFDROP, OPT_ENDOFOPT } from '../../../capfile/pcapng.ts';
import { PcapngParser } from '../../../capfile/pcapng-parser.ts';
import { ReadWindow } from '../../../capfile/read-window.ts';
import { DamagedTrace, type RecordParser } from '../../../capfile/record-parser.ts';
import type { Sink } from '../../kit/source.ts';
import { type Tap, TIME_ORIGIN } from '../live/taps/tap.ts';
import { FarFailure } from './failure.ts';
import type { Job } from './far-script.ts';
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
/** A clock that is certainly off by more than this is allowed for when streams are merged. */
const SKEW_MS = 100;
const CONGESTION_POLL_MS = 20;
const PCAP_HEADER_BYTES = 24;
const ISB_HEADER_BYTES = 20;
const MOST_BATCH_FRAMES = 1024;
const pause = (): boolean => false;

const tapTime = (milliseconds: number): number => (milliseconds - 1000 * TIME_ORIGIN) * 1e6;

/** The count of drops in a statistics block, as devcap writes it. */
function dropsIn({ window: { view }, blockStart, blockLength }: PcapngParser): number {
  const end = blockStart + blockLength - 12;
  for (let at = blockStart + ISB_HEADER_BYTES; at < end && view.getUint16(at, true) !== OPT_ENDOFOPT; ) {
    if (view.getUint16(at, true) === ISB_IFDROP) return Number(view.getBigUint64(at + 4, true));
    at += 4 + ((view.getUint16(at + 2, true) + 3) & ~3);
  }
  return 0;
}

export class FarStream implements Tap {
  onChange: () => void = () => {};
  /** Gives the trace's interface for one of the far side's. */
  adopt: (far: CaptureInterface) => CaptureInterface = (far) => far;
  /** Gets what a far devcap tells its user. */
  onMessage: (line: string) => void = () => {};
  ended = false;
  /** Why it ended, unless it was stopped or came to its end. */
  cause: FarFailure | undefined;
  clock: ClockReading | undefined;
  readonly session: Session;
  private readonly frame = new Frame();
  private readonly window: ReadWindow;
  private parser: RecordParser | undefined;
  private sink: Sink | undefined;
  private readonly adopted = new Map<CaptureInterface, CaptureInterface>();
  private readonly reportedDrops = new Map<CaptureInterface, number>();
  private readonly messages: string[] = [];
  private hasFrame = false;
  private isFilling = false;
  /** Tap times: of the frame at hand or else the last one, and of the far clock's lead over ours. */
  private frameTime = tapTime(Date.now());
  private skew = 0;
  /** Milliseconds to take off each timestamp. */
  private correction = 0;
  private filledAt = Date.now();
  private slownessMs = 0;
  private stoppedAt: number | undefined;
  /** The tap time after which frames are too late for a stop. */
  private lastTime = Number.POSITIVE_INFINITY;
  private isHalted = false;

  private constructor(
    transport: Transport,
    private readonly job: Job,
  ) {
    this.session = new Session(transport, job);
    this.window = new ReadWindow(new ChunkSource(this.session.output()));
    this.session.onTick = (lines) => this.tick(lines);
    this.session.onContainerGone = () => {
      this.cause ??= new FarFailure('passing', 'the container has stopped');
      this.stop();
    };
  }

  /** Resolves once the far side is capturing. */
  static async open(transport: Transport, job: Job, signal: AbortSignal): Promise<FarStream> {
    signal.throwIfAborted();
    const stream = new FarStream(transport, job);
    const { session, window, frame } = stream;
    const kill = (): void => session.kill();
    signal.addEventListener('abort', kill);
    try {
      const clock = Promise.race([session.started.then(() => session.clock()), session.ended.then(() => undefined)]);
      if (!(await window.fill(PCAP_HEADER_BYTES))) {
        throw (await session.ended) ?? new FarFailure('mistaken', 'it ended without a capture');
      }
      stream.parser = createParser(window, frame);
      if (!stream.parser) throw new FarFailure('mistaken', 'what came back is not a capture');
      stream.setClock(await clock);
      return stream;
    } catch (error) {
      kill();
      throw error;
    } finally {
      signal.removeEventListener('abort', kill);
    }
  }

  /** Whether the far clock is certainly well off ours. */
  get isSkewed(): boolean {
    return this.clock !== undefined && Math.abs(this.clock.offset) > this.clock.error + SKEW_MS;
  }

  get isCorrected(): boolean {
    return this.correction !== 0;
  }

  /** Our time of day, up to which all frames have come. */
  get completeUntil(): number {
    return Math.max(this.frameTime / 1e6 + 1000 * TIME_ORIGIN, this.session.quietAt - this.holdMs);
  }

  /** Adds the interfaces that are known by now. */
  attach(sink: Sink): void {
    this.sink = sink;
    const { parser } = this;
    if (parser instanceof PcapngParser) parser.onOtherBlock = () => this.readBlock(parser);
    this.tick([]);
    this.ready();
    for (const far of parser?.interfaces ?? []) this.interfaceFor(far);
  }

  ready(): boolean {
    if (this.hasFrame || this.isFilling || !this.parser) return this.hasFrame;
    const { frame } = this;
    let needed: number;
    try {
      needed = this.parser.parse(pause);
    } catch (error) {
      if (!(error instanceof DamagedTrace)) throw error;
      this.session.kill(new FarFailure('passing', `its stream is damaged: ${error.message}`));
      needed = Number.POSITIVE_INFINITY;
    }
    if (needed === 0) {
      this.frameTime = (frame.seconds - TIME_ORIGIN) * 1e9 + frame.nanoseconds - this.skew;
      this.hasFrame = this.frameTime <= this.lastTime;
      if (this.hasFrame) return true;
      this.halt();
      needed = Number.POSITIVE_INFINITY;
    }
    void this.fill(needed);
    return false;
  }

  nextTime(now: number): number {
    if (this.hasFrame) return this.frameTime;
    const { waitingSince } = this.session;
    const isSlow = waitingSince !== undefined && this.slownessMs + Date.now() - waitingSince > SLOW_MS;
    const complete = tapTime(this.completeUntil);
    return isSlow ? Math.max(complete, now - MOST_LAG_MS * 1e6) : complete;
  }

  deliver(sink: Sink, _: CaptureInterface, limit: number): void {
    const { frame, correction } = this;
    let room = MOST_BATCH_FRAMES;
    do {
      const far = frame.interface;
      frame.interface = this.interfaceFor(far);
      if (correction !== 0) {
        const nanoseconds = frame.nanoseconds - (correction % 1000) * 1e6;
        const carry = Math.floor(nanoseconds / 1e9);
        frame.seconds += carry - Math.trunc(correction / 1000);
        frame.nanoseconds = nanoseconds - carry * 1e9;
      }
      sink.write(frame);
      frame.interface = far;
      this.hasFrame = false;
    } while (--room > 0 && this.ready() && this.frameTime <= limit);
  }

  /** Drops go straight to the sink, since a far devcap has them for several interfaces. */
  takeDrops(): number {
    return 0;
  }

  /**
   * tcpdump abandons what its kernel holds when it is signalled, and what it is in the middle of writing. So it runs on
   * until the stream has passed this moment. A far devcap sees to that itself.
   */
  stop(): void {
    this.stoppedAt ??= Date.now();
    if (this.job.run || this.sink?.isFull) this.halt();
    else {
      void this.session.clock().then((clock) => {
        const latest = clock?.latest ?? Date.now();
        this.lastTime = Math.min(this.lastTime, tapTime(latest) - this.skew);
      });
    }
  }

  close(): void {
    this.session.kill();
  }

  private get holdMs(): number {
    const { tool } = this.session;
    return this.job.options.immediate && tool === 'tcpdump' ? IMMEDIATE_HOLD_MS : (HOLD_MS[tool] ?? 0);
  }

  private setClock(clock: ClockReading | undefined): void {
    this.clock = clock;
    if (clock === undefined || Math.abs(clock.offset) <= clock.error) return;
    if (this.job.options['correct-clocks']) this.correction = Math.round(clock.offset);
    if (this.isSkewed || this.isCorrected) this.skew = Math.round(clock.offset) * 1e6;
  }

  private interfaceFor(far: CaptureInterface): CaptureInterface {
    let adopted = this.adopted.get(far);
    if (adopted === undefined) {
      adopted = this.adopt(far);
      this.adopted.set(far, adopted);
    }
    return adopted;
  }

  private readBlock(parser: PcapngParser): void {
    const { blockType, blockStart, interfaces, window } = parser;
    if (blockType === Block.interfaceDescription) this.interfaceFor(interfaces[interfaces.length - 1]);
    if (blockType === Block.interfaceStatistics && this.job.run) {
      this.countDrops(interfaces[window.view.getUint32(blockStart + 8, true)], dropsIn(parser));
    }
  }

  private countDrops(far: CaptureInterface | undefined, total: number): void {
    const more = far ? total - (this.reportedDrops.get(far) ?? 0) : 0;
    if (!far || more <= 0) return;
    this.reportedDrops.set(far, total);
    this.sink?.dropped(this.interfaceFor(far), more);
  }

  private halt(): void {
    if (!this.isHalted) this.session.stop();
    this.isHalted = true;
  }

  private tick(lines: readonly string[]): void {
    if (this.job.run) this.messages.push(...lines);
    if (this.sink) for (const line of this.messages.splice(0)) this.onMessage(line);
    const { session, stoppedAt } = this;
    if (stoppedAt === undefined) return;
    if (session.quietAt - this.holdMs >= stoppedAt || this.sink?.isFull) this.halt();
    if (Date.now() - Math.max(stoppedAt, session.quietAt, session.waitingSince ?? Date.now()) > STOP_PATIENCE_MS) {
      session.kill(new FarFailure('passing', 'it did not answer the stop'));
    }
  }

  /** Reads until `needed` bytes are at hand. To need them all is to discard the rest of the stream. */
  private async fill(needed: number): Promise<void> {
    const { window, session, sink } = this;
    const isDiscarding = needed === Number.POSITIVE_INFINITY;
    this.isFilling = true;
    // The merger no longer waits for the reader once the capture is stopping, and the far buffers are large.
    while (sink?.congested && sink.signal.aborted && !sink.isFull) await sleep(CONGESTION_POLL_MS);
    const began = Date.now();
    if (!isDiscarding && (await window.fill(needed))) {
      const now = Date.now();
      this.slownessMs = Math.min(2 * SLOW_MS, Math.max(0, this.slownessMs + now - began - (began - this.filledAt)));
      this.filledAt = now;
      this.isFilling = false;
    } else {
      do window.start = window.end;
      while (await window.fill(1));
      const failure = await session.ended;
      const wasHaltedWell = this.isHalted && (session.drops !== undefined || sink?.isFull);
      if (!wasHaltedWell) this.cause ??= failure;
      if (!this.job.run && !this.isHalted) this.cause ??= new FarFailure('passing', `${session.tool} has ended`);
      this.countDrops(this.parser?.interfaces[0], session.drops ?? 0);
      this.ended = true;
    }
    this.onChange();
  }
}
