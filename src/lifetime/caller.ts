// Ties a capture's life to the program that has started it with the library.
import { constants } from 'node:os';
import { CALLER_VARIABLE, caller, STOP_GRACE_MS } from '../support/caller.ts';
import { ShellCode } from '../support/errors.ts';
import { isWindows } from '../support/windows.ts';
import { deliver } from './signals.ts';
import { inherited } from './start.ts';

/** The caller's word, or its death, acts as SIGTERM, which Windows could not send. */
export function heedCaller(): void {
  caller.isThere = process.env[CALLER_VARIABLE] !== undefined && process.send !== undefined;
  delete process.env[CALLER_VARIABLE];
  if (!caller.isThere) return;
  // None of them is meant for a command.
  inherited.descriptors.clear();
  const stop = (): void => {
    if (caller.hasAskedToStop) return;
    caller.hasAskedToStop = true;
    // What the caller has sent to a port before this word is read first.
    setImmediate(() => setImmediate(deliver, 'SIGTERM'));
  };
  const orphaned = (): void => {
    // Nobody else is left to end what the command has started. This comes after all clearing up.
    if (!isWindows) process.on('exit', () => process.kill(0, 'SIGKILL'));
    setTimeout(() => process.exit(), STOP_GRACE_MS).unref();
    stop();
  };
  process.on('message', stop).on('disconnect', orphaned);
  process.channel?.unref();
  if (!process.connected) orphaned();
}

/** A command that the caller's `stop` has ended has not failed, so its code must not hide the capture's own verdict. */
export const unlessStopped = (code: number): number =>
  caller.hasAskedToStop && code === ShellCode.signalled + constants.signals.SIGTERM ? 0 : code;
