// A thread that marks the link as soon as a program on its processor has set it.
import { closeSync } from 'node:fs';
import { parentPort, workerData } from 'node:worker_threads';
import { EPOLLET, EPOLLWRNORM, openEpoll } from '../../../../linux/epoll.ts';
import { raiseThreadPriority } from '../../../../linux/scheduling.ts';
import { setLocal } from '../../../../linux/termios.ts';
import { marker, Shared } from './marks.ts';

const STOP_CHECK_MS = 100;
const REHEARSALS = 300;

const { fd, shared, processor } = workerData as { fd: number; shared: Int32Array; processor: number };
const { epoll, hasEvent } = openEpoll(fd, EPOLLWRNORM | EPOLLET);
const mark = marker(fd, shared, 'when-undone');
// The first calls are the slow ones.
for (let round = 0; round < REHEARSALS; round++) {
  hasEvent(0);
  setLocal(fd, true);
  mark();
}
raiseThreadPriority(processor);
parentPort?.postMessage('ready');
while (Atomics.load(shared, Shared.stop) === 0) if (hasEvent(STOP_CHECK_MS)) mark();
closeSync(epoll);
