import type { ByteSource } from './byte-source.ts';

/** Large enough to make system calls rare, and small enough to stay in the processor's cache. */
const WINDOW_BYTES = 1 << 18;

/** The bytes that have been read but not parsed: `bytes` from `start` to `end`. */
export class ReadWindow {
  bytes = Buffer.allocUnsafeSlow(WINDOW_BYTES);
  view = new DataView(this.bytes.buffer);
  start = 0;
  end = 0;

  constructor(private readonly source: ByteSource) {}

  get unparsed(): Buffer {
    return this.bytes.subarray(this.start, this.end);
  }

  /** Reads until the window holds `needed` bytes, and gives false if the source ends first. */
  async fill(needed: number): Promise<boolean> {
    this.makeRoom(needed);
    while (this.end < needed) {
      const length = await this.source.read(this.bytes.subarray(this.end));
      if (length === 0) return false;
      this.end += length;
    }
    return true;
  }

  /** Reads once, if that needs no wait, and gives whether the window then holds `needed` bytes. */
  fillNow(needed: number): boolean {
    if (!this.source.readNow) return false;
    this.makeRoom(needed);
    this.end += this.source.readNow(this.bytes, this.end);
    return this.end >= needed;
  }

  private makeRoom(needed: number): void {
    this.bytes.copyWithin(0, this.start, this.end);
    this.end -= this.start;
    this.start = 0;
    if (needed <= this.bytes.length) return;
    const bytes = Buffer.allocUnsafeSlow(needed + WINDOW_BYTES);
    this.bytes.copy(bytes, 0, 0, this.end);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }
}
