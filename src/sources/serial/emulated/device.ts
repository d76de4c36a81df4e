import type { LineSettings } from '../../../protocols/devices/serial/line-settings.ts';
import type { Random } from '../../../support/random.ts';
import type { Timer } from '../line/idle-timer.ts';
import type { Voice } from './voice.ts';

/** The silence that ends a request which the device does not know. */
export const QUIET_MS = 100;
const MOST_PENDING = 1 << 16;
/** Anything shorter turns up by chance inside other bytes. */
const SHORTEST_FIND = 4;
/** A pattern cannot say that it has begun, so the last bytes are searched again when more come. */
const SEARCHED_AGAIN = 256;
/** How much of what a device has said can hold a prompt. */
export const PROMPT_BYTES = 256;
export const NO_BYTES = Buffer.alloc(0);

/** What a program can do to a device, other than write. */
export const SIGNALS = ['open', 'break', 'dtr-low', 'dtr-high', 'rts-low', 'rts-high'] as const;
export type Signal = (typeof SIGNALS)[number];

export const isLineEnd = (byte: number): boolean => byte === 0x0d || byte === 0x0a;
export const isText = (byte: number): boolean => (byte >= 0x20 && byte < 0x7f) || byte === 0x09;

/** What the first of some bytes are: a whole request, or without `take` the start of one. */
export interface Reading {
  readonly length: number;
  /** How long to wait for bytes that would make it another. */
  readonly waitMs: number;
  /** Answers it. `echoed` bytes of it have been sent back already. */
  take?(echoed: number): void;
}

export const BEGUN: Reading = { length: 0, waitMs: Number.POSITIVE_INFINITY };

/** What the built-in client does after a pause. */
export interface Move {
  readonly pauseMs: number;
  readonly act?: Uint8Array | Signal;
}

/** A request, with the last that the device said before it, which may have asked for a password. */
export interface Quote {
  readonly bytes: Buffer;
  readonly prompt?: Uint8Array;
}

export interface Complaints {
  said(bytes: Uint8Array): void;
  /** The device has understood a request. */
  answered(): void;
  /** `known` gives the requests to compare it with. */
  unknown(request: Buffer, known: () => readonly Quote[], isIncomplete: boolean): void;
  outOfOrder(request: Quote, expected: Quote | undefined, number: number): void;
  unmade(count: number, total: number, first: Quote): void;
}

/** A recording or a script, as it is before it runs. */
export interface Part {
  /** "the recording". */
  readonly title: string;
  /** The port's name, in a recording. */
  readonly path?: string;
  readonly line: LineSettings;
  /** The modem lines that the device has raised. */
  readonly inputs?: number;
  readonly decodeAs?: string;
  play(stage: Stage): Device;
  moves(random: Random, goesOn: boolean): Iterator<Move, void>;
}

export interface Stage {
  readonly voice: Voice;
  readonly complaints: Complaints;
  /** The settings of the moment. */
  readonly line: LineSettings;
  readonly inputs: number;
  /** Whether DTR, RTS and breaks reach the device. */
  readonly hasSignals: boolean;
  /** Whether the requests are to come in their recorded order. */
  readonly isStrict: boolean;
}

/** Finds the requests in a program's bytes, however it splits or joins its writes, and goes on after unknown ones. */
export abstract class Device {
  /** Whether the pending bytes came in one write. */
  protected isOneWrite = true;
  private pending: Buffer = NO_BYTES;
  /** Where, among those, a pause or a write of its own suggests a new request. */
  private starts: number[] = [];
  /** No known request starts before this. */
  private searched = 0;
  private echoed = 0;
  private heardAt = 0;
  private readonly timer: Timer;

  constructor(protected readonly stage: Stage) {
    this.timer = stage.voice.clock.timer(() => this.settle('pause'));
  }

  abstract signal(signal: Signal): void;
  /** `isLikely` is false for a search inside other bytes, which must be cheap. */
  protected abstract read(bytes: Buffer, isLikely: boolean): Reading | undefined;
  /** Whether the device sends back an unfinished request as it comes. */
  protected abstract echoes(bytes: Buffer): boolean;
  protected abstract miss(request: Buffer, isIncomplete: boolean, echoed: number): void;

  hear(bytes: Uint8Array): void {
    const now = this.stage.voice.clock.ms;
    this.isOneWrite = this.pending.length === 0;
    if (!this.isOneWrite && (bytes.length > 1 || now - this.heardAt > QUIET_MS)) this.starts.push(this.pending.length);
    this.heardAt = now;
    this.pending = Buffer.concat([this.pending, bytes]);
    this.settle('write');
  }

  /** No more is coming for now, or at the `end` ever. */
  settle(cause: 'write' | 'pause' | 'end'): void {
    for (let isLate = cause !== 'write'; this.pending.length > 0; isLate = cause === 'end') {
      const { pending, echoed } = this;
      const reading = this.read(pending, true);
      if (reading?.take && (isLate || reading.waitMs === 0)) {
        this.consume(reading.length);
        this.stage.complaints.answered();
        reading.take(Math.min(echoed, reading.length));
        continue;
      }
      const mayWait = cause !== 'end' && pending.length < MOST_PENDING;
      if (reading && mayWait && (!isLate || reading === BEGUN)) return void this.wait(reading.waitMs);
      const next = this.nextStart(isLate);
      // A person may take any time to finish a line.
      if (next === undefined && mayWait && pending.every(isText)) return void this.wait(BEGUN.waitMs);
      if (next === undefined && mayWait && !isLate) return void this.wait(QUIET_MS);
      this.skip(next ?? pending.length, reading !== undefined && next === undefined);
    }
    this.timer.stop();
  }

  /** Each line of the bytes is a request of its own. */
  private skip(length: number, isIncomplete: boolean): void {
    const { pending, echoed } = this;
    this.consume(length);
    for (const { 0: text, index } of pending.toString('latin1', 0, length).matchAll(/[\r\n]*[\t -~]+[\r\n]+|.+/gs))
      this.miss(
        Buffer.from(text, 'latin1'),
        isIncomplete && index + text.length === length,
        Math.max(0, echoed - index),
      );
  }

  private wait(ms: number): void {
    const { pending } = this;
    if (Number.isFinite(ms)) this.timer.restart(ms);
    else this.timer.stop();
    if (this.echoed === pending.length || !this.echoes(pending)) return;
    this.stage.voice.say('answer', [{ at: 0, bytes: pending.subarray(this.echoed) }]);
    this.echoed = pending.length;
  }

  /** Where a known request starts, behind bytes that are none. */
  private nextStart(isLate: boolean): number | undefined {
    const { pending } = this;
    const starts = new Set(this.starts);
    const from = this.searched;
    let isInText = true;
    this.searched = Math.max(from, pending.length - SEARCHED_AGAIN);
    for (let at = 1; at < pending.length; at++) {
      const before = pending[at - 1];
      isInText &&= isText(before) || isLineEnd(before);
      const isLikely = starts.has(at) || (isInText && isLineEnd(before));
      if (at < from || (isInText && !isLikely)) continue;
      const reading = this.read(pending.subarray(at), isLikely);
      if (!reading) continue;
      if (!reading.take) this.searched = Math.min(this.searched, at);
      const endsWrite = reading.length > 1 && at + reading.length === pending.length;
      if (reading.take ? isLikely || endsWrite || reading.length >= SHORTEST_FIND : isLikely && isLate) return at;
    }
    return undefined;
  }

  private consume(length: number): void {
    this.pending = this.pending.subarray(length);
    this.echoed = Math.max(0, this.echoed - length);
    this.searched = 0;
    if (this.starts.length > 0) this.starts = this.starts.flatMap((at) => (at > length ? at - length : []));
  }
}
