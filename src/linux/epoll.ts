import { closeSync } from 'node:fs';
import { FdWatcher } from './fd-io.ts';
import { checked, libcFunction } from './libc.ts';

export const EPOLLPRI = 0x002;
export const EPOLLWRNORM = 0x100;
export const EPOLLET = 0x8000_0000;

const EPOLL_CLOEXEC = 0x8_0000;
const EPOLL_CTL_ADD = 1;
/** Room for a struct epoll_event on any architecture. Its mask comes first. */
const EVENT_WORDS = 4;

const create = libcFunction<[number]>('int epoll_create1(int)');
const control = libcFunction<[number, number, number, Uint32Array]>('int epoll_ctl(int, int, int, void *)');
const wait = libcFunction<[number, Uint32Array, number, number]>('int epoll_wait(int, void *, int, int)');

/** Watches for epoll(7) events that Node's event loop cannot ask for. The result ends the watch. */
export function watchEvents(fd: number, events: number, onEvent: () => void): () => void {
  const epoll = checked('epoll_create1', create(EPOLL_CLOEXEC));
  const event = new Uint32Array(EVENT_WORDS);
  event[0] = events;
  checked('epoll_ctl', control(epoll, EPOLL_CTL_ADD, fd, event));
  const watcher = new FdWatcher(epoll, () => wait(epoll, event, 1, 0) > 0 && onEvent());
  watcher.want(true);
  return () => {
    watcher.close();
    closeSync(epoll);
  };
}
