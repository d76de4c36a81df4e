// What the tracer tells devcap about a terminal.
import type { ProcessEnd } from '../../../linux/spawn.ts';
import type { Termios, WindowSize } from '../../../linux/termios-flags.ts';

export const DataKind = { output: 0, input: 1, secretInput: 2 } as const;

export type TerminalEvent =
  | { readonly kind: 'state'; readonly pid: number; readonly settings: Termios; readonly size: WindowSize }
  | { readonly kind: 'signal'; readonly pid: number; readonly signal: number }
  | { readonly kind: 'end-of-file'; readonly pid: number; readonly key: number }
  | { readonly kind: 'flow'; readonly events: number }
  | { readonly kind: 'exited'; readonly pid: number; readonly status: ProcessEnd };
