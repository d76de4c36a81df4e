// Files that come and go, as in /proc, /sys and /dev, and that may be someone else's. What cannot be read is simply not there.
import { closeSync, existsSync, readdirSync, readFileSync, readlinkSync, type Stats, statSync } from 'node:fs';
import { attempt } from '../support/errors.ts';
import { isWindowsPipe } from '../support/windows.ts';

const MOST_FILE_BYTES = 16 << 20;

/** A container or another user may have put a fifo or a device where a file should be, and neither is opened. */
export function readText(path: string): string {
  const stats = statOf(path);
  if (!stats?.isFile() || stats.size > MOST_FILE_BYTES) return '';
  return attempt(() => readFileSync(path, 'utf8')) ?? '';
}

export function statOf(path: string): Stats | undefined {
  return isWindowsPipe(path) ? undefined : attempt(() => statSync(path, { throwIfNoEntry: false }));
}

export function linkTarget(path: string): string {
  return attempt(() => readlinkSync(path)) ?? '';
}

export function listFolder(path: string): string[] {
  return existsSync(path) ? (attempt(() => readdirSync(path)) ?? []) : [];
}

/** Gives a descriptor to `use`, and closes it. */
export function withDescriptor<Result>(fd: number, use: (fd: number) => Result): Result {
  try {
    return use(fd);
  } finally {
    closeSync(fd);
  }
}

/** Gives nothing if the descriptor cannot be had, or the question fails. */
export function askDescriptor<Answer>(open: () => number, ask: (fd: number) => Answer): Answer | undefined {
  return attempt(() => withDescriptor(open(), ask));
}
