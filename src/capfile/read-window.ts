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
    const { unparsed } = this;
    if (needed > this.bytes.length) {
      this.bytes = Buffer.allocUnsafeSlow(needed + WINDOW_BYTES);
      this.view = new DataView(this.bytes.buffer);
    }
    this.end = unparsed.copy(this.bytes);
    this.start = 0;
    while (this.end < needed) {
      const length = await this.source.read(this.bytes.subarray(this.end));
      if (length === 0) return false;
      this.end += length;
    }
    return true;
  }
}
