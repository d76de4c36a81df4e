// Asks after a tracee's terminal through its own descriptor. Opening a serial port anew would raise DTR.
import { borrowDescriptor } from '../ptrace.ts';
import { askDescriptor } from '../system-files.ts';
import { getTermios } from '../termios.ts';
import type { Termios } from '../termios-flags.ts';

/** Gives nothing if the descriptor cannot be borrowed, or the question fails. */
export function askBehind<Answer>(pid: number, fd: number, ask: (borrowed: number) => Answer): Answer | undefined {
  return askDescriptor(() => borrowDescriptor(pid, fd), ask);
}

export const termiosBehind = (pid: number, fd: number): Termios | undefined => askBehind(pid, fd, getTermios);
