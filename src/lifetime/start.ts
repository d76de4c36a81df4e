// Node takes liberties with what it is started with: signals, descriptors and the terminal. This takes them back.
import { closeSync, fstatSync, openSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { attempt } from '../support/errors.ts';
import { lazyModule } from '../support/lazy.ts';
import { isWindows } from '../support/windows.ts';
import { cleanUp, ignore, onSignals } from './signals.ts';

const inspector = lazyModule<typeof import('node:inspector')>('node:inspector');

const STANDARD_STREAMS = [0, 1, 2];
const SIGHUP = 1;
const WRITE_ONLY = /^flags:.*1$/m;

/**
 * SIGUSR1 has Node open its debugger on a local port, even before any JavaScript runs, and Node 20 cannot be told not
 * to. With this flag it tries a multicast address, on which no TCP socket can listen.
 */
export const NO_DEBUGGER = '--inspect-port=[ff02::1]:0';

/** What the user's shell gave devcap, for the programs that devcap starts. */
export const inherited = {
  /** Lines of /proc/self/status and /proc/self/limits. */
  launcherSaw: undefined as string | undefined,
  /** A bit for each ignored signal, from 1 for SIGHUP. */
  ignoredSignals: 0n,
  /** What each descriptor was open on at the start, Node's own too. */
  descriptors: new Map<number, string>(),
};

export const hasSignal = (mask: bigint, number: number): boolean => ((mask >> BigInt(number - 1)) & 1n) === 1n;
export const isUnderNohup = (): boolean => hasSignal(inherited.ignoredSignals, SIGHUP);

/** The ignored signals in the text of a /proc/PID/status. */
export function ignoredIn(status: string): bigint | undefined {
  const mask = /^SigIgn:\s*(\w+)$/m.exec(status)?.[1];
  return mask ? BigInt(`0x${mask}`) : undefined;
}

const procFile = (name: string): string => attempt(() => readFileSync(`/proc/${name}`, 'latin1')) ?? '';

function hasMarksOfNohup(): boolean {
  return (
    // The shell, or sudo, names the program that it ran.
    [process.env._, process.env.SUDO_COMMAND?.split(' ')[0]].some((path) => basename(path ?? '') === 'nohup') ||
    // In place of a terminal, nohup opens a standard input that cannot be read.
    WRITE_ONLY.test(procFile('self/fdinfo/0')) ||
    // A script that runs under nohup hands that on.
    hasSignal(ignoredIn(procFile(`${process.ppid}/status`)) ?? 0n, SIGHUP)
  );
}

/**
 * Notes what a shell has handed on. Node resets ignored signals before any JavaScript runs,
 * so extcap/devcap looks first. npm's link has no launcher, and then only nohup can be told, by its marks.
 */
export function inherit(): void {
  inherited.launcherSaw = process.env.DEVCAP_INHERITED;
  delete process.env.DEVCAP_INHERITED;
  inherited.ignoredSignals = ignoredIn(inherited.launcherSaw ?? '') ?? BigInt(hasMarksOfNohup());
  // Only a hang-up: a script starts `devcap &` with SIGINT ignored too, and still stops it with that, as it does tcpdump.
  if (isUnderNohup()) ignore('SIGHUP');
}

/** For a run that may start a user's command, before anything is opened. */
export function noteDescriptors(): void {
  for (const fd of attempt(() => readdirSync('/proc/self/fd')) ?? []) {
    attempt(() => inherited.descriptors.set(Number(fd), readlinkSync(`/proc/self/fd/${fd}`)));
  }
}

/** The first call of each of devcap's processes. */
export function begin(): void {
  ignore('SIGUSR1');
  // npm's link and a sudoers rule leave no room for the flag, so the signal may have come a moment too soon.
  if (!`${process.execArgv} ${process.env.NODE_OPTIONS}`.includes('--inspect')) {
    const close = (): void => attempt(() => inspector().close());
    close();
    // Node acts on that one signal twice: at once, and in the first turn of its event loop.
    setImmediate(close);
  }
  // As it exits or is signalled, Node gives each standard stream the modes that it had at the start. That undoes what
  // a pager or the shell has set since, and aborts if the terminal is gone. It passes over a stream that is another file.
  const isDevice = (fd: number): unknown => attempt(() => fstatSync(fd).isCharacterDevice());
  const devices = isWindows ? [] : STANDARD_STREAMS.filter(isDevice);
  // A handler that comes and goes leaves the kernel's default in place of Node's.
  if (devices.length > 0) onSignals(['SIGINT', 'SIGTERM'], () => {})();
  process.on('exit', () => {
    cleanUp();
    for (const fd of devices) {
      closeSync(fd);
      openSync('/dev/null', 'r+');
    }
  });
}
