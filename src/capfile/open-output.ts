import { closeSync, constants, createWriteStream, fchmodSync, fstatSync, openSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasKoffi } from '../linux/libc.ts';
import { POLLERR, POLLHUP, pollEvents } from '../linux/poll.ts';
import { builtin, isTerminal } from '../support/builtins.ts';
import { errorCode, FaultError, reason, UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { Output } from './output.ts';
import { FileTarget, STDOUT, StreamTarget, type Target } from './targets.ts';

const { O_CREAT, O_NOCTTY = 0, O_NONBLOCK = 0, O_TRUNC, O_WRONLY } = constants;
/** Traces hold keystrokes and other people's traffic. */
const PRIVATE_MODE = 0o600;
const READER_WAIT_MS = 10;
const WINDOWS_PIPE = /^\\\\\.\\pipe\\/i;

const REMEDIES: Readonly<Record<string, string>> = {
  ENOENT: 'make its folder first',
  EISDIR: 'name a file in it',
};

function isFifo(path: string): boolean {
  try {
    return statSync(path).isFIFO();
  } catch {
    return false;
  }
}

/** Opening a fifo this way fails with ENXIO while it has no reader. */
function tryFifo(path: string): number | undefined {
  try {
    return openSync(path, O_WRONLY | O_NONBLOCK);
  } catch (error) {
    if (errorCode(error) === 'ENXIO') return undefined;
    throw error;
  }
}

function hasNoReader(fd: number, path: string): boolean {
  if (hasKoffi()) return (pollEvents(fd, 0) & (POLLERR | POLLHUP)) !== 0;
  if (!isFifo(path)) return false;
  const probe = tryFifo(path);
  if (probe !== undefined) closeSync(probe);
  return probe === undefined;
}

function targetOf(fd: number, path: string): Target {
  const stats = fstatSync(fd);
  if ((stats.isFIFO() || stats.isSocket()) && process.platform !== 'win32') {
    return new StreamTarget(new (builtin('net').Socket)({ fd, readable: false, writable: true }), fd, () =>
      hasNoReader(fd, path),
    );
  }
  if (isTerminal(fd) || WINDOWS_PIPE.test(path)) {
    // These block while their reader is stalled, so they are written from the thread pool.
    return new StreamTarget(createWriteStream('', { fd, autoClose: false }), undefined, () => false);
  }
  return new FileTarget(fd);
}

function cannotOpen(path: string, error: unknown): FaultError {
  const remedy = REMEDIES[errorCode(error) ?? ''] ?? 'choose a path that you may write';
  return new FaultError(`cannot write ${printable(path)}: ${reason(error)}; ${remedy}`);
}

function traceOutput(fd: number, path: string): Output {
  if (isTerminal(fd))
    throw new UsageError('a trace is binary and would garble the terminal; pipe it, or give -w a file');
  return new Output(targetOf(fd, path), path === '-' ? 'standard output' : printable(path));
}

/** For text. */
export function openStdout(): Output {
  return new Output(targetOf(STDOUT, '-'), 'standard output');
}

/** Prints one whole text. A reader that has left is no failure. */
export async function printText(text: string): Promise<void> {
  const output = openStdout();
  output.writeText(text);
  await output.close();
}

/** For a trace in a file, which is created, or emptied, and made private. */
export function createTraceFile(path: string): Output {
  let fd: number;
  try {
    fd = openSync(path, WINDOWS_PIPE.test(path) ? O_WRONLY : O_WRONLY | O_CREAT | O_TRUNC | O_NOCTTY, PRIVATE_MODE);
  } catch (error) {
    throw cannotOpen(path, error);
  }
  try {
    if (fstatSync(fd).isFile() && !path.startsWith('/dev/')) fchmodSync(fd, PRIVATE_MODE);
  } catch {
    // Someone else's file, or a file system without modes.
  }
  return traceOutput(fd, path);
}

/** For a trace in a file, a fifo or `-` for stdout. A fifo's reader is awaited until `signal`. */
export async function openTraceOutput(path: string, signal?: AbortSignal): Promise<Output> {
  if (path === '-') return traceOutput(STDOUT, path);
  if (!isFifo(path)) return createTraceFile(path);
  try {
    for (; !signal?.aborted; await sleep(READER_WAIT_MS)) {
      const fd = tryFifo(path);
      if (fd !== undefined) return traceOutput(fd, path);
    }
  } catch (error) {
    throw cannotOpen(path, error);
  }
  throw new FaultError(`nothing opened the fifo ${printable(path)}; start its reader`);
}

/** Whether writing `output` (`-` is stdout) would destroy the regular file `input` (`-` is stdin), by any of its names. */
export function isSameFile(input: string, output: string): boolean {
  try {
    const read = input === '-' ? fstatSync(0) : statSync(input);
    const written = output === '-' ? fstatSync(STDOUT) : statSync(output);
    return read.isFile() && read.dev === written.dev && read.ino === written.ino;
  } catch {
    return false;
  }
}
