// What a program would have got from the user's shell, had Node not stood between.

import { constants } from 'node:os';
import { hasSignal, inherited } from '../lifetime/start.ts';
import { packagePath } from '../support/package.ts';
import { libcFunction } from './libc.ts';
import { descriptorPath, descriptorsOf, readProcFile } from './processes.ts';

const FIRST_EXTRA_FD = 3;
const RLIMIT_NOFILE = 7;
const SIG_IGN = 1;
const SIGNALS = Array.from({ length: 64 }, (_, index) => index + 1);
/** glibc keeps the two before these for itself. */
const REAL_TIME_SIGNALS = SIGNALS.slice(33);
const READ_AND_WRITE_END = '0,1';
const EVENT_LOOP = /^anon_inode:\[(eventpoll|eventfd|io_uring)\]/;

const getrlimit = libcFunction<[number, BigUint64Array]>('int getrlimit(int, void *)');
const setrlimit = libcFunction<[number, BigUint64Array]>('int setrlimit(int, void *)');
const signal = libcFunction<[number, number]>('long signal(int, long)');

export interface Inheritance {
  /** Those beyond the standard three, which Node has marked close-on-exec. */
  readonly descriptors: readonly number[];
  readonly ignoredSignals: readonly number[];
  /** The soft limit on open files, or else the parent's. Node has raised its own to the hard limit. */
  readonly fileLimit: number | undefined;
  /** The bytes of each argument and variable that is not UTF-8, by the text that Node has made of it. */
  readonly originals: ReadonlyMap<string, Uint8Array>;
}

const accessMode = (fd: number): string => /^flags:.*(\d)$/m.exec(readProcFile(process.pid, `fdinfo/${fd}`))?.[1] ?? '';

/** Node's own are its event loops, the first of which comes before the rest, pipes to itself, and devcap's code. */
function inheritedDescriptors(): number[] {
  const open = [...inherited.descriptors].filter(([fd]) => fd >= FIRST_EXTRA_FD);
  const firstOwn = Math.min(...open.filter(([, path]) => /eventpoll|io_uring/.test(path)).map(([fd]) => fd));
  // make hands on both ends of a pipe too, but keeps them.
  const parents = new Set(descriptorsOf(process.ppid).map((fd) => descriptorPath(process.ppid, fd)));
  const endsOf = (pipe: string): string[] => open.filter(([, path]) => path === pipe).map(([fd]) => accessMode(fd));
  const isToItself = (pipe: string): boolean => !parents.has(pipe) && endsOf(pipe).join() === READ_AND_WRITE_END;
  const isOwn = (path: string): boolean =>
    EVENT_LOOP.test(path) || path.startsWith(packagePath('dist')) || (path.startsWith('pipe:') && isToItself(path));
  return open.filter(([fd, path]) => fd < firstOwn || !isOwn(path)).map(([fd]) => fd);
}

function undecodedWords(): Map<string, Uint8Array> {
  const words = ['cmdline', 'environ'].flatMap((name) => readProcFile(process.pid, name, 'latin1').split('\0'));
  const entries = words.map((word) => Buffer.from(word, 'latin1')).map((bytes) => [bytes.toString(), bytes] as const);
  return new Map(entries.filter(([text]) => text.includes('\ufffd')));
}

export function inheritance(): Inheritance {
  const isIgnored = (number: number): boolean => hasSignal(inherited.ignoredSignals, number);
  const limit = /^Max open files +(\d+)/m.exec(inherited.launcherSaw ?? readProcFile(process.ppid, 'limits'))?.[1];
  return {
    descriptors: inheritedDescriptors(),
    ignoredSignals: [...SIGNALS.slice(0, 31), ...REAL_TIME_SIGNALS].filter(isIgnored),
    fileLimit: limit ? Number(limit) : undefined,
    originals: undecodedWords(),
  };
}

/** Runs `start` under a lower soft limit on open files, which its child then has. */
export function withFileLimit<Result>(limit: number | undefined, start: () => Result): Result {
  const own = new BigUint64Array(2);
  if (limit === undefined || getrlimit(RLIMIT_NOFILE, own) !== 0) return start();
  setrlimit(RLIMIT_NOFILE, BigUint64Array.of(BigInt(limit), own[1]));
  try {
    return start();
  } finally {
    setrlimit(RLIMIT_NOFILE, own);
  }
}

/** Has the kernel drop a signal. Unlike a listener, that passes to a child. */
export function dropSignal(number: number): void {
  signal(number, SIG_IGN);
}

/** Node cannot listen for the real-time signals, nor for its profiler's. One that is sent to the job is the program's. */
export function ignoreUnheardSignals(): void {
  [constants.signals.SIGPROF, ...REAL_TIME_SIGNALS].forEach(dropSignal);
}
