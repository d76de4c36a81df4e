// How records reach devcap: a ring in memory that both processes map. Writing one takes no system call, and what was
// written is there even after the tracer is killed.
import { fstatSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { now } from '../lifetime/clock.ts';
import { writeSome } from '../linux/fd-io.ts';
import { mapShared, openSharedMemory } from '../linux/shared-memory.ts';

/** The tracer's descriptors: a pipe on which it wakes devcap, and the ring. */
export const BELL_FD = 1;
export const RING_FD = 3;

/** The words after the ring. Each process writes to a cache line of its own. */
const Control = { written: 0, losses: 2, read: 16, wantsBell: 32, expectsChild: 33, shared: 34, tallies: 64 } as const;
const CONTROL_BYTES = 4096;
/** A record starts with its length, its kind and its time. */
const HEADER_BYTES = 16;
/** Kinds from 0 up are the observers'. */
const Kind = { padding: -1, loss: -2, message: -3, notice: -4 } as const;
/** How long a traced program is held for a reader that has stalled, before records are given up. */
const PATIENCE_MS = 250;
const REPLY_MS = 5000;
const BELL = Uint8Array.of(0);
const sleeper = new Int32Array(new SharedArrayBuffer(4));

/** What the tracer itself tells devcap. */
export type Notice =
  | { readonly kind: 'attached'; readonly pids: readonly number[]; readonly refusals: readonly string[] }
  | { readonly kind: 'warning' | 'unseen' | 'failed'; readonly text: string };

/** Times are in nanoseconds on the capture's clock. */
export interface RecordHandler<Message = never> {
  /** The bytes are valid during the call, and may be changed. */
  record(kind: number, time: number, bytes: Buffer, start: number, end: number): void;
  message?(message: Message, time: number): void;
  /** Of the `bytes`, programs read `readBytes`, and wrote the others. */
  lost(frames: number, bytes: number, time: number, readBytes: number): void;
}

const aligned = (length: number): number => (length + HEADER_BYTES - 1) & -HEADER_BYTES;

/** `size` is a power of two, and at least four times the longest record. */
export function openRing(size: number): number {
  return openSharedMemory('devcap-tracer', size + CONTROL_BYTES);
}

class Ring {
  /** Two views of the ring. Each record starts at a multiple of 16 bytes. */
  readonly bytes: Buffer;
  readonly doubles: Float64Array;
  /** Counts that an observer keeps for its source, which outlive the tracer. */
  readonly tallies: Float64Array;
  protected readonly size: number;
  protected readonly words: Int32Array;
  protected readonly control: Int32Array;
  /** Frames, bytes, and bytes that were read, lost since the start. */
  protected readonly losses: Float64Array;
  /** The bytes that this end has passed, modulo 2³². */
  protected position = 0;

  constructor(fd: number) {
    this.size = fstatSync(fd).size - CONTROL_BYTES;
    const memory = mapShared(fd, this.size + CONTROL_BYTES);
    this.bytes = Buffer.from(memory, 0, this.size);
    this.words = new Int32Array(memory);
    this.doubles = new Float64Array(memory);
    this.control = new Int32Array(memory, this.size);
    this.tallies = new Float64Array(memory, this.size + 4 * Control.tallies);
    this.losses = new Float64Array(memory, this.size + 4 * Control.losses, 3);
  }

  /** Set by devcap while it starts the command, which tells that from its other children. */
  get expectsChild(): boolean {
    return Atomics.load(this.control, Control.expectsChild) !== 0;
  }

  set expectsChild(value: boolean) {
    Atomics.store(this.control, Control.expectsChild, Number(value));
  }

  /** A number that a source and its observer share. Unlike a record, it can go either way, and is never lost. */
  get shared(): number {
    return Atomics.load(this.control, Control.shared);
  }

  set shared(value: number) {
    Atomics.store(this.control, Control.shared, value);
  }

  protected get offset(): number {
    return this.position & (this.size - 1);
  }
}

/** The tracer's end. */
export class RecordWriter<Message = never> extends Ring {
  private isLosing = false;
  private readonly warned = new Set<string>();

  /** `origin` is the start of the capture's clock, by `now`. */
  constructor(
    fd: number,
    private readonly origin: number,
  ) {
    super(fd);
  }

  get now(): number {
    return (now() - this.origin) * 1e6;
  }

  /**
   * Where in `bytes` a record of up to `length` bytes can be put, for `commit`. If devcap has stalled it gives -1, and
   * counts a frame with `dataBytes` as lost.
   */
  reserve(length: number, dataBytes = 0, isRead = false): number {
    if (this.isLosing && this.free >= this.size / 2) {
      this.isLosing = false;
      this.reportLosses();
    }
    const at = this.isLosing ? -1 : this.makeRoom(length);
    if (at < 0) this.count(dataBytes, isRead);
    return at;
  }

  /** Hands the reserved record over. */
  commit(kind: number, time: number, length: number): void {
    const { offset, control } = this;
    this.words[offset >> 2] = length;
    this.words[(offset >> 2) + 1] = kind;
    this.doubles[(offset >> 3) + 1] = time;
    this.position = (this.position + HEADER_BYTES + aligned(length)) | 0;
    Atomics.store(control, Control.written, this.position);
    if (Atomics.load(control, Control.wantsBell) && Atomics.exchange(control, Control.wantsBell, 0)) {
      writeSome(BELL_FD, BELL);
    }
  }

  /** For what is rare: any value that can be cloned. It gives false if that was lost. */
  send(message: Message, time = this.now): boolean {
    return this.sendValue(Kind.message, message, time);
  }

  notify(notice: Notice): void {
    this.sendValue(Kind.notice, notice, this.now);
  }

  /** Once for each text, unless that was lost. */
  warn(text: string): void {
    if (!this.warned.has(text) && this.sendValue(Kind.notice, { kind: 'warning', text }, this.now))
      this.warned.add(text);
  }

  /** Waits until devcap has dealt with all that was written, unless it has stalled. */
  awaitReader(): void {
    for (const since = now(); this.free < this.size && now() - since < REPLY_MS; ) Atomics.wait(sleeper, 0, 0, 0.02);
  }

  /** Counts a frame that could not be seen. */
  lose(dataBytes: number, isRead = false): void {
    this.count(dataBytes, isRead);
    if (!this.isLosing) this.reportLosses();
  }

  private count(dataBytes: number, isRead: boolean): void {
    this.losses[0]++;
    this.losses[1] += dataBytes;
    if (isRead) this.losses[2] += dataBytes;
  }

  private sendValue(kind: number, value: unknown, time: number): boolean {
    const body = serialize(value);
    const at = this.reserve(body.length);
    if (at >= 0) this.commit(kind, time, body.copy(this.bytes, at));
    return at >= 0;
  }

  private reportLosses(): void {
    const at = this.makeRoom(this.losses.byteLength);
    if (at < 0) return;
    this.doubles.set(this.losses, at >> 3);
    this.commit(Kind.loss, this.now, this.losses.byteLength);
  }

  private get free(): number {
    return this.size - ((this.position - Atomics.load(this.control, Control.read)) | 0);
  }

  private makeRoom(length: number): number {
    const needed = HEADER_BYTES + aligned(length);
    if (needed > this.size / 2) return -1;
    // A record does not wrap.
    const rest = this.size - this.offset;
    const padding = needed > rest ? rest : 0;
    if (this.free < padding + needed && !this.awaitRoom(padding + needed)) return -1;
    if (padding > 0) this.commit(Kind.padding, 0, padding - HEADER_BYTES);
    return this.offset + HEADER_BYTES;
  }

  private awaitRoom(needed: number): boolean {
    let { free } = this;
    for (let since = now(); free < needed && !this.isLosing; ) {
      Atomics.wait(sleeper, 0, 0, 1);
      if (this.free > free) [free, since] = [this.free, now()];
      else this.isLosing = now() - since > PATIENCE_MS;
    }
    return !this.isLosing;
  }
}

/** devcap's end. */
export class RecordReader extends Ring {
  private readonly reported = new Float64Array(3);

  get isEmpty(): boolean {
    return Atomics.load(this.control, Control.written) === this.position;
  }

  /** Whether so much is waiting that the tracer could soon have to wait for room. */
  get isFilling(): boolean {
    return ((Atomics.load(this.control, Control.written) - this.position) | 0) > this.size / 8;
  }

  /** Has the tracer ring at its next record. It gives false if one has come meanwhile. */
  askForBell(): boolean {
    Atomics.store(this.control, Control.wantsBell, 1);
    return this.isEmpty;
  }

  /** Hands the next record on, or gives it if it is a notice. The ring must not be empty. */
  next<Message>(handler?: RecordHandler<Message>): Notice | undefined {
    const { offset, bytes } = this;
    const length = this.words[offset >> 2];
    const kind = this.words[(offset >> 2) + 1];
    const time = this.doubles[(offset >> 3) + 1];
    const start = offset + HEADER_BYTES;
    let notice: Notice | undefined;
    if (kind >= 0) handler?.record(kind, time, bytes, start, start + length);
    else if (kind === Kind.message) handler?.message?.(this.valueAt(start, length) as Message, time);
    else if (kind === Kind.notice) notice = this.valueAt(start, length) as Notice;
    else if (kind === Kind.loss && handler) this.takeLosses(handler, time, this.doubles.subarray(start >> 3));
    this.position = (this.position + HEADER_BYTES + aligned(length)) | 0;
    Atomics.store(this.control, Control.read, this.position);
    return notice;
  }

  /** Reports the losses that no record has told of. */
  takeLosses<Message>(handler: RecordHandler<Message>, time: number, totals = this.losses): void {
    const [frames, bytes, readBytes] = this.reported.map((before, index) => totals[index] - before);
    if (frames > 0) handler.lost(frames, bytes, time, readBytes);
    this.reported.set(totals.subarray(0, this.reported.length));
  }

  private valueAt(start: number, length: number): unknown {
    // A typed array in the value points into what it was read from.
    return deserialize(Buffer.from(this.bytes.subarray(start, start + length)));
  }
}
