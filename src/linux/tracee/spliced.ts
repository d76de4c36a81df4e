// Spliced data never enters a program's memory. It can be seen in the pipe on its way, with tee(2), or in its file.
import { closeSync, constants } from 'node:fs';
import { lazy } from '../../support/lazy.ts';
import { readSome } from '../fd-io.ts';
import { checked, libcFunction } from '../libc.ts';
import { pread } from './positions.ts';

const F_SETPIPE_SZ = 1031;
const F_GETPIPE_SZ = 1032;
const SPLICE_F_NONBLOCK = 2;
/** Programs ask sendfile for gigabytes. */
const MAX_FILE_BYTES = 1 << 20;
const EVERYTHING = 2 ** 31 - 1;

const open = libcFunction<[string, number]>('int open(const char *, int)');
const pipe = libcFunction<[Int32Array]>('int pipe(void *)');
const fcntl = libcFunction<[number, number, number]>('int fcntl(int, int, long)');
const tee = libcFunction<[number, number, number, number]>('long tee(int, int, size_t, unsigned int)');

/** The tracer's own pipe, which grows to the largest that it has met. */
const ownPipe = lazy(() => {
  const ends = new Int32Array(2);
  checked('pipe', pipe(ends));
  return ends;
});
let capacity = 0;

/** What lay in a pipe or a file at one moment. */
export class SplicedCopy {
  bytes = Buffer.alloc(0);
  length = 0;
  isPipe = false;

  /** Copies up to `limit` bytes from the front of a tracee's pipe, and leaves them there. */
  fromPipe(thread: number, fd: number, limit = EVERYTHING): void {
    this.isPipe = true;
    const ends = ownPipe();
    const theirs = open(`/proc/${thread}/fd/${fd}`, constants.O_RDONLY | constants.O_NONBLOCK);
    if (theirs < 0) return;
    const size = fcntl(theirs, F_GETPIPE_SZ, 0);
    if (size > capacity) capacity = Math.max(capacity, fcntl(ends[1], F_SETPIPE_SZ, size));
    const count = tee(theirs, ends[1], Math.min(limit, EVERYTHING), SPLICE_F_NONBLOCK);
    closeSync(theirs);
    if (count <= 0) return;
    if (count > this.bytes.length) this.bytes = Buffer.allocUnsafeSlow(count);
    this.length = readSome(ends[0], this.bytes, count);
  }

  fromFile(thread: number, fd: number, offset: number, limit: number): void {
    this.isPipe = false;
    const theirs = offset >= 0 ? open(`/proc/${thread}/fd/${fd}`, constants.O_RDONLY | constants.O_NONBLOCK) : -1;
    if (theirs < 0) return;
    const count = Math.min(limit, MAX_FILE_BYTES);
    if (count > this.bytes.length) this.bytes = Buffer.allocUnsafeSlow(count);
    this.length = Math.max(0, pread(theirs, this.bytes, count, offset));
    closeSync(theirs);
  }
}
