const INITIAL_BYTES = 1 << 16;
/** Below this, copying by words beats making a view for `set`. */
export const SHORT_COPY_BYTES = 256;
/** From here on, a copy costs more than a write of its own. */
const LOAN_BYTES = 1 << 14;

/** A copy that may run up to three bytes over at both source and target, for short frames that are followed by others. */
export function copyWords(target: DataView, at: number, source: DataView, start: number, length: number): void {
  // A double moves eight bytes at once. Only a NaN may lose bits that way, so from one on, words are moved.
  let done = 0;
  for (; done + 28 < length; done += 32) {
    // With `| 0`, V8 checks no sum for overflow.
    const from = (start + done) | 0;
    const to = (at + done) | 0;
    const a = source.getFloat64(from, true);
    const b = source.getFloat64((from + 8) | 0, true);
    const c = source.getFloat64((from + 16) | 0, true);
    const d = source.getFloat64((from + 24) | 0, true);
    if (Number.isNaN(a) || Number.isNaN(b) || Number.isNaN(c) || Number.isNaN(d)) break;
    target.setFloat64(to, a, true);
    target.setFloat64((to + 8) | 0, b, true);
    target.setFloat64((to + 16) | 0, c, true);
    target.setFloat64((to + 24) | 0, d, true);
  }
  for (; done < length; done += 4) target.setInt32(at + done, source.getInt32(start + done, true), true);
}

/** Whole records, ready to be written. */
export interface Chunk {
  readonly bytes: Buffer;
  /** Where each record ends. */
  readonly ends: Uint32Array;
  /** The ends of those that hold no frame. */
  readonly others: readonly number[];
}

/** How many frames lie wholly in a chunk's first `length` bytes. */
export function framesIn({ ends, others }: Chunk, length = Number.POSITIVE_INFINITY): number {
  return ends.findLastIndex((end) => end <= length) - others.findLastIndex((end) => end <= length);
}

/** Collects whole records until they are written, and remembers where each ends. */
export class ChunkBuffer {
  bytes = Buffer.allocUnsafeSlow(INITIAL_BYTES);
  view = new DataView(this.bytes.buffer);
  length = 0;
  private ends = new Uint32Array(1024);
  private records = 0;
  private others: number[] = [];
  /** Long frames that were left where they lie, and the places that are kept for them in `bytes`. */
  private loans: { readonly at: number; readonly bytes: Uint8Array }[] = [];
  private source: Uint8Array | undefined;
  private sourceView: DataView | undefined;

  /** With `takesLoans`, whoever writes it out must take `pieces`, and do so as soon as it `hasLoans`. */
  constructor(private readonly takesLoans = false) {}

  get hasLoans(): boolean {
    return this.loans.length > 0;
  }

  /** Makes room for one record, and gives its offset. `bytes` and `view` may be new afterwards. */
  reserve(size: number): number {
    const at = this.length;
    this.length += size;
    if (this.length > this.bytes.length || this.records === this.ends.length)
      this.grow(at, this.length, this.records + 1);
    this.ends[this.records++] = this.length;
    return at;
  }

  /** Makes room for `count` records, which the caller writes. It then puts their ends in the result, and in `length`. */
  makeRoom(count: number, size: number): Uint32Array {
    this.grow(this.length, this.length + size + 3, this.records + count);
    this.records += count;
    return this.ends.subarray(this.records - count);
  }

  /** Copies into room that was reserved. */
  put(at: number, source: Uint8Array, start: number, length: number): void {
    if (source !== this.source) {
      this.source = source;
      this.sourceView = undefined;
    } else if (length <= SHORT_COPY_BYTES) {
      this.sourceView ??= new DataView(source.buffer, source.byteOffset, source.length);
      const { view, sourceView } = this;
      let done = length & ~3;
      copyWords(view, at, sourceView, start, done);
      for (; done < length; done++) view.setUint8(at + done, sourceView.getUint8(start + done));
      return;
    }
    this.bytes.set(
      length === source.length ? source : new Uint8Array(source.buffer, source.byteOffset + start, length),
      at,
    );
  }

  /** Like `put`, for a frame of a batch, which stays where it is until the batch has been committed. */
  putLong(at: number, source: Uint8Array, start: number, length: number): void {
    const bytes = new Uint8Array(source.buffer, source.byteOffset + start, length);
    if (this.takesLoans && length >= LOAN_BYTES) this.loans.push({ at, bytes });
    else this.bytes.set(bytes, at);
  }

  /** Adds bytes that end on a record's end. */
  append(source: Uint8Array, start = 0, length = source.length - start): void {
    this.put(this.reserve(length), source, start, length);
  }

  /** The same for a record that holds no frame. */
  appendOther(source: Uint8Array): void {
    this.append(source);
    this.others.push(this.length);
  }

  appendText(text: string): void {
    const at = this.reserve(3 * text.length);
    this.length = at + this.bytes.write(text, at);
    this.ends[this.records - 1] = this.length;
  }

  /** What it holds now, valid until `clear`. */
  get chunk(): Chunk {
    return {
      bytes: this.bytes.subarray(0, this.length),
      ends: this.ends.subarray(0, this.records),
      others: this.others,
    };
  }

  /** What it holds from `start` on, in order. It stops after about `most` bytes. */
  pieces(start: number, most: number): Uint8Array[] {
    const pieces: Uint8Array[] = [];
    const { buffer } = this.bytes;
    const end = Math.min(this.length, start + most);
    let done = start;
    for (const { at, bytes } of this.loans) {
      if (at >= end) break;
      if (at + bytes.length <= done) continue;
      if (at > done) pieces.push(new Uint8Array(buffer, done, at - done));
      pieces.push(at < done ? bytes.subarray(done - at) : bytes);
      done = at + bytes.length;
    }
    if (done < end) pieces.push(new Uint8Array(buffer, done, end - done));
    return pieces;
  }

  clear(): void {
    if (this.hasLoans) this.loans = [];
    if (this.others.length > 0) this.others = [];
    this.length = 0;
    this.records = 0;
  }

  private grow(used: number, length: number, records: number): void {
    if (records > this.ends.length) {
      const ends = new Uint32Array(2 * records);
      ends.set(this.ends);
      this.ends = ends;
    }
    if (length > this.bytes.length) {
      const bytes = Buffer.allocUnsafeSlow(2 * length);
      this.bytes.copy(bytes, 0, 0, used);
      this.bytes = bytes;
      this.view = new DataView(bytes.buffer);
    }
  }
}
