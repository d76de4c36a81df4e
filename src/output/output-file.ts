// A file that is to be written: opened, locked and given its owner at once, but emptied only when there is data for it.
import { closeSync, constants, fchmodSync, fchownSync, fstatSync, open, openSync, rmSync, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { promisify } from 'node:util';
import { isLockedByAnother } from '../linux/file-lock.ts';
import { DevcapError, errorCode, FaultError, reason, UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { isWindows, isWindowsPipe, systemPath } from '../support/windows.ts';
import { type Owner, safePlace, sudoUser } from './sudo-owner.ts';

const { O_CREAT, O_EXCL, O_NOCTTY = 0, O_NOFOLLOW = 0, O_WRONLY } = constants;
/** Traces hold keystrokes and other people's traffic. */
export const PRIVATE_MODE = 0o600;

const REMEDIES: Readonly<Record<string, string>> = {
  ENOENT: 'make its folder first',
  EISDIR: 'name a file in it',
  EBUSY: 'close it in the program that has it open, or write to another file',
};

export interface OutputFile {
  readonly fd: number;
  /** Whether it holds older contents, which go before the first write. */
  readonly isStale: boolean;
  /** For a file that was never written: removes it, if it was made for this run. */
  withdraw(): void;
}

export function cannotOpen(path: string, error: unknown): DevcapError {
  if (error instanceof DevcapError) return error;
  const remedy = isWindowsPipe(path)
    ? 'start the program that makes this pipe first'
    : (REMEDIES[errorCode(error) ?? ''] ?? 'choose a path that you may write');
  return new FaultError(`cannot write ${printable(path)}: ${reason(error)}; ${remedy}`);
}

function handOver(fd: number, path: string, isNew: boolean, user: Owner): void {
  // An older file changes hands only where the user could have replaced it anyway.
  if (isNew || (fstatSync(fd).nlink === 1 && statSync(dirname(path)).uid === user.uid))
    fchownSync(fd, user.uid, user.gid);
}

function claim(fd: number, path: string, isNew: boolean, mode: number | undefined, user?: Owner): OutputFile {
  const stats = fstatSync(fd);
  // Windows opens a folder for writing.
  if (stats.isDirectory()) throw Object.assign(new Error(), { code: 'EISDIR' });
  const isFile = stats.isFile();
  if (isFile && isLockedByAnother(fd)) {
    closeSync(fd);
    throw new FaultError(`another program is writing ${printable(path)}; wait for it to end, or write to another file`);
  }
  try {
    if (isFile && mode !== undefined && !/^\/dev\/(std|fd\/)/.test(path)) fchmodSync(fd, mode);
    if (isFile && user) handOver(fd, path, isNew, user);
  } catch {
    // Someone else's file, or a file system without modes.
  }
  return { fd, isStale: isFile && !isNew, withdraw: () => isFile && isNew && rmSync(path, { force: true }) };
}

function placeFor(path: string, user: Owner | undefined): { path: string; flags: number } {
  if (isWindowsPipe(path) || systemPath(path) !== path) return { path: systemPath(path), flags: O_WRONLY };
  // With a colon, the trace would go into a hidden stream of another file.
  const forbidden = isWindows && /[<>:"|?*]/.exec(basename(path));
  if (forbidden)
    throw new UsageError(`cannot write ${printable(path)}: Windows allows no ${forbidden[0]} in a file's name`);
  const place = user ? safePlace(path, user) : { path, follows: true };
  const flags = O_WRONLY | O_CREAT | O_NOCTTY | (place.follows ? 0 : O_NOFOLLOW);
  return { path: place.path, flags };
}

/** With a `mode`, an older file gets it too. Without, a new file follows the umask. */
export function openOutputFile(name: string, mode?: number): OutputFile {
  const user = sudoUser();
  try {
    const { path, flags } = placeFor(name, user);
    try {
      return claim(openSync(path, flags | O_EXCL, mode), path, true, mode, user);
    } catch (error) {
      if (errorCode(error) !== 'EEXIST') throw error;
    }
    return claim(openSync(path, flags, mode), path, false, mode, user);
  } catch (error) {
    throw cannotOpen(name, error);
  }
}

/** Makes a file, unless it exists, without waiting for the disk on this thread. */
export async function createOutputFile(name: string, mode: number): Promise<OutputFile | undefined> {
  const user = sudoUser();
  try {
    const { path, flags } = placeFor(name, user);
    return claim(await promisify(open)(path, flags | O_EXCL, mode), path, true, undefined, user);
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return undefined;
    throw cannotOpen(name, error);
  }
}
