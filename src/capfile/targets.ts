// The two ways in which bytes leave the process: to a file at once, or to a reader at its own pace.
import { closeSync, fstatSync, ftruncateSync, writeSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { errorCode } from '../support/errors.ts';
import type { ChunkBuffer } from './chunk-buffer.ts';

export const STDOUT = 1;

export interface Target {
  /** Bytes that were taken but are not written yet. */
  readonly backlog: number;
  /** Takes all that the buffer holds. It throws, or calls `settled` each time that the backlog shrinks or fails. */
  write(buffer: ChunkBuffer, settled: (error?: Error | null) => void): void;
  /** Whether the reader is known to be gone, without writing to it. */
  isForsaken(): boolean;
  close(): void;
}

export class FileTarget implements Target {
  readonly backlog = 0;

  constructor(private readonly fd: number) {}

  write(buffer: ChunkBuffer): void {
    let written = 0;
    try {
      while (written < buffer.length) written += writeSync(this.fd, buffer.bytes, written, buffer.length - written);
    } catch (error) {
      // A full disk takes part of a write. Cut that back, so that the file ends on a whole record.
      const excess = written - buffer.wholeRecordsWithin(written);
      const stats = fstatSync(this.fd);
      if (excess > 0 && stats.isFile()) ftruncateSync(this.fd, stats.size - excess);
      throw error;
    }
  }

  isForsaken(): boolean {
    return false;
  }

  close(): void {
    if (this.fd !== STDOUT) closeSync(this.fd);
  }
}

export class StreamTarget implements Target {
  backlog = 0;

  /** `directFd` is the stream's descriptor, if that never blocks; what fits is then written without a copy. */
  constructor(
    private readonly stream: Writable,
    private readonly directFd: number | undefined,
    readonly isForsaken: () => boolean,
  ) {
    // Each write's callback gets the same error.
    stream.on('error', () => {});
  }

  write(buffer: ChunkBuffer, settled: (error?: Error | null) => void): void {
    const written = this.backlog === 0 ? this.writeDirectly(buffer) : 0;
    if (written === buffer.length) return;
    const rest = Buffer.from(buffer.bytes.subarray(written, buffer.length));
    this.backlog += rest.length;
    this.stream.write(rest, (error) => {
      this.backlog -= rest.length;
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
