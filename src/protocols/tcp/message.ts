import type { BufferPool } from './buffer-pool.ts';
import { isBefore } from './sequence.ts';

export const NO_BYTES = Buffer.alloc(0);
/** A message is given room for all of its declared length only up to this; the length may be a lie. */
const TRUSTED_LENGTH = 64 << 10;

interface Part {
  readonly frame: number;
  readonly start: number;
  readonly end: number;
}

const NO_PARTS: Part[] = [];

/** A message of the protocol on top of TCP that spans segments. */
export class Message {
  /** How long it must be before it is handed on again. */
  length = 0;
  /** Set where the whole of the next segment is wanted, whatever `length` says. */
  takesNextSegment = false;
  endsAtClose = false;
  /** Set once it has been handed on for good, or given up. */
  isFinished = false;
  bytes: Buffer = NO_BYTES;
  /** In order of offset. */
  parts = NO_PARTS;
  /** The bytes before this are all here, in the parts before `joined`. */
  covered = 0;
  private joined = 0;
  /** The one that its sender began before it. */
  older: Message | undefined;

  constructor(
    readonly seq: number,
    private readonly pool: BufferPool,
  ) {}

  holds(seq: number): boolean {
    return !isBefore(seq, this.seq) && ((seq - this.seq) | 0) < this.length;
  }

  private grow(end: number): void {
    const larger = this.pool.take(this.length <= TRUSTED_LENGTH ? Math.max(end, this.length) : end);
    if (this.bytes.length > 0) larger.set(this.bytes);
    this.pool.release(this.bytes);
    this.bytes = larger;
  }

  /** Bytes that are here already stay as they first came. */
  add(frame: number, offset: number, data: Uint8Array): void {
    const end = offset + data.length;
    if (end > this.bytes.length) this.grow(end);
    const known = Math.max(0, this.covered - offset);
    if (known < data.length) this.bytes.set(known > 0 ? data.subarray(known) : data, offset + known);
    const part = { frame, start: offset, end };
    if (this.parts === NO_PARTS) this.parts = [];
    const { parts } = this;
    let index = parts.length;
    while (index > 0 && parts[index - 1].start > offset) index--;
    if (index === parts.length) parts.push(part);
    else parts.splice(index, 0, part);
    this.joined = Math.min(this.joined, index);
    for (; this.joined < parts.length && parts[this.joined].start <= this.covered; this.joined++) {
      this.covered = Math.max(this.covered, parts[this.joined].end);
    }
  }

  /** Gives the content away, and keeps only the place in the stream, by which a resent part is known. */
  finish(): void {
    this.isFinished = true;
    this.pool.release(this.bytes);
    this.bytes = NO_BYTES;
    this.parts = NO_PARTS;
  }
}

export type Reassembled = Readonly<Pick<Message, 'bytes' | 'length' | 'parts'>>;
