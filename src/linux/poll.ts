import { libcFunction } from './libc.ts';

export const POLLIN = 0x01;
export const POLLPRI = 0x02;
export const POLLERR = 0x08;
export const POLLHUP = 0x10;

const poll = libcFunction<[Int32Array, number, number]>('int poll(void *, unsigned long, int)');

/** The events that hold on `fd`, or 0. It blocks the thread for up to `timeoutMs`. */
export function pollEvents(fd: number, events: number, timeoutMs = 0): number {
  const pollfd = new Int32Array([fd, 0]);
  const masks = new Uint16Array(pollfd.buffer, 4);
  masks[0] = events;
  return poll(pollfd, 1, timeoutMs) > 0 ? masks[1] : 0;
}
