import type { BufferPool } from './buffer-pool.ts';
import { isBefore } from './sequence.ts';

export const NO_BYTES = Buffer.alloc(0);
/** A message is given room for all of its declared length only up to this; the length may be a lie. */
const TRUSTED_LENGTH = 64 << 10;
/** Up to this many bytes, a loop copies sooner than a view can be made. */
const SHORT_COPY = 48;

interface Part {
  readonly frame: number;
  readonly start: number;
  end: number;
}

const NO_PARTS: Part[] = [];

/** The index of the first part that starts after this offset. */
function firstAfter(parts: readonly Part[], offset: number): number {
  let low = 0;
  for (let high = parts.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (parts[middle].start > offset) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** A message of the protocol on top of TCP that spans segments. */
export class Message {
  /** How long it must be before it is handed on again. */
  length = 0;
  /** How many of its first bytes will be read. The rest are only counted. */
  kept = 0;
  /** What its decoder wants back when it is handed on again. */
  progress: unknown;
  /** Set where the whole of the next segment is wanted, whatever `length` says. */
  takesNextSegment = false;
  endsAtClose = false;
  /** Set once it has been handed on for good, or given up. */
  isFinished = false;
  bytes: Buffer = NO_BYTES;
  segments = 0;
  /** In order of offset. Unless they are to be shown, these are only the runs of bytes that wait behind a gap. */
  parts = NO_PARTS;
  /** The bytes before this are all here, in the parts before `joined`. */
  covered = 0;
  private joined = 0;
  /** The one that its sender began before it. */
  older: Message | undefined;

  constructor(
    readonly seq: number,
    private readonly pool: BufferPool,
    private readonly showsParts: boolean,
  ) {}

  holds(seq: number): boolean {
    return !isBefore(seq, this.seq) && ((seq - this.seq) | 0) < this.length;
  }

  /** Adds the bytes from `start` to `end` at `offset`. Those that are here already stay as they first came. */
  add(frame: number, offset: number, bytes: Uint8Array, start: number, end: number): void {
    const stop = offset + end - start;
    const from = Math.max(offset, this.covered);
    const to = Math.min(stop, this.kept);
    if (from < to) this.copy(bytes, start + from - offset, from, to);
    this.segments++;
    if (this.showsParts || offset > this.covered || this.parts.length > 0) this.addPart(frame, offset, stop);
    else if (stop > this.covered) this.covered = stop;
  }

  private copy(source: Uint8Array, start: number, from: number, to: number): void {
    if (to > this.bytes.length) this.grow(to);
    const { bytes } = this;
    // A Buffer's own `subarray` is several times slower.
    if (to - from > SHORT_COPY) bytes.set(new Uint8Array(source.buffer, source.byteOffset + start, to - from), from);
    else for (let at = from; at < to; at++) bytes[at] = source[start + at - from];
  }

  private grow(end: number): void {
    const expected = Math.min(this.length, this.kept);
    const larger = this.pool.take(expected <= TRUSTED_LENGTH ? Math.max(end, expected) : end);
    if (this.bytes.length > 0) larger.set(this.bytes);
    this.pool.release(this.bytes);
    this.bytes = larger;
  }

  private addPart(frame: number, start: number, end: number): void {
    if (this.parts === NO_PARTS) this.parts = [];
    const { parts } = this;
    const index = firstAfter(parts, start);
    if (!this.showsParts && index > 0 && parts[index - 1].end === start) parts[index - 1].end = end;
    else if (index === parts.length) parts.push({ frame, start, end });
    else parts.splice(index, 0, { frame, start, end });
    this.joined = Math.min(this.joined, index);
    for (; this.joined < parts.length && parts[this.joined].start <= this.covered; this.joined++) {
      this.covered = Math.max(this.covered, parts[this.joined].end);
    }
    if (this.showsParts || this.joined === 0) return;
    parts.splice(0, this.joined);
    this.joined = 0;
  }

  /** Gives the content away, and keeps only the place in the stream, by which a resent part is known. */
  finish(): void {
    this.isFinished = true;
    this.pool.release(this.bytes);
    this.bytes = NO_BYTES;
    this.parts = NO_PARTS;
    this.progress = undefined;
  }
}

export type Reassembled = Readonly<Pick<Message, 'bytes' | 'length' | 'parts'>>;
