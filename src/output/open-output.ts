import {
  type BigIntStats,
  closeSync,
  constants,
  createWriteStream,
  fstatSync,
  openSync,
  readSync,
  statSync,
  write,
  writev,
} from 'node:fs';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { isText, SIGNATURE_BYTES } from '../capfile/foreign-formats.ts';
import { POLLERR, POLLHUP, pollEvents } from '../linux/fd-io.ts';
import { hasKoffi } from '../linux/libc.ts';
import { askDescriptor, statOf } from '../linux/system-files.ts';
import { isTerminal, nodeNet } from '../support/builtins.ts';
import { CALLER_TRACE_FD, caller } from '../support/caller.ts';
import { errorCode, FaultError, UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { connectPipe, isPipe, isWindows, isWindowsPipe } from '../support/windows.ts';
import { Output } from './output.ts';
import { cannotOpen, type OutputFile, openOutputFile, PRIVATE_MODE } from './output-file.ts';
import { AnswerTarget, BackgroundFileTarget, FileTarget, STDOUT, StreamTarget, type Target } from './targets.ts';

const { O_NONBLOCK = 0, O_WRONLY } = constants;
const READER_WAIT_MS = 10;

/** `background` is for a caller that relays a line, and so may never wait for a disk. */
export type Writing = 'direct' | 'background';

function alreadyOpen(fd: number): OutputFile {
  return { fd, isStale: false, withdraw: () => {} };
}

/** A named pipe on Windows is one too. */
export function isFifo(path: string): boolean {
  return isWindowsPipe(path) || (statOf(path)?.isFIFO() ?? false);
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

function targetOf(file: OutputFile, path: string, writing: Writing): Target {
  const { fd } = file;
  const stats = fstatSync(fd);
  if (isPipe(stats) && !isWindows) {
    return new StreamTarget(new (nodeNet().Socket)({ fd, readable: false, writable: true }), fd, () =>
      hasNoReader(fd, path),
    );
  }
  // Only Node's own stream gives a console UTF-8 and escape sequences in the form that it takes.
  if (isWindows && isTerminal(fd)) return new StreamTarget(process.stdout, undefined, () => false);
  if (isTerminal(fd) || isPipe(stats)) {
    // These block while their reader is stalled, so they are written from the thread pool.
    // Standard output stays open, since more may be printed, and koffi reports a closed one at exit.
    const fs = fd === STDOUT ? { write, writev, close: (_: number, done: () => void) => done() } : undefined;
    return new StreamTarget(createWriteStream('', { fd, fs, autoClose: false }), undefined, () => false);
  }
  return writing === 'direct' ? new FileTarget(file) : new BackgroundFileTarget(file);
}

function traceOutput(file: OutputFile, path: string, writing: Writing): Output {
  if (isTerminal(file.fd))
    throw new UsageError('a trace is binary and would garble the terminal; pipe it, or give -w a file');
  return new Output(targetOf(file, path, writing), path === '-' ? 'standard output' : printable(path));
}

/** Its end can be read, and so an idle capture learns of it, unless its reader has made it for one direction. */
async function windowsPipeOutput(path: string, signal?: AbortSignal): Promise<Output> {
  const socket = await connectPipe(path, signal);
  socket.on('error', () => {}).resume();
  await nextTurn();
  const isHeard = socket.readable;
  return new Output(new StreamTarget(socket, undefined, () => isHeard && !socket.readable), printable(path));
}

/** For text. */
export function openStdout(writing: Writing = 'direct'): Output {
  return new Output(targetOf(alreadyOpen(STDOUT), '-', writing), 'standard output');
}

/** The same for a run that is no capture. */
export function openAnswer(): Output {
  if (isWindows || !isPipe(fstatSync(STDOUT))) return openStdout();
  const open = (): Target => targetOf(alreadyOpen(STDOUT), '-', 'direct');
  return new Output(new AnswerTarget(open, () => hasNoReader(STDOUT, '-')), 'standard output');
}

/** Prints one whole text. A reader that has left is no failure. */
export async function printText(text: string): Promise<void> {
  const output = openAnswer();
  output.writeText(text);
  await output.close();
}

function holdsBinary(path: string): boolean {
  if (!statOf(path)?.isFile()) return false;
  const head = Buffer.alloc(SIGNATURE_BYTES);
  const open = (): number => openSync(path, 'r');
  const length = askDescriptor(open, (fd) => readSync(fd, head)) ?? 0;
  return length > 0 && !isText(head.subarray(0, length));
}

/**
 * For text in the file that `flag` names. It never replaces a trace, which is what `--junit *.pcap` would do. A report
 * that holds what was typed has the `mode` of a trace.
 */
export function openReport(path: string, flag: string, mode?: number): Output {
  if (holdsBinary(path)) {
    throw new UsageError(
      `${flag} would overwrite ${printable(path)}, which is a trace or other data; give ${flag} the name of a new file`,
    );
  }
  return new Output(targetOf(openOutputFile(path, mode), path, 'direct'), printable(path));
}

/** For a trace in a file, which is made private. What it held goes when the first bytes are written. */
export function createTraceFile(path: string, writing: Writing = 'direct'): Output {
  return traceOutput(openOutputFile(path, PRIVATE_MODE), path, writing);
}

/** For a trace in a file, a fifo or `-` for stdout. A fifo's reader is awaited until `signal`. */
export async function openTraceOutput(
  path: string,
  signal?: AbortSignal,
  writing: Writing = 'direct',
): Promise<Output> {
  if (path === '-') return traceOutput(alreadyOpen(caller.isThere ? CALLER_TRACE_FD : STDOUT), path, writing);
  if (!isFifo(path)) return createTraceFile(path, writing);
  try {
    if (isWindowsPipe(path)) return await windowsPipeOutput(path, signal);
    for (; !signal?.aborted; await sleep(READER_WAIT_MS)) {
      const fd = tryFifo(path);
      if (fd !== undefined) return traceOutput(alreadyOpen(fd), path, writing);
    }
  } catch (error) {
    throw cannotOpen(path, error);
  }
  throw new FaultError(`nothing opened the fifo ${printable(path)}; start its reader`);
}

/** Whether writing `output` (`-` is stdout) would destroy the regular file `input` (`-` is stdin), by any of its names. */
export function isSameFile(input: string, output: string): boolean {
  if (isWindowsPipe(input) || isWindowsPipe(output)) return false;
  // The number of a file on NTFS does not fit in a double.
  const look = (path: string, fd: number): BigIntStats =>
    path === '-' ? fstatSync(fd, { bigint: true }) : statSync(path, { bigint: true });
  try {
    const [read, written] = [look(input, 0), look(output, STDOUT)];
    return read.isFile() && read.dev === written.dev && read.ino === written.ino;
  } catch {
    return false;
  }
}
