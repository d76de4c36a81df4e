import { constants } from 'node:os';
import { attempt } from '../support/errors.ts';
import { koffi } from '../support/koffi.ts';
import { portableFunction } from './libc.ts';

const LOCK_EX = 2;
export const LOCK_NB = 4;

const flock = portableFunction<[number, number]>('int flock(int, int)');

/** Gives 0, or the errno as a negative number. */
export const tryLock = (fd: number, operation: number): number => flock(fd, operation | LOCK_NB) && -koffi().errno();

/** Locks a file until it is closed, unless another holds it. Where nothing can be locked, nobody holds it. */
export function isLockedByAnother(fd: number): boolean {
  return attempt(() => tryLock(fd, LOCK_EX)) === -constants.errno.EWOULDBLOCK;
}
