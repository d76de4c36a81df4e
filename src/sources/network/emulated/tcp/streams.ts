// Positions count from the initial sequence number and never wrap: the SYN is at 0, and the first byte at 1.
import type { PacketBuffer } from '../packet-buffer.ts';

/** What the application has written, until it is acknowledged. */
export class SendQueue {
  end = 1;
  private start = 1;
  private readonly chunks: Uint8Array[] = [];

  add(chunk: Uint8Array): void {
    this.chunks.push(chunk);
    this.end += chunk.length;
  }

  copy(from: number, to: number, packet: PacketBuffer): void {
    let at = this.start;
    for (const chunk of this.chunks) {
      const next = at + chunk.length;
      if (at >= from && next <= to) packet.append(chunk);
      else if (at < to && next > from) packet.append(chunk.subarray(Math.max(from - at, 0), to - at));
      at = next;
    }
  }

  discardBefore(position: number): void {
    while (this.chunks.length > 0 && this.start + this.chunks[0].length <= position) {
      this.start += this.chunks[0].length;
      this.chunks.shift();
    }
  }
}

export interface HeldSegment {
  readonly position: number;
  readonly data: Buffer;
  readonly fin: boolean;
}

/** The segments that came after a gap, in order. */
export class OutOfOrderQueue {
  private readonly held: HeldSegment[] = [];

  hold(position: number, { bytes, start, end }: PacketBuffer, fin: boolean): void {
    const before = this.held.findLastIndex((segment) => segment.position <= position);
    this.held.splice(before + 1, 0, { position, data: Buffer.from(bytes.subarray(start, end)), fin });
  }

  get isEmpty(): boolean {
    return this.held.length === 0;
  }

  /** The first segment, if no gap is left between `position` and it. */
  take(position: number): HeldSegment | undefined {
    return this.isEmpty || this.held[0].position > position ? undefined : this.held.shift();
  }
}
