import type { BoundaryName, ControlName, DirectionName } from '../../../protocols/devices/serial/frame.ts';
import { characterTime, type LineSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { TwoWayPrompts } from '../../kit/dialogue/two-way-prompts.ts';
import { type LineClock, type Timer, timerOf } from '../line/idle-timer.ts';
import type { TraceOptions } from '../options.ts';
import { type FrameHandler, Framer } from './framer.ts';
import type { Framing } from './framing.ts';
import { parseFraming } from './framing.ts';
import { messagesOf } from './messages.ts';
import type { SerialRecorder } from './recorder.ts';

/** Bytes can wait in a UART's FIFO, and behind a USB adapter's timer, while the line is not silent at all. */
const RECEIVER_DELAY = { characters: 16, ms: 16 } as const;
/** An adapter's timer and the USB's polling are not exact. */
const LATENCY_MARGIN_MS = 4;
/** How many frames may wait for an earlier one before it is cut short. */
const MAX_WAITING = 4096;
const BATCH = { ms: 20, reads: 256 } as const;
const OPPOSITE = { tx: 'rx', rx: 'tx' } as const;

export type Framings = Readonly<Record<DirectionName, Framing>>;

/**
 * Both directions and the line's events, framed and in the order of their times. A frame has the time of its last
 * byte, but a gap shows only later that it was the last, so what happens meanwhile waits for it.
 */
export class Transcript {
  /** Set to get each data frame as it ends. It is then recorded only by `frame`. */
  intercept: ((direction: DirectionName, ...frame: Parameters<FrameHandler>) => void) | undefined;
  private readonly framers: Readonly<Record<DirectionName, Framer>>;
  private readonly timers: Readonly<Record<DirectionName, Timer>>;
  private readonly waiting: { readonly time: number; record(): void }[] = [];
  private readonly batch: Parameters<Transcript['data']>[] = [];
  private readonly batchTimer: Timer;
  private readonly prompts: TwoWayPrompts;

  /**
   * `isUart` says that received bytes come at the line's pace, and not all at once as from a pty. `received` are the
   * directions that come from a port, which on a passive tap are both.
   */
  constructor(
    private readonly recorder: SerialRecorder,
    private readonly clock: LineClock,
    framings: Framings,
    line: LineSettings,
    private readonly isUart: boolean,
    private readonly latencyMs: number = RECEIVER_DELAY.ms,
    private readonly received: readonly DirectionName[] = ['rx'],
  ) {
    const messages = messagesOf(recorder.decodeAs);
    const framer = (direction: DirectionName): Framer =>
      new Framer(
        framings[direction],
        // Behind a pty there may be a port too, with socat or an emulator between.
        received.includes(direction) && (isUart || framings[direction].allowsLatency === true),
        (...frame) => (this.intercept ? this.intercept(direction, ...frame) : this.frame(direction, ...frame)),
        framings[direction].endsAt?.includes(messages.boundary) ? messages : undefined,
      );
    this.timers = { tx: timerOf(clock, () => this.idle('tx')), rx: timerOf(clock, () => this.idle('rx')) };
    this.batchTimer = timerOf(clock, () => this.catchUp());
    this.framers = { tx: framer('tx'), rx: framer('rx') };
    for (const direction of received)
      if (framings[direction].allowsLatency) this.framers[direction].latency = (latencyMs + LATENCY_MARGIN_MS) * 1e6;
    this.prompts = new TwoWayPrompts(recorder.secrets);
    this.pace(line);
    recorder.setLine(line);
  }

  /** Like `data`, but a moment later. Between two turns of a program the caches go cold, so a batch is quicker. */
  dataSoon(direction: DirectionName, bytes: Uint8Array): void {
    const count = this.batch.push([direction, Buffer.from(bytes), this.clock.elapsed]);
    if (count === 1) this.batchTimer.restart(BATCH.ms);
    else if (count === BATCH.reads) this.catchUp();
  }

  data(direction: DirectionName, bytes: Uint8Array, time = this.clock.elapsed): void {
    const [framer, other] = [this.framers[direction], this.framers[OPPOSITE[direction]]];
    if (other.framing.endsOnTurn) other.turn(time);
    if (this.waiting.length > MAX_WAITING) other.flush('limit');
    // A prompt may still be waiting for the end of its frame, so secrets are found in the bytes as they come.
    const masked = this.prompts.mask(bytes, direction === 'tx', time / 1e6);
    framer.push(masked ?? bytes, time, masked !== undefined);
    this.release();
    if (!framer.awaitsGap) return;
    const isDelayed = this.received.includes(direction) && (this.isUart || framer.latency > 0);
    const delay = isDelayed ? RECEIVER_DELAY.characters * framer.characterTime + this.latencyMs * 1e6 : 0;
    this.timers[direction].restart((framer.gap + delay) / 1e6);
  }

  /** No frame has bytes from both sides of a change. */
  settings(line: LineSettings): void {
    this.cut('tx', 'flush');
    this.cut('rx', 'flush');
    this.pace(line);
    this.event((time) => this.recorder.settings(time, line));
  }

  modemLines(lines: number, changed: number): void {
    this.event((time) => this.recorder.modemLines(time, lines, changed));
  }

  program(event: 'open' | 'close'): void {
    this.cut('tx', 'flush');
    this.event((time) => this.recorder.program(time, event));
  }

  /** A program's request ends the frames before it, though a drain says nothing of what is being received. */
  control(name: ControlName): void {
    for (const direction of this.inOrder) if (direction === 'tx' || name !== 'drain') this.cut(direction, 'flush');
    this.event((time) => this.recorder.control(time, name));
  }

  port(event: 'unplug' | 'replug', faults = 0): void {
    for (const direction of this.inOrder) this.cut(direction, 'flush');
    this.event((time) => this.recorder.program(time, event, faults));
  }

  /** Records all that is still held. */
  end(): void {
    for (const direction of this.inOrder) this.cut(direction, 'flush');
    this.recorder.reportLosses();
  }

  private catchUp(): void {
    if (this.batch.length === 0) return;
    this.batchTimer.stop();
    for (const read of this.batch.splice(0)) this.data(...read);
  }

  /** Bytes in the batch show that there was no pause, and start the timer again. */
  private idle(direction: DirectionName): void {
    if (this.batch.some(([each]) => each === direction)) this.catchUp();
    else this.cut(direction, 'gap');
  }

  private get inOrder(): readonly DirectionName[] {
    this.catchUp();
    return this.framers.tx.last <= this.framers.rx.last ? ['tx', 'rx'] : ['rx', 'tx'];
  }

  /** A speed of 0 hangs up, and leaves the characters as long as they were. */
  private pace(line: LineSettings): void {
    if (line.baud > 0) for (const framer of Object.values(this.framers)) framer.characterTime = characterTime(line);
  }

  cut(direction: DirectionName, boundary: BoundaryName): void {
    this.catchUp();
    this.timers[direction].stop();
    this.framers[direction].flush(boundary);
    this.release();
  }

  frame(
    direction: DirectionName,
    bytes: Uint8Array,
    boundary: BoundaryName,
    first: number,
    last: number,
    isMasked: boolean,
    faults = 0,
  ): void {
    const other = this.framers[OPPOSITE[direction]];
    if (this.waiting.length === 0 && !(other.awaitsGap && other.earliestEnd < last)) {
      this.recorder.data(direction, bytes, boundary, first, last, isMasked, faults);
      return;
    }
    const copy = Buffer.from(bytes);
    this.hold(last, () => this.recorder.data(direction, copy, boundary, first, last, isMasked, faults));
  }

  private event(record: (time: number) => void): void {
    this.catchUp();
    const time = this.clock.elapsed;
    if (this.waiting.length > MAX_WAITING) for (const direction of this.inOrder) this.cut(direction, 'limit');
    this.hold(time, () => record(time));
    this.release();
  }

  private hold(time: number, record: () => void): void {
    this.waiting.splice(this.waiting.findLastIndex((earlier) => earlier.time <= time) + 1, 0, { time, record });
  }

  private release(): void {
    if (this.waiting.length === 0) return;
    const unfinished = Object.values(this.framers).filter((framer) => framer.awaitsGap);
    const horizon = Math.min(...unfinished.map((framer) => framer.earliestEnd));
    const due = this.waiting.findLastIndex(({ time }) => time <= horizon) + 1;
    for (const { record } of this.waiting.splice(0, due)) record();
  }
}

/** Wireshark's `modbus` is only the part that RTU and TCP share, and refuses to be called by itself. */
const MODBUS_NAMES = /^modbus[-_.]?(rtu)?$/i;

export function framingsOf(options: TraceOptions): Framings {
  const both = parseFraming('--framing', options.framing);
  const [tx, rx] = (['tx-framing', 'rx-framing'] as const).map((name) => {
    const text = options[name];
    return text === undefined ? both : parseFraming(`--${name}`, text);
  });
  return { tx, rx };
}

export function dissectorOf(options: TraceOptions): string | undefined {
  return options['decode-as']?.replace(MODBUS_NAMES, 'mbrtu');
}
