// The ways in which bytes leave the process: to a file, at once or in the background, or to a reader at its own pace.
import { close, closeSync, fstatSync, ftruncate, ftruncateSync, write, writeSync, writevSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { promisify } from 'node:util';
import { type Chunk, type ChunkBuffer, framesIn } from '../capfile/chunk-buffer.ts';
import { errorCode } from '../support/errors.ts';
import { writeAll } from '../support/stderr.ts';
import type { OutputFile } from './output-file.ts';

export const STDOUT = 1;

/** What a change of files counts for in a backlog, so that a stalled disk cannot collect them without end. */
const FILE_CHANGE_BYTES = 4096;
const LEAST_PIPE_BYTES = 4096;
const SPARE_BYTES = 1 << 19;
/**
 * A long write takes large pages for its cache, which a virtual machine must often first get back from its host. That
 * matters most for a bulk transfer, whose frames are on loan from a ring that fills meanwhile.
 */
const WRITE_BYTES = { usual: 3 << 17, onLoan: 1 << 17 } as const;

export type Settled = (error?: Error | null) => void;

export interface Target {
  /** Bytes that were taken but are not written yet. */
  readonly backlog: number;
  /** The frames that have been written whole. */
  readonly frames: number;
  /** What takes the bytes, for a message. */
  readonly readerName: string;
  /** Whether it writes the buffer's `pieces`, and is done with them when `write` returns. */
  readonly gathers?: boolean;
  /**
   * Takes all that the buffer holds. It throws, or calls `settled` each time that the backlog shrinks or fails.
   * `isLast` is set as the output closes.
   */
  write(buffer: ChunkBuffer, settled: Settled, isLast: boolean): void;
  /** Whether the reader is known to be gone, without writing to it. */
  isForsaken(): boolean;
  close(): void;
}

/** Writes on this thread, without a copy: for work that has nothing better to do than to wait for the disk. */
export class FileTarget implements Target {
  readonly readerName = 'its disk';
  readonly gathers: boolean = true;
  backlog = 0;
  frames = 0;
  protected isWritten = false;

  constructor(protected file: OutputFile) {}

  write(buffer: ChunkBuffer, _settled: Settled): void {
    const { fd, isStale } = this.file;
    if (isStale && !this.isWritten) ftruncateSync(fd);
    const most = buffer.hasLoans ? WRITE_BYTES.onLoan : WRITE_BYTES.usual;
    let written = 0;
    try {
      while (written < buffer.length) written += writevSync(fd, buffer.pieces(written, most));
    } finally {
      this.account(buffer.chunk, written);
    }
  }

  isForsaken(): boolean {
    return false;
  }

  close(): void {
    // A write that was given up on may still be using the descriptor.
    if (this.backlog > 0) return;
    if (!this.isWritten) this.file.withdraw();
    if (this.file.fd !== STDOUT) closeSync(this.file.fd);
  }

  /** A full disk takes part of a write. That is cut back, so that the file ends on a whole record. */
  protected account(chunk: Chunk, written: number): void {
    const { fd } = this.file;
    const whole = chunk.ends.findLast((end) => end <= written) ?? 0;
    this.frames += framesIn(chunk, written);
    this.isWritten ||= whole > 0;
    if (whole < written && fstatSync(fd).isFile()) ftruncateSync(fd, fstatSync(fd).size - (written - whole));
    // An empty file would make a rotated set unreadable.
    if (!this.isWritten) this.file.withdraw();
  }
}

/** Writes from the thread pool, in order, so that a stalled disk cannot delay a line that this thread relays. */
export class BackgroundFileTarget extends FileTarget {
  override readonly gathers = false;
  private queue = Promise.resolve();
  private hasFailed = false;
  /** Copies that have been written. Fresh memory for each would cost a page fault for every 4 KiB of the trace. */
  private readonly spares: Buffer[] = [];

  override write(buffer: ChunkBuffer, settled: Settled): void {
    const { bytes, ends, others } = buffer.chunk;
    // A small copy must not hold a large buffer, or a stalled disk would keep far more memory than its backlog.
    const isLarge = bytes.length >= SPARE_BYTES / 4 && bytes.length <= SPARE_BYTES;
    const room = (isLarge && this.spares.pop()) || Buffer.allocUnsafe(isLarge ? SPARE_BYTES : bytes.length);
    const chunk = { bytes: room.subarray(0, bytes.copy(room)), ends: ends.slice(), others: [...others] };
    this.enqueue(chunk.bytes.length, settled, async () => {
      const { fd, isStale } = this.file;
      if (isStale && !this.isWritten) await promisify(ftruncate)(fd);
      let written = 0;
      try {
        while (written < chunk.bytes.length) written += (await promisify(write)(fd, chunk.bytes, written)).bytesWritten;
      } finally {
        this.account(chunk, written);
      }
      if (isLarge) this.spares.push(room);
    });
  }

  /** What is written from now on goes to the file that `open` gives, once the present one is complete. */
  continueIn(open: () => Promise<OutputFile>, settled: Settled): void {
    this.enqueue(FILE_CHANGE_BYTES, settled, async () => {
      const { fd } = this.file;
      this.file = await open();
      this.isWritten = false;
      await promisify(close)(fd);
    });
  }

  private enqueue(bytes: number, settled: Settled, work: () => Promise<void>): void {
    this.backlog += bytes;
    this.queue = this.queue.then(async () => {
      const error = this.hasFailed ? undefined : await work().catch((failure: Error) => failure);
      this.hasFailed ||= error !== undefined;
      this.backlog -= bytes;
      settled(error ?? undefined);
    });
  }
}

/**
 * Standard output as a pipe, for a run that needs no turn of the event loop once it has its answer. A short answer is
 * written as it is, and only a longer one gets the stream, whose modules take a tenth of a short run to load.
 */
export class AnswerTarget implements Target {
  readonly readerName = 'its reader';
  /** Text has none. */
  readonly frames = 0;
  private stream: Target | undefined;

  constructor(
    private readonly open: () => Target,
    readonly isForsaken: () => boolean,
  ) {}

  get backlog(): number {
    return this.stream?.backlog ?? 0;
  }

  write(buffer: ChunkBuffer, settled: Settled, isLast: boolean): void {
    if (!this.stream && isLast && buffer.length <= LEAST_PIPE_BYTES) {
      const error = writeAll(STDOUT, buffer.chunk.bytes);
      if (error) throw error;
    } else {
      this.stream ??= this.open();
      this.stream.write(buffer, settled, isLast);
    }
  }

  close(): void {
    this.stream?.close();
  }
}

export class StreamTarget implements Target {
  readonly readerName = 'its reader';
  backlog = 0;
  frames = 0;

  /** `directFd` is the stream's descriptor, if that never blocks; what fits is then written without a copy. */
  constructor(
    private readonly stream: Writable,
    private readonly directFd: number | undefined,
    readonly isForsaken: () => boolean,
  ) {
    // Each write's callback gets the same error.
    stream.on('error', () => {});
  }

  write(buffer: ChunkBuffer, settled: Settled): void {
    const written = this.backlog === 0 ? this.writeDirectly(buffer) : 0;
    const { chunk } = buffer;
    const sent = framesIn(chunk, written);
    this.frames += sent;
    if (written === buffer.length) return;
    const waiting = framesIn(chunk) - sent;
    const rest = Buffer.from(buffer.bytes.subarray(written, buffer.length));
    this.backlog += rest.length;
    this.stream.write(rest, (error) => {
      this.backlog -= rest.length;
      if (!error) this.frames += waiting;
      settled(error);
    });
  }

  close(): void {
    this.stream.destroy();
  }

  private writeDirectly(buffer: ChunkBuffer): number {
    try {
      return this.directFd === undefined ? 0 : writeSync(this.directFd, buffer.bytes, 0, buffer.length);
    } catch (error) {
      if (errorCode(error) === 'EAGAIN') return 0;
      throw error;
    }
  }
}
