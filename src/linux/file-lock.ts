import { constants } from 'node:os';
import { attempt } from '../support/errors.ts';
import { koffi } from '../support/koffi.ts';
import { portableFunction } from './libc.ts';

const LOCK_EX = 2;
const LOCK_NB = 4;

const flock = portableFunction<[number, number]>('int flock(int, int)');

/** Locks a file until it is closed, unless another holds it. Where nothing can be locked, nobody holds it. */
export function isLockedByAnother(fd: number): boolean {
  return attempt(() => flock(fd, LOCK_EX | LOCK_NB)) === -1 && koffi().errno() === constants.errno.EWOULDBLOCK;
}
