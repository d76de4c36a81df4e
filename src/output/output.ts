import { ChunkBuffer, framesIn } from '../capfile/chunk-buffer.ts';
import { now } from '../lifetime/clock.ts';
import { DevcapError, errorCode, FaultError, reason } from '../support/errors.ts';
import type { Target } from './targets.ts';

const FLUSH_BYTES = 1 << 18;
const FLUSH_DELAY_MS = 15;
const CONGESTED_BYTES = 4 << 20;
const READER_CHECK_MS = 250;
/** Bytes that have waited for less than this are only on their way. */
const STALL_MS = 200;
/** The last two are for a Windows pipe whose end has been read. */
const READER_GONE: ReadonlySet<string | undefined> = new Set([
  'EPIPE',
  'ECONNRESET',
  'EOF',
  'ECANCELED',
  'ERR_STREAM_DESTROYED',
]);

/**
 * The one owner of an output stream. Append whole records to `buffer`, then `commit`. Nothing here blocks on a reader
 * or throws before `close`: when the reader goes or a write fails, `ended` is set and all further bytes are discarded.
 */
export class Output {
  readonly buffer: ChunkBuffer;
  /** True while the reader is far behind. Memory stays bounded only if the caller then waits for `drained`. */
  congested = false;
  ended = false;
  isClosed = false;
  /** Called once, when `ended` is set. */
  onEnd: () => void = () => {};
  private flushed = 0;
  private flushedFrames = 0;
  private behindSince = 0;
  private failure: DevcapError | undefined;
  private flushTimer: NodeJS.Timeout | undefined;
  private readonly readerCheck: NodeJS.Timeout;
  private waiters: (() => void)[] = [];

  constructor(
    private readonly target: Target,
    private readonly name: string,
  ) {
    this.buffer = new ChunkBuffer(target.gathers);
    // An idle source writes nothing, so it would never get EPIPE.
    this.readerCheck = setInterval(() => target.isForsaken() && this.end(), READER_CHECK_MS).unref();
  }

  /** All bytes so far. */
  get size(): number {
    return this.flushed + this.buffer.length;
  }

  /** After `close`, the frames of a trace that did not reach its file or its pipe. */
  get unwritten(): number {
    return this.flushedFrames - this.target.frames;
  }

  /** Sends what was appended: now if there is much, else in a moment. */
  commit(): void {
    if (this.buffer.length >= FLUSH_BYTES || this.buffer.hasLoans) this.flush();
    else this.flushTimer ??= setTimeout(() => this.flushOnTimer(), FLUSH_DELAY_MS);
  }

  writeText(text: string): void {
    this.buffer.appendText(text);
    this.commit();
  }

  flush(): void {
    if (this.target.backlog === 0) this.behindSince = now();
    try {
      if (!this.ended && this.buffer.length > 0) this.target.write(this.buffer, this.settled, this.isClosed);
    } catch (error) {
      this.end(error);
    }
    this.flushedFrames += framesIn(this.buffer.chunk);
    this.flushed += this.buffer.length;
    this.buffer.clear();
    this.congested = !this.ended && this.target.backlog >= CONGESTED_BYTES;
  }

  async drained(): Promise<void> {
    while (this.congested) await this.progress();
  }

  /** Gives up on a reader that has stalled. */
  abandon(): void {
    const { backlog } = this.target;
    if (backlog > 0 && now() - this.behindSince > STALL_MS)
      this.end(new Error(`${this.target.readerName} has stalled, and up to ${backlog} bytes were not delivered`));
  }

  /** Waits for the reader to take the rest. It throws if a write failed, but a reader that left is no failure. */
  async close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.flushTimer);
    this.flush();
    while (!this.ended && this.target.backlog > 0) await this.progress();
    clearInterval(this.readerCheck);
    try {
      this.target.close();
    } catch (error) {
      this.end(error);
    }
    if (this.failure) throw this.failure;
  }

  /** Closes an output that nothing was sent to yet, and leaves its file as it was. */
  discard(): Promise<void> {
    this.buffer.clear();
    return this.close();
  }

  private flushOnTimer(): void {
    this.flushTimer = undefined;
    this.flush();
  }

  private progress(): Promise<void> {
    return new Promise((resolve) => this.waiters.push(resolve));
  }

  /** For the target to call as its backlog shrinks or fails. */
  readonly settled = (error?: Error | null): void => {
    if (error) this.end(error);
    if (this.ended || this.target.backlog < CONGESTED_BYTES / 2) this.congested = false;
    for (const waiter of this.waiters.splice(0)) waiter();
  };

  private end(error?: unknown): void {
    if (this.ended) return;
    this.ended = true;
    const code = errorCode(error);
    if (error instanceof DevcapError) this.failure = error;
    else if (error !== undefined && !READER_GONE.has(code)) {
      const isFull = code === 'ENOSPC' || code === 'EDQUOT' || code === 'EFBIG';
      const remedy = isFull ? '; it ends on its last whole frame, so make room or write elsewhere' : '';
      this.failure = new FaultError(`cannot write ${this.name}: ${reason(error)}${remedy}`);
    }
    this.settled();
    this.onEnd();
  }
}
