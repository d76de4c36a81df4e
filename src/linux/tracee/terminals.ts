// Asks after a tracee's terminal through its own descriptor. Opening a serial port anew would raise DTR.
import { closeSync } from 'node:fs';
import { borrowDescriptor } from '../ptrace.ts';
import { getTermios } from '../termios.ts';
import type { Termios } from '../termios-flags.ts';

/** Gives nothing if the descriptor cannot be borrowed, or the question fails. */
export function askBehind<Answer>(pid: number, fd: number, ask: (borrowed: number) => Answer): Answer | undefined {
  let borrowed: number | undefined;
  try {
    borrowed = borrowDescriptor(pid, fd);
    return ask(borrowed);
  } catch {
    return undefined;
  } finally {
    if (borrowed !== undefined) closeSync(borrowed);
  }
}

export const termiosBehind = (pid: number, fd: number): Termios | undefined => askBehind(pid, fd, getTermios);
