const SMALLEST_BITS = 10;
const LARGEST_BITS = 17;
const KEPT_OF_EACH_SIZE = 16;

const bitsFor = (length: number): number => Math.max(SMALLEST_BITS, 32 - Math.clz32(length - 1));

/** Reuses the buffers of finished messages, since making one costs far more than filling it. */
export class BufferPool {
  /** By the logarithm of their size. */
  private readonly free: Buffer[][] = Array.from({ length: LARGEST_BITS + 1 }, () => []);
  /** Those that the current frame's layers may still show. */
  private readonly shown: Buffer[] = [];
  private frame = 0;

  /** A buffer of at least this length, whose size is a power of two. */
  take(length: number): Buffer {
    const bits = bitsFor(Math.max(length, 1));
    return this.free[bits]?.pop() ?? Buffer.allocUnsafeSlow(2 ** bits);
  }

  release(buffer: Buffer): void {
    if (buffer.length > 0 && buffer.length <= 2 ** LARGEST_BITS) this.shown.push(buffer);
  }

  /** What was released during earlier frames can now be taken again. */
  advanceTo(frame: number): void {
    if (frame === this.frame) return;
    this.frame = frame;
    if (this.shown.length > 0) this.recycle();
  }

  private recycle(): void {
    for (let buffer = this.shown.pop(); buffer; buffer = this.shown.pop()) {
      const free = this.free[bitsFor(buffer.length)];
      if (free.length < KEPT_OF_EACH_SIZE) free.push(buffer);
    }
  }
}
