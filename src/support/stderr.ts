import { writeSync } from 'node:fs';
import { isatty } from 'node:tty';
import { DevcapError, ExitCode } from './errors.ts';

const STDERR = 2;

/** Writes at once, so that a message is not lost at exit. A closed stderr is no reason to stop. */
export function writeStderr(text: string): void {
  try {
    // The terminal may be in raw mode.
    writeSync(STDERR, isatty(STDERR) ? text.replaceAll('\n', '\r\n') : text);
  } catch {}
}

/** Shows an error without its stack, unless DEVCAP_DEBUG is set, and gives the exit code for it. */
export function reportError(error: unknown): number {
  if (error instanceof DevcapError) {
    writeStderr(`devcap: ${error.message}\n`);
    return error.exitCode;
  }
  const detail = error instanceof Error ? (process.env.DEVCAP_DEBUG ? error.stack : error.message) : String(error);
  writeStderr(`devcap: unexpected failure: ${detail}; set DEVCAP_DEBUG=1 to see where\n`);
  return ExitCode.fault;
}
