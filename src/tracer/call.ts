import type { Abi, SyscallName } from '../linux/syscall-numbers.ts';
import { fileAt, isLocal, type OpenFile } from '../linux/tracee/files.ts';
import { readMemory, readPath, toAddress, writeMemory } from '../linux/tracee/memory.ts';
import { positionOf } from '../linux/tracee/positions.ts';
import { SplicedCopy } from '../linux/tracee/spliced.ts';
import type { Tampering } from './tampering.ts';
import type { Thread } from './thread.ts';

/** `replace` is a dup2 onto a descriptor that is open. */
export type Op = 'open' | 'close' | 'replace' | 'read' | 'write' | 'seek' | 'ioctl' | 'sync' | 'mmap';

const IOV_MAX = 1024;
/** More would not fit on every thread's stack. */
const SHORTENED_VECTORS = 16;
const NO_VECTORS = new Uint32Array(0);

/**
 * One operation on one file, whichever system call asked for it. A splice or a sendfile is two: a read and a write.
 * The object is reused.
 */
export class Call {
  op: Op = 'read';
  syscall: SyscallName = 'read';
  /** For an open: the folder's descriptor at the entry, and the new one at the exit. */
  fd = 0;
  /** For an open: nothing at the entry (see `peek`), and what was opened at the exit. */
  file: OpenFile | undefined = undefined;
  /** The bytes that a read, a write or an mmap asks for. */
  size = 0;
  /** The argument that holds a transfer's size. */
  sizeAt = 2;
  /** The most that it may move, once it is shortened. */
  limit = Number.POSITIVE_INFINITY;
  /** Of a seek, an mmap or a positioned transfer. */
  offset: number | undefined = undefined;
  /** An open's flags, a seek's whence, an ioctl's request, an mmap's flags. */
  flags = 0;
  protection = 0;
  /** A transfer's buffer, an open's path, an ioctl's argument as a pointer. */
  address = 0;
  /** An ioctl's argument as a value, in halves. */
  low = 0;
  high = 0;
  /** For a splice or a sendfile, the descriptor at its other end; otherwise -1. */
  peer = -1;
  peerOffset: number | undefined = undefined;
  /** In nanoseconds on the capture's clock. */
  entered = 0;
  left = 0;
  /** What the program gets: -1 with an `errno`, which is otherwise 0. A seek's is the new position. */
  result = 0;
  errno = 0;
  /** The observer's own number for it. */
  id = 0;

  private vectors = NO_VECTORS;
  /** The words of `vectors` in use, or -1 for a plain buffer. */
  private vectorWords = -1;
  private spliced: SplicedCopy | undefined = undefined;

  readonly thread: Thread;
  abi: Abi;

  constructor(readonly tampering: Tampering) {
    this.thread = tampering.thread;
    this.abi = tampering.abi;
  }

  /** Whether the kernel will skip it. */
  get isAnswered(): boolean {
    return this.tampering.isAnswered;
  }

  begin(syscall: SyscallName, op: Op, fd: number, abi: Abi): void {
    this.syscall = syscall;
    this.op = op;
    this.fd = fd;
    this.abi = abi;
    this.file = op === 'open' ? undefined : this.thread.file(fd);
    this.size = this.flags = this.address = this.result = this.errno = 0;
    this.offset = undefined;
    this.sizeAt = 2;
    this.limit = Number.POSITIVE_INFINITY;
    this.peer = this.vectorWords = -1;
    if (this.spliced) this.spliced.length = -1;
  }

  /** Takes the transfer's buffers from `count` iovecs at `address`. */
  useVectors(count: number): void {
    const step = this.abi.pointerBytes / 2;
    const words = count > IOV_MAX ? 0 : step * count;
    if (this.vectors.length < words) this.vectors = new Uint32Array(Math.max(words, 64));
    const read = readMemory(this.thread.id, this.address, this.vectors, 0, 4 * words);
    this.vectorWords = read === 4 * words ? words : 0;
    this.size = 0;
    for (let at = 0; at < this.vectorWords; at += step) this.size += this.vectors[at + step / 2];
  }

  /** At the entry: the kernel skips the call, and the program gets `result`. A negative one is an errno. */
  answer(result: number): void {
    this.tampering.answer(result);
  }

  /** At the entry: holds the thread, while the others run on. */
  delay(milliseconds: number): void {
    this.tampering.delayMs += milliseconds;
  }

  /** At a transfer's entry: it moves at most so many bytes. */
  shorten(size: number): void {
    this.limit = Math.min(this.limit, size);
    if (this.vectorWords < 0) this.tampering.set(this.sizeAt, Math.min(this.size, this.limit));
    else this.shortenVectors();
  }

  private shortenVectors(): void {
    const step = this.abi.pointerBytes / 2;
    const kept = this.vectors.slice(0, Math.min(this.vectorWords, SHORTENED_VECTORS * step));
    for (let at = step / 2, left = this.limit; at < kept.length; at += step) {
      kept[at] = Math.min(kept[at], left);
      left -= kept[at];
    }
    this.tampering.set(1, new Uint8Array(kept.buffer));
    this.tampering.set(2, kept.length / step);
  }

  /** An open's path as the program gave it. */
  get path(): string {
    const bytes = readPath(this.thread.id, this.address);
    return bytes ? bytes.toString('utf8', 0, bytes.length - 1) : '';
  }

  /** At an open's entry, the file that it will find, where that can be told without waiting. */
  peek(thorough = false): OpenFile | undefined {
    const path = readPath(this.thread.id, this.address);
    return path && fileAt(this.thread.id, this.fd, path, thorough);
  }

  /** Copies up to `length` bytes of the program's memory, and gives how many it could. */
  copyMemory(address: number, into: Uint8Array, at: number, length: number): number {
    return readMemory(this.thread.id, address, into, at, length);
  }

  /**
   * Copies up to `length` bytes of a transfer, after its first `skip`, and gives how many it could. A write's are there
   * from its entry on, and a read's at its exit, where `length` must not go past the result.
   */
  copyData(into: Uint8Array, at: number, length: number, skip = 0): number {
    if (this.peer >= 0) return this.copySpliced(into, at, length, skip);
    return this.moveData(readMemory, into, at, length, skip);
  }

  /** Puts bytes into a read's buffers, and gives how many it could. */
  putData(bytes: Uint8Array): number {
    return this.moveData(writeMemory, bytes, 0, bytes.length, 0);
  }

  private moveData(move: typeof readMemory, into: Uint8Array, at: number, length: number, skip: number): number {
    const { id } = this.thread;
    if (this.vectorWords < 0) return move(id, this.address + skip, into, at, Math.min(length, this.size - skip));
    const { vectors } = this;
    const step = this.abi.pointerBytes / 2;
    let copied = 0;
    for (let word = 0, start = 0; word < this.vectorWords && copied < length; word += step) {
      const size = vectors[word + step / 2];
      const from = skip + copied - start;
      start += size;
      if (from >= size) continue;
      const wanted = Math.min(size - from, length - copied);
      const address = toAddress(vectors[word], step === 4 ? vectors[word + 1] : 0);
      const count = move(id, address + from, into, at + copied, wanted);
      copied += count;
      if (count < wanted) break;
    }
    return copied;
  }

  /** What a spliced write will take from its pipe or file, or what a spliced read has put there. */
  keepSpliced(): SplicedCopy {
    this.spliced ??= Object.assign(new SplicedCopy(), { length: -1 });
    const { spliced, thread, peer } = this;
    if (spliced.length >= 0) return spliced;
    const file = thread.file(peer);
    const isWrite = this.op === 'write';
    spliced.length = 0;
    if (file?.type === 'pipe' || file?.type === 'fifo')
      spliced.fromPipe(thread.id, peer, isWrite ? this.size : undefined);
    else if (file?.type === 'regular' && isLocal(thread.id, file)) {
      const offset = this.peerOffset ?? (positionOf(thread.id, peer) ?? Number.NaN) - (isWrite ? 0 : this.result);
      spliced.fromFile(thread.id, peer, offset, isWrite ? this.size : this.result);
    }
    return spliced;
  }

  private copySpliced(into: Uint8Array, at: number, length: number, skip: number): number {
    const { bytes, length: end, isPipe } = this.keepSpliced();
    // A read's bytes are the last in the pipe, unless its reader has taken some already.
    const first = this.op === 'read' && isPipe ? end - this.result : 0;
    const start = first + skip;
    return first < 0 || start >= end ? 0 : bytes.copy(into, at, start, Math.min(end, start + length));
  }
}
