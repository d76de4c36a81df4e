import { fstatSync, writeSync } from 'node:fs';
import { isTerminal } from './builtins.ts';
import { tellCaller } from './caller.ts';
import { DevcapError, ExitCode, errorCode } from './errors.ts';
import { lazy } from './lazy.ts';
import { isWindows } from './windows.ts';

const STDERR = 2;
const RETRY_MS = 2;

/** Writes at once, so that nothing is lost at exit, and without loading Node's streams. It gives any error. */
export function writeAll(fd: number, text: string | Uint8Array): unknown {
  const bytes = Buffer.from(text);
  for (let written = 0; written < bytes.length; ) {
    try {
      written += writeSync(fd, bytes, written);
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN') return error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    }
  }
  return undefined;
}

/** A console would read plain bytes in its own code page. A write fails once its window is closed. */
const windowsConsole = lazy(() => process.stderr.on('error', () => {}));

export function writeStderr(text: string): void {
  if (isWindows && isTerminal(STDERR)) return void windowsConsole().write(text);
  // A terminal may be in raw mode.
  writeAll(STDERR, fstatSync(STDERR).isCharacterDevice() ? text.replaceAll('\n', '\r\n') : text);
}

export function warn(message: string | undefined): void {
  if (message !== undefined && !tellCaller({ kind: 'warning', text: message }))
    writeStderr(`devcap: warning: ${message}\n`);
}

/** Shows an error without its stack, unless DEVCAP_DEBUG is set, and gives the exit code for it. */
export function reportError(error: unknown): number {
  const detail = error instanceof Error ? (process.env.DEVCAP_DEBUG ? error.stack : error.message) : String(error);
  const [text, exitCode] =
    error instanceof DevcapError
      ? [error.message, error.exitCode]
      : [`unexpected failure: ${detail}; set DEVCAP_DEBUG=1 to see where`, ExitCode.fault];
  if (!tellCaller({ kind: 'error', text, exitCode })) writeStderr(`devcap: ${text}\n`);
  return exitCode;
}
