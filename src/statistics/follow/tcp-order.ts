// Puts each direction of a TCP connection in order, with each byte once.
import type { Frame } from '../../capfile/frame.ts';
import { Heap } from '../../support/heap.ts';
import { type Chunk, chunkOf, type Stream } from './stream.ts';

interface Early {
  /** Sequence numbers count from the direction's first byte, and do not wrap. */
  readonly seq: number;
  /** On the wire. */
  readonly length: number;
  readonly chunk: Chunk;
}

export class Direction {
  private base: number | undefined;
  private next = 0;
  /** The segments that wait for a gap to fill. Of two that start at the same byte, the newer counts. */
  private readonly early = new Heap<Early>((a, b) => (a.seq - b.seq || b.chunk.frame - a.chunk.frame) < 0);

  constructor(
    private readonly side: number,
    private readonly stream: Stream,
  ) {}

  /** `rawSeq` is that of the payload's first byte. */
  segment(rawSeq: number, length: number, payload: Uint8Array | undefined, frame: Frame): void {
    this.base ??= rawSeq;
    const seq = this.relative(rawSeq);
    if (length === 0 || seq + length <= this.next) return;
    this.early.add({ seq, length, chunk: chunkOf(this.side, payload ?? new Uint8Array(), frame) });
    this.deliver(0);
  }

  /** What the peer acknowledges did arrive, so a gap before it is the capture's. */
  acknowledged(rawAck: number): void {
    if (this.early.size > 0) this.deliver(this.relative(rawAck));
  }

  end(): void {
    this.deliver(Number.POSITIVE_INFINITY);
  }

  private relative(raw: number): number {
    return this.next + ((raw - (this.base ?? 0) - this.next) | 0);
  }

  /** Gives the segments that continue the stream, and those after a gap that will not fill. */
  private deliver(arrived: number): void {
    const { early, stream } = this;
    for (let first = early.first; first && (first.seq <= this.next || first.seq < arrived); first = early.first) {
      const { seq, length, chunk } = first;
      early.removeFirst();
      if (seq > this.next) {
        stream.chunks.push({ ...chunk, parts: [Buffer.from(`[${seq - this.next} bytes missing in capture file]\0`)] });
      }
      const fresh = chunk.parts[0].subarray(Math.max(0, this.next - seq));
      if (fresh.length > 0) stream.chunks.push({ ...chunk, parts: [fresh] });
      this.next = Math.max(this.next, seq + length);
    }
  }
}
