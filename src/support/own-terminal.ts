// Node takes liberties with the terminal that it was started on. These take them back.
import { closeSync, fstatSync, openSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';

const STANDARD_STREAMS = [0, 1, 2];
const SIGHUP_BIT = 1;
const O_ACCMODE = 3;
const O_WRONLY = 1;

function isDevice(fd: number): boolean {
  try {
    return fstatSync(fd).isCharacterDevice();
  } catch {
    return false;
  }
}

function procNumber(file: string, field: RegExp, radix: number): number {
  try {
    return Number.parseInt(field.exec(readFileSync(`/proc/${file}`, 'latin1'))?.[1] ?? '0', radix);
  } catch {
    return 0;
  }
}

const launcherSawNohup = process.env.DEVCAP_NOHUP;
delete process.env.DEVCAP_NOHUP;

/**
 * Whether devcap was started with SIGHUP ignored. Node resets that before any JavaScript runs. The launcher of a
 * checkout looks first; npm's link has none, so then the marks that nohup leaves must tell.
 */
function isUnderNohup(): boolean {
  if (launcherSawNohup !== undefined) return launcherSawNohup === 'true';
  return (
    // The shell, or sudo, names the program that it ran.
    [process.env._, process.env.SUDO_COMMAND?.split(' ')[0]].some((path) => basename(path ?? '') === 'nohup') ||
    // In place of a terminal, nohup opens a standard input that cannot be read.
    (procNumber('self/fdinfo/0', /^flags:\s*(\d+)/m, 8) & O_ACCMODE) === O_WRONLY ||
    // A script that runs under nohup hands that on.
    (procNumber(`${process.ppid}/status`, /^SigIgn:\s*\w*(\w)$/m, 16) & SIGHUP_BIT) !== 0
  );
}

let survivesHangUp = false;

export function respectNohup(): void {
  survivesHangUp = isUnderNohup();
  if (survivesHangUp) process.on('SIGHUP', () => {});
}

/** The signals that a command should act on: under nohup, all but SIGHUP. */
export function heeded<Signal extends NodeJS.Signals>(signals: readonly Signal[]): Signal[] {
  return signals.filter((signal) => signal !== 'SIGHUP' || !survivesHangUp);
}

/**
 * As it exits or is signalled, Node gives each standard stream the modes that it had at the start. That undoes what a
 * pager or the shell has set since, and aborts if the terminal is gone. It passes over a stream that is another file.
 */
export function leaveTerminalsAlone(): void {
  const devices = STANDARD_STREAMS.filter(isDevice);
  if (process.platform === 'win32' || devices.length === 0) return;
  // A listener that comes and goes leaves the kernel's default in place of Node's handler.
  const none = (): void => {};
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, none).off(signal, none);
  const release = (): void => {
    for (const fd of devices) {
      closeSync(fd);
      openSync('/dev/null', 'r+');
    }
  };
  // It stays the last listener, since the others may have modes of their own to put back.
  process.on('exit', release).on('newListener', (event, listener) => {
    if (event === 'exit' && listener !== release)
      queueMicrotask(() => process.off('exit', release).on('exit', release));
  });
}
