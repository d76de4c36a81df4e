// Ends a wait that takes no timeout, in a process that never returns to its event loop.
import { constants } from 'node:os';
import { lazy } from '../support/lazy.ts';
import { libc, libcFunction } from './libc.ts';

const ITIMER_REAL = 0;
/** The alarm may come just before the wait begins, so it comes again. */
const REPEAT_MICROSECONDS = 1000n;

const signal = libcFunction<[number, bigint]>('long signal(int, void *)');
const siginterrupt = libcFunction<[number, number]>('int siginterrupt(int, int)');
const setitimer = libcFunction<[number, BigInt64Array, null]>('int setitimer(int, void *, void *)');

/** Any function that does nothing serves as the handler. */
const prepare = lazy(() => {
  signal(constants.signals.SIGALRM, libc().symbol('getpid'));
  return siginterrupt(constants.signals.SIGALRM, 1);
});

/** A system call that blocks in `wait` for longer than this fails with EINTR. */
export function withAlarm<Result>(milliseconds: number, wait: () => Result): Result {
  prepare();
  const microseconds = BigInt(Math.max(1, Math.ceil(1000 * milliseconds)));
  const timer = BigInt64Array.of(0n, REPEAT_MICROSECONDS, microseconds / 1_000_000n, microseconds % 1_000_000n);
  setitimer(ITIMER_REAL, timer, null);
  const result = wait();
  setitimer(ITIMER_REAL, timer.fill(0n), null);
  return result;
}
