// What a program would have got from the user's shell, had Node not stood between.
import { readFileSync } from 'node:fs';
import { isTerminal } from '../support/builtins.ts';
import { packagePath } from '../support/package.ts';
import { libcFunction } from './libc.ts';
import { descriptorPath, descriptorsOf, readProcFile } from './processes.ts';

const FIRST_EXTRA_FD = 3;
const LAST_SHELL_FD = 9;
const RLIMIT_NOFILE = 7;

const getrlimit = libcFunction<[number, BigUint64Array]>('int getrlimit(int, void *)');
const setrlimit = libcFunction<[number, BigUint64Array]>('int setrlimit(int, void *)');

export interface Inheritance {
  /** Those beyond the standard three, which Node has marked close-on-exec. */
  readonly descriptors: readonly number[];
  /** The parent's soft limit on open files. Node has raised its own to the hard limit. */
  readonly fileLimit: number | undefined;
  /** The bytes of each argument and variable that is not UTF-8, by the text that Node has made of it. */
  readonly originals: ReadonlyMap<string, Uint8Array>;
}

/** Node's own begin with an epoll instance, and are its like, pipes to itself, /dev/null and devcap's code. */
function inheritedDescriptors(): number[] {
  const open = descriptorsOf(process.pid)
    .map((fd) => ({ fd, path: descriptorPath(process.pid, fd) }))
    .filter(({ fd, path }) => fd >= FIRST_EXTRA_FD && path !== '');
  const firstOwn = Math.min(...open.filter(({ path }) => path.startsWith('anon_inode:')).map(({ fd }) => fd));
  const isLikeOwn = (fd: number, path: string): boolean =>
    path.startsWith('anon_inode:') ||
    path === '/dev/null' ||
    // Node opens a terminal anew for each stream on it.
    (fd > LAST_SHELL_FD && isTerminal(fd)) ||
    path.startsWith(packagePath('dist')) ||
    (path.startsWith('pipe:') && open.filter((other) => other.path === path && other.fd > firstOwn).length === 2);
  return open.filter(({ fd, path }) => fd < firstOwn || !isLikeOwn(fd, path)).map(({ fd }) => fd);
}

function undecodedWords(): Map<string, Uint8Array> {
  const words = ['cmdline', 'environ'].flatMap((name) => readFileSync(`/proc/self/${name}`, 'latin1').split('\0'));
  const entries = words.map((word) => Buffer.from(word, 'latin1')).map((bytes) => [bytes.toString(), bytes] as const);
  return new Map(entries.filter(([text]) => text.includes('\ufffd')));
}

/** To be called before this process opens anything of its own. */
export function inheritance(): Inheritance {
  const limit = /^Max open files +(\d+)/m.exec(readProcFile(process.ppid, 'limits'))?.[1];
  const descriptors = inheritedDescriptors();
  const hasProc = readProcFile(process.pid, 'cmdline') !== '';
  return {
    descriptors,
    fileLimit: limit ? Number(limit) : undefined,
    originals: hasProc ? undecodedWords() : new Map(),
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
