import { constants } from 'node:os';
import { hasKoffi, koffi, libcFunction } from './libc.ts';

const LOCK_EX = 2;
const LOCK_NB = 4;

const flock = libcFunction<[number, number]>('int flock(int, int)');

/** Locks a file until it is closed, unless another holds it. Where nothing can be locked, nobody holds it. */
export function isLockedByAnother(fd: number): boolean {
  return hasKoffi() && flock(fd, LOCK_EX | LOCK_NB) === -1 && koffi().errno() === constants.errno.EWOULDBLOCK;
}
