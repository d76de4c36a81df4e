import { now } from '../../../lifetime/clock.ts';
import { FdWatcher, POLLIN, pollEvents, readSome, writeSome } from '../../../linux/fd-io.ts';

/** A terminal gives no more than this in one read. */
const READ_BYTES = 4096;
/** Full reads in a row before the other direction gets a turn. */
const READS_PER_TURN = 16;
const BARRIER_RETRY_MS = 1;
/** How long an eager channel waits for the next bytes, and keeps the event loop waiting in all. */
const EAGER_MS = { read: 1, turn: 10 } as const;

export interface ChannelEvents {
  beforeRead?(): void;
  /** The bytes are valid only during the call. */
  data(bytes: Buffer): void;
  /** All that was queued has been written. */
  drained?(): void;
  /** The other side hung up, or something failed. No event follows. */
  ended(error?: unknown): void;
}

/** Holds back the writes behind it until it returns true. */
type Barrier = () => boolean;

/** Reads and writes a non-blocking terminal on the event loop. */
export class Channel {
  /** The bytes that wait to be written. */
  backlog = 0;
  /** Set where bytes are answered as they are read, so that the next may come sooner than the event loop would see them. */
  isEager = false;
  private readonly watcher: FdWatcher;
  private readonly buffer = Buffer.allocUnsafe(READ_BYTES);
  private queue: (Uint8Array | Barrier)[] = [];
  private barrierTimer: NodeJS.Timeout | undefined;
  private isPaused = false;
  private isClosed = false;

  constructor(
    private readonly fd: number,
    private readonly events: ChannelEvents,
  ) {
    this.watcher = new FdWatcher(fd, () => this.serve());
    this.watch();
  }

  /** Writes at once what fits, and keeps a copy of the rest. */
  write(bytes: Uint8Array): void {
    this.guard(() => {
      const written = this.queue.length === 0 ? writeSome(this.fd, bytes) : 0;
      if (written === bytes.length) return;
      this.queue.push(Buffer.from(bytes.subarray(written)));
      this.backlog += bytes.length - written;
      this.watch();
    });
  }

  /** Tries `barrier` once all earlier writes are done, and again until it succeeds. */
  enqueue(barrier: Barrier): void {
    if (this.queue.push(barrier) === 1) this.guard(() => this.flush());
  }

  /** Drops the bytes, and keeps the barriers. */
  discardBacklog(): void {
    this.queue = this.queue.filter((item) => typeof item === 'function');
    this.backlog = 0;
    this.flush();
  }

  setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
    this.watch();
  }

  /** Reads what is there now, without waiting for the event loop. */
  readPending(): void {
    this.guard(() => {
      for (let reads = 0; reads < 2 * READS_PER_TURN && this.read() > 0; ) reads++;
    });
  }

  /** Runs work on this terminal, whose failure ends the channel. */
  guard(work: () => void): void {
    try {
      if (!this.isClosed) work();
    } catch (error) {
      this.end(error);
    }
  }

  end(error?: unknown): void {
    if (this.isClosed) return;
    this.close();
    this.events.ended(error);
  }

  /** Leaves the descriptor open. */
  close(): void {
    this.isClosed = true;
    clearTimeout(this.barrierTimer);
    this.watcher.close();
  }

  private serve(): void {
    this.guard(() => {
      if (this.queue.length > 0) this.flush();
      // After a short read another would only find nothing, and delay the answer.
      for (let reads = 0; reads < READS_PER_TURN && this.read() >= READ_BYTES / 2; ) reads++;
      if (this.isEager) this.stay();
    });
  }

  private stay(): void {
    for (const end = now() + EAGER_MS.turn; this.queue.length === 0 && !this.isPaused && now() < end; )
      if (this.isClosed || !(pollEvents(this.fd, POLLIN, EAGER_MS.read) & POLLIN) || this.read() <= 0) return;
  }

  private read(): number {
    if (!this.isPaused) this.events.beforeRead?.();
    if (this.isPaused || this.isClosed) return 0;
    const count = readSome(this.fd, this.buffer);
    if (count > 0) this.events.data(this.buffer.subarray(0, count));
    else if (count === 0) this.end();
    return count;
  }

  private flush(): void {
    while (this.queue.length > 0 && this.advance(this.queue[0])) this.queue.shift();
    this.watch();
    if (this.queue.length === 0) this.events.drained?.();
  }

  /** Whether the first item of the queue is done with. */
  private advance(item: Uint8Array | Barrier): boolean {
    if (typeof item === 'function') {
      if (item()) return true;
      clearTimeout(this.barrierTimer);
      this.barrierTimer = setTimeout(() => this.guard(() => this.flush()), BARRIER_RETRY_MS);
      return false;
    }
    const written = writeSome(this.fd, item);
    this.backlog -= written;
    this.queue[0] = item.subarray(written);
    return written === item.length;
  }

  private watch(): void {
    this.watcher.want(!this.isPaused, this.queue[0] instanceof Uint8Array);
  }
}
