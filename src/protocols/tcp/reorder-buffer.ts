import { Heap } from '../../support/heap.ts';
import { isAfter, isBefore } from './sequence.ts';

/** More than any usual window. With more waiting, the gap is taken to be one that the capture will never fill. */
const MAX_WAITING_BYTES = 16 << 20;

export interface Held {
  readonly seq: number;
  readonly frame: number;
  readonly bytes: Buffer;
}

/** Holds back the segments of one sender that come before their turn. */
export class ReorderBuffer {
  private readonly waiting = new Heap<Held>((a, b) => (a.seq === b.seq ? a.frame < b.frame : isBefore(a.seq, b.seq)));
  bytes = 0;

  constructor(private expected: number) {}

  get segments(): number {
    return this.waiting.size;
  }

  /** True if the segment has been kept for later. */
  holdsBack(seq: number, frame: number, data: Uint8Array): boolean {
    if (!isAfter(seq, this.expected)) {
      this.pass(seq + data.length);
      return false;
    }
    this.waiting.add({ seq, frame, bytes: Buffer.from(data) });
    this.bytes += data.length;
    return true;
  }

  /** Whether these bytes go beyond all that was handed on. */
  isNews(seq: number, length: number): boolean {
    return isAfter(seq + length, this.expected);
  }

  /** The next segment whose turn has come. */
  next(isShortOfMemory: boolean): Held | undefined {
    for (let held = this.waiting.first; held; held = this.waiting.first) {
      if (isAfter(held.seq, this.expected) && this.bytes <= MAX_WAITING_BYTES && !isShortOfMemory) break;
      this.waiting.removeFirst();
      this.bytes -= held.bytes.length;
      if (this.pass(held.seq + held.bytes.length)) return held;
    }
    return undefined;
  }

  private pass(end: number): boolean {
    const isNews = isBefore(this.expected, end);
    if (isNews) this.expected = end | 0;
    return isNews;
  }
}
