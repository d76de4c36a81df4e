// Who has a local port, and why it cannot be opened.

import { realpathSync } from 'node:fs';
import { major, minor, PTS_MAJOR } from '../../../linux/device-number.ts';
import { hasKoffi } from '../../../linux/libc.ts';
import { allProcesses, descriptorPath, descriptorsOf, procNumber, readProcFile } from '../../../linux/processes.ts';
import { statOf } from '../../../linux/system-files.ts';
import { attempt, errorCode, FaultError, reason } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import { lackOf } from '../../../support/system.ts';
import { LINK_MARK } from '../line/link.ts';
import { UnpluggedError, type Warner } from '../line/port.ts';
import { comPortOf } from '../line/port-names.ts';

export const SEE_LIST = 'devcap list shows the serial ports';

const REMEDIES: Readonly<Record<string, string>> = {
  EACCES: 'join the group that owns it (usually dialout), or use sudo',
  EBUSY: 'close the program that has locked it',
};

/** The same for all names of one port. */
export const identityOf = (path: string): string => comPortOf(path) ?? attempt(() => realpathSync(path)) ?? path;

/** What devcap's own ports, its ptys and its tracer lack here, as words that can follow "needs". */
export function lackOfOwnCode(): string | undefined {
  return lackOf('linux-64') ?? (hasKoffi() ? undefined : 'the koffi package, which is not installed');
}

export function cannotOpenDevice(path: string, error: unknown): FaultError {
  const isAddress = /^[^/\\]+:\d+$/.test(path);
  const guess = isAddress ? 'for a port on the network, put rfc2217:// or tcp:// first' : `check the path; ${SEE_LIST}`;
  const remedy = REMEDIES[errorCode(error) ?? ''] ?? guess;
  const Failure = errorCode(error) === 'ENOENT' ? UnpluggedError : FaultError;
  return new Failure(`cannot open ${printable(path)}: ${reason(error)}; ${remedy}`);
}

export const notAPort = (path: string): FaultError =>
  new FaultError(`${printable(path)} is not a serial port or a pty; ${SEE_LIST}`);

/** The other processes that have a device open. Only Linux tells, and only root sees those of other users. */
export function otherHolders(path: string): { label: string; hasLock: boolean }[] {
  if (process.platform !== 'linux') return [];
  const [device, own] = [identityOf(path), statOf(path)];
  // A container's ptys have the same names as ours.
  const isIt = (pid: number, fd: number): boolean => {
    const held = descriptorPath(pid, fd) === device ? statOf(`/proc/${pid}/fd/${fd}`) : undefined;
    return held !== undefined && held.rdev === own?.rdev && (held.dev === own.dev || major(held.rdev) !== PTS_MAJOR);
  };
  // The devcap that has made a link holds it open, but never reads it.
  const hasMade = (pid: number): boolean =>
    own !== undefined &&
    (own.mode & LINK_MARK) !== 0 &&
    descriptorsOf(pid).some((fd) => procNumber(pid, `fdinfo/${fd}`, 'tty-index') === minor(own.rdev));
  return allProcesses().flatMap(({ pid, name }) => {
    const held = pid === process.pid ? [] : descriptorsOf(pid).filter((fd) => isIt(pid, fd));
    const hasLock = held.some((fd) => readProcFile(pid, `fdinfo/${fd}`).includes('FLOCK'));
    return held.length > 0 && !hasMade(pid) ? { label: `${name} (pid ${pid})`, hasLock } : [];
  });
}

const holderNames = (path: string): string =>
  otherHolders(path)
    .map(({ label }) => label)
    .join(', ');

export const lockedPort = (path: string): FaultError =>
  new FaultError(`${printable(path)} is locked by ${holderNames(path) || 'another program'}; close that first`);

export function warnOfOtherReaders(path: string, reporter: Warner): void {
  const holders = holderNames(path);
  if (holders) reporter.warn(`${path} is also open in ${holders}; two readers steal each other's bytes`);
}
