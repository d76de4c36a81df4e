// Non-blocking descriptors on Node's event loop. Node's own calls would build an exception for each EAGAIN.
import { constants } from 'node:os';
import { koffi } from '../support/koffi.ts';
import { ioctl, libcFunction, SystemError } from './libc.ts';
import { TtyIoctl } from './tty-ioctls.ts';

/** What `readSome` gives when there is nothing to read yet. */
export const WOULD_BLOCK = -1;

const { EAGAIN, EINTR, EIO } = constants.errno;

const read = libcFunction<[number, Uint8Array, number]>('long read(int, void *, size_t)');
const write = libcFunction<[number, Uint8Array, number]>('long write(int, const void *, size_t)');

/** This changes the open file, and so all descriptors that were copied or inherited from the same open(2). */
export function setNonBlocking(fd: number): void {
  ioctl(fd, TtyIoctl.FIONBIO, Int32Array.of(1));
}

/** The number of bytes read, `WOULD_BLOCK`, or 0 at the end, which a terminal whose other side closed reports as EIO. */
export function readSome(fd: number, into: Uint8Array, length = into.length): number {
  const count = read(fd, into, length);
  if (count >= 0) return count;
  const errno = koffi().errno();
  if (errno === EAGAIN || errno === EINTR) return WOULD_BLOCK;
  if (errno === EIO) return 0;
  throw new SystemError('read', errno);
}

/** The number of bytes written: 0 if there is no room. */
export function writeSome(fd: number, bytes: Uint8Array): number {
  const count = write(fd, bytes, bytes.length);
  if (count >= 0) return count;
  const errno = koffi().errno();
  if (errno === EAGAIN || errno === EINTR) return 0;
  throw new SystemError('write', errno);
}

type PollHandle = ReturnType<ReturnType<typeof koffi>['node']['poll']>;

/**
 * Calls `onReady` for as long as a descriptor is ready, or has failed, in a way that is wanted. A descriptor can have
 * one watcher, which makes it non-blocking and must be closed before it.
 */
export class FdWatcher {
  private handle: PollHandle | undefined;
  private readable = false;
  private writable = false;
  private closed = false;

  constructor(
    private readonly fd: number,
    private readonly onReady: () => void,
  ) {}

  want(readable: boolean, writable = false): void {
    if (this.closed || (readable === this.readable && writable === this.writable)) return;
    this.readable = readable;
    this.writable = writable;
    if (!readable && !writable) this.handle?.stop();
    else if (this.handle) this.handle.start({ readable, writable }, this.wake);
    else this.handle = koffi().node.poll(this.fd, { readable, writable }, this.wake);
  }

  close(): void {
    if (!this.closed) this.handle?.close();
    this.closed = true;
  }

  // koffi calls this outside Node's callback scope, where promises do not run and an exception has nowhere to go.
  private readonly wake = (): void => void setImmediate(this.dispatch);

  private readonly dispatch = (): void => {
    if (!this.closed && (this.readable || this.writable)) this.onReady();
  };
}

export const POLLIN = 0x01;
export const POLLPRI = 0x02;
export const POLLERR = 0x08;
export const POLLHUP = 0x10;

const poll = libcFunction<[Int32Array, number, number]>('int poll(void *, unsigned long, int)');
const pollfd = new Int32Array(2);
const masks = new Uint16Array(pollfd.buffer, 4);

/** The events that hold on `fd`, or 0. It blocks the thread for up to `timeoutMs`. */
export function pollEvents(fd: number, events: number, timeoutMs = 0): number {
  pollfd[0] = fd;
  masks[0] = events;
  return poll(pollfd, 1, timeoutMs) > 0 ? masks[1] : 0;
}
