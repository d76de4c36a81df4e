// Where a trace's bytes come from: a file, a pipe, a terminal or memory.
import { closeSync, createReadStream, fstatSync, open, openSync, readSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { statOf } from '../linux/system-files.ts';
import { isTerminal, nodeNet } from '../support/builtins.ts';
import { UsageError } from '../support/errors.ts';
import { connectPipe, isPipe, isWindowsPipe, systemPath } from '../support/windows.ts';

/** A path, `-` for standard input, or the bytes themselves. */
export type TraceInput = string | Uint8Array;

export interface ByteSource {
  /** The length of a regular file. */
  readonly size?: number;
  /** How much of it has been read. */
  readonly position: number;
  /** Puts what is at hand into `into`, and gives its length. It waits only if there is nothing; 0 is the end. */
  read(into: Uint8Array): number | Promise<number>;
  /** The same, from `at` on, for a source that never waits. */
  readNow?(into: Uint8Array, at: number): number;
  /** Also ends a `read` that is waiting. */
  close(): void;
}

const STDIN = 0;

class FileSource implements ByteSource {
  position = 0;

  constructor(
    private fd: number | undefined,
    readonly size: number,
  ) {}

  read(into: Uint8Array): number {
    return this.readNow(into, 0);
  }

  readNow(into: Uint8Array, at: number): number {
    const length = this.fd === undefined ? 0 : readSync(this.fd, into, at, into.length - at, null);
    this.position += length;
    return length;
  }

  close(): void {
    if (this.fd !== undefined && this.fd !== STDIN) closeSync(this.fd);
    this.fd = undefined;
  }
}

/** Hands out chunks of any size as the reader has room for them. */
export class ChunkSource implements ByteSource {
  position = 0;
  private rest: Uint8Array = new Uint8Array();

  constructor(
    private readonly chunks: AsyncIterator<Uint8Array> | Iterator<Uint8Array>,
    readonly close: () => void = () => {},
  ) {}

  async read(into: Uint8Array): Promise<number> {
    while (this.rest.length === 0) {
      const next = await this.chunks.next();
      if (next.done) return 0;
      this.rest = next.value;
    }
    const length = Math.min(into.length, this.rest.length);
    into.set(this.rest.subarray(0, length));
    this.rest = this.rest.subarray(length);
    this.position += length;
    return length;
  }
}

function streamSource(stream: Readable): ByteSource {
  return new ChunkSource(stream[Symbol.asyncIterator](), () => stream.destroy());
}

export async function openByteSource(input: TraceInput): Promise<ByteSource> {
  if (typeof input !== 'string') return new ChunkSource([input].values());
  if (isWindowsPipe(input)) return streamSource(await connectPipe(input));
  // Opening a fifo waits for its writer, so it must not block the event loop.
  const openPath = statOf(input)?.isFile() ? openSync : promisify(open);
  const fd = input === '-' ? STDIN : await openPath(systemPath(input), 'r');
  if (isTerminal(fd)) throw new UsageError('a trace cannot be typed at a terminal; pipe one in, or name a file');
  const stats = fstatSync(fd);
  if (stats.isFile()) return new FileSource(fd, stats.size);
  // On macOS, the event loop is not told that the writer of a named fifo has left.
  const isWatched = isPipe(stats) && (fd === STDIN || process.platform !== 'darwin');
  return streamSource(
    isWatched ? new (nodeNet().Socket)({ fd, readable: true, writable: false }) : createReadStream('', { fd }),
  );
}
