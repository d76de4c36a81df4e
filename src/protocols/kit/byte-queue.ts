const MAX_QUEUE_BYTES = 64 << 20;
const MAX_STORE_BYTES = 256 << 20;
const NO_BYTES = Buffer.alloc(0);

/** The memory of one protocol's queues. When it is full, the oldest are given up. */
export class QueueStore {
  /** Those that hold any bytes, oldest first. */
  readonly queues = new Set<ByteQueue>();
  private memory = 0;

  constructor(readonly onLoss: () => void) {}

  /** Notes that a queue's buffer has grown or shrunk by so much. */
  resize(queue: ByteQueue, change: number): void {
    this.memory += change;
    if (queue.bytes.length > 0) this.queues.add(queue);
    else this.queues.delete(queue);
    if (change <= 0 || this.memory <= MAX_STORE_BYTES) return;
    for (const oldest of this.queues) if (oldest !== queue && this.memory > MAX_STORE_BYTES * 0.75) oldest.giveUp();
  }
}

/** Joins the pieces of a message. It never writes over what it has held, so a layer can keep pointing there. */
export class ByteQueue {
  bytes: Buffer = NO_BYTES;
  start = 0;
  end = 0;
  /** Set once it has passed a limit. It then takes nothing until it is cleared. */
  isLost = false;

  constructor(private readonly store: QueueStore) {}

  get length(): number {
    return this.end - this.start;
  }

  /** Whether the bytes were taken. */
  add(bytes: Uint8Array, start: number, end: number): boolean {
    const length = this.length + end - start;
    if (length > MAX_QUEUE_BYTES && !this.isLost) this.giveUp();
    if (this.isLost) return false;
    if (this.start + length > this.bytes.length) {
      const larger = Buffer.allocUnsafe(Math.min(2 * length, MAX_QUEUE_BYTES));
      this.bytes.copy(larger, 0, this.start, this.end);
      this.replace(larger, this.length);
    }
    this.bytes.set(new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start), this.end);
    this.end += end - start;
    return true;
  }

  /** Lets go of what is before this offset in `bytes`. */
  keepFrom(start: number): void {
    this.start = start;
    if (start >= this.end) this.clear();
  }

  clear(): void {
    this.isLost = false;
    if (this.bytes.length > 0) this.replace(NO_BYTES, 0);
  }

  giveUp(): void {
    this.clear();
    this.isLost = true;
    this.store.onLoss();
  }

  private replace(bytes: Buffer, length: number): void {
    const change = bytes.length - this.bytes.length;
    this.bytes = bytes;
    this.start = 0;
    this.end = length;
    this.store.resize(this, change);
  }
}
