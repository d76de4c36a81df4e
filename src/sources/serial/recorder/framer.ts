import type { BoundaryName } from '../../../protocols/devices/serial/frame.ts';
import { MASK } from '../../kit/dialogue/prompts.ts';
import type { Framing } from './framing.ts';
import type { Messages } from './messages.ts';

/** Modbus RTU's floor above 19200 bit/s, below which a scheduler's delays would pass for gaps. */
const SHORTEST_GAP = 1.75e6;
/** How much longer the rest of a message is awaited, on a line that is known to carry them. */
const PATIENCE = 100e6;

/** `bytes` are valid only during the call. `first` and `last` are the times of the reads that brought them. */
export type FrameHandler = (
  bytes: Uint8Array,
  boundary: BoundaryName,
  first: number,
  last: number,
  isMasked: boolean,
) => void;

interface Read {
  /** Where its bytes end among those that are held. */
  end: number;
  readonly time: number;
  readonly isMasked: boolean;
  /** What ends a frame after it, unless that is inside a message. */
  boundary?: BoundaryName;
}

/** Cuts one direction's bytes into frames. Times are in nanoseconds, and are given to it. */
export class Framer {
  /** The time of one character on the line. */
  characterTime = 0;
  /** How long bytes can be held back on their way here. */
  latency = 0;
  /** The time of the latest read. */
  last = 0;
  private readonly room: Buffer;
  /** The part of `room` that is in no frame yet. */
  private start = 0;
  private end = 0;
  private reads: Read[] = [];
  /** Whether one of them has a boundary. There can be thousands, and this is asked at every read. */
  private isInterrupted = false;
  /** No message starts among so many of the held bytes. */
  private searched = 0;

  /** `isPaced` says that bytes come from a UART, so that those of one read took their time to arrive. */
  constructor(
    readonly framing: Framing,
    private readonly isPaced: boolean,
    private readonly onFrame: FrameHandler,
    private readonly messages?: Messages,
  ) {
    this.room = Buffer.allocUnsafe(framing.limit);
  }

  /** The silence that ends a frame. */
  get gap(): number {
    return this.plainGap + (this.awaitsRest ? PATIENCE : 0);
  }

  /** Whether it holds a frame that is whole if nothing more comes. */
  get awaitsGap(): boolean {
    return this.end > this.start && this.framing.gap !== undefined;
  }

  /** No frame of the held bytes will have an earlier time. */
  get earliestEnd(): number {
    const mayCutEarlier = this.messages?.isCarried || this.isInterrupted;
    return mayCutEarlier ? (this.reads[0]?.time ?? this.last) : this.last;
  }

  push(bytes: Uint8Array, time: number, isMasked = false): void {
    const { gap, delimiter, length } = this.framing;
    const silence = time - this.last - (this.isPaced ? bytes.length * this.characterTime : 0);
    if (silence >= this.gap) this.flush('gap');
    else if (silence >= this.plainGap) this.interrupt('gap');
    this.last = time;
    for (let at = 0; at < bytes.length; ) at += this.take(bytes.subarray(at), isMasked);
    if (!gap && !delimiter && !length) this.flush('read');
  }

  /** The other side speaks. */
  turn(time: number): void {
    if (time - this.last >= this.gap) this.flush('gap');
    else this.interrupt(time - this.last < this.plainGap ? 'turn' : 'gap');
  }

  flush(boundary: BoundaryName): void {
    this.searched = 0;
    this.cutAtMessages(true);
    this.giveStrays(this.end - this.start, boundary);
  }

  private get held(): Buffer {
    return this.room.subarray(this.start, this.end);
  }

  /** Whether it holds what may be the start of a message. */
  private get awaitsRest(): boolean {
    return this.messages?.isCarried === true && this.searched < this.end - this.start;
  }

  private get plainGap(): number {
    const { gap } = this.framing;
    if (gap === undefined) return Number.POSITIVE_INFINITY;
    const onLine = gap.unit === 'ms' ? gap.amount * 1e6 : Math.max(SHORTEST_GAP, gap.amount * this.characterTime);
    return onLine + this.latency;
  }

  private interrupt(boundary: BoundaryName): void {
    if (this.awaitsRest) {
      this.reads[this.reads.length - 1].boundary ??= boundary;
      this.isInterrupted = true;
    } else this.flush(boundary);
  }

  /** Takes as many bytes as there is room for, and gives their number. */
  private take(bytes: Uint8Array, isMasked: boolean): number {
    const { room, start } = this;
    if (start > 0) {
      room.copyWithin(0, start, this.end);
      for (const read of this.reads) read.end -= start;
      [this.start, this.end] = [0, this.end - start];
    }
    const count = Math.min(bytes.length, room.length - this.end);
    room.set(bytes.subarray(0, count), this.end);
    this.end += count;
    this.reads.push({ end: this.end, time: this.last, isMasked });
    this.cutAtMessages(false);
    if (this.framing.delimiter) this.cutAtDelimiters(this.framing.delimiter, count);
    if (this.end - this.start < room.length) return count;
    // The limit spares a message that has begun.
    const spares = this.messages?.isCarried && this.searched > 0;
    this.giveStrays(spares ? this.searched : room.length, this.framing.length ? 'length' : 'limit');
    return count;
  }

  private cutAtDelimiters(delimiter: Buffer, fresh: number): void {
    // A delimiter may have begun in the previous read.
    let from = Math.max(0, this.end - this.start - fresh - delimiter.length + 1);
    for (let found = this.held.indexOf(delimiter, from); found >= 0; found = this.held.indexOf(delimiter, from)) {
      const opens = this.framing.isFlag && (found === 0 || this.held[found - 1] === delimiter[0]);
      from = opens ? found + delimiter.length : 0;
      if (!opens) this.give(found + delimiter.length, 'delimiter');
    }
  }

  private cutAtMessages(isFinal: boolean): void {
    const { messages } = this;
    while (messages && this.end > this.start) {
      const found = messages.find(this.held, this.searched, isFinal);
      this.searched = found?.start ?? this.end - this.start;
      if (found?.end === undefined) break;
      this.giveStrays(found.start, 'stray');
      this.give(found.end - found.start, messages.boundary);
    }
    this.giveInterrupted(this.start + this.searched);
  }

  /** Bytes that made no message end where they would have ended anyway. */
  private giveInterrupted(end: number): void {
    if (!this.isInterrupted) return;
    for (const read of this.reads)
      if (read.boundary && read.end <= end) this.give(read.end - this.start, read.boundary);
  }

  private giveStrays(length: number, boundary: BoundaryName): void {
    const end = this.start + length;
    this.giveInterrupted(end);
    this.give(end - this.start, boundary);
  }

  private give(length: number, boundary: BoundaryName): void {
    if (length === 0) return;
    const { reads, start } = this;
    const bytes = this.room.subarray(start, start + length);
    const end = start + length;
    const last = reads.findIndex((read) => read.end >= end);
    const isMasked = reads.some((read, index) => index <= last && read.isMasked) && bytes.includes(MASK);
    this.reads = reads.slice(reads[last].end === end ? last + 1 : last);
    this.isInterrupted &&= this.reads.some((read) => read.boundary);
    this.start = end;
    this.searched = Math.max(0, this.searched - length);
    this.onFrame(bytes, boundary, reads[0].time, reads[last].time, isMasked);
  }
}
