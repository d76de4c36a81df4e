import type { ReadWindow } from '../read-window.ts';
import { DamagedTrace } from '../record-parser.ts';

/** Decodes one gzip member, or one zstd or lz4 frame, and leaves the input after it. A chunk lasts until the next. */
export type Decoder = (input: CompressedInput) => AsyncGenerator<Uint8Array>;

/** Compressed bytes, taken a piece at a time. */
export class CompressedInput {
  /** The name of the format that is being read. */
  format = '';

  constructor(private readonly window: ReadWindow) {}

  /** All that is at hand, which is at least `length` bytes unless the input ends. It lasts until the next call. */
  async peek(length: number): Promise<Buffer> {
    const { window } = this;
    if (window.end - window.start < length) await window.fill(length);
    return window.unparsed;
  }

  /** The same, where the end of the input is a fault. */
  async expect(length: number): Promise<Buffer> {
    const bytes = await this.peek(length);
    if (bytes.length < length) throw new DamagedTrace(`its ${this.format} stream has no end`, 'cut short');
    return bytes;
  }

  async take(length: number): Promise<Buffer> {
    const bytes = await this.expect(length);
    this.advance(length);
    return bytes.subarray(0, length);
  }

  advance(length: number): void {
    this.window.start += length;
  }

  damage(what: string): DamagedTrace {
    return new DamagedTrace(`its ${this.format} stream ${what}`);
  }
}
