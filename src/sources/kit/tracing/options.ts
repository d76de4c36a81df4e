// What a source that traces programs is told to follow.

import { UsageError } from '../../../support/errors.ts';
import type { CommandTarget } from '../command.ts';
import type { OptionSchema, OptionValues } from '../options/schema.ts';
import type { CaptureRequest } from '../source.ts';

const PID_MAX = 2 ** 22;

export const TRACING_OPTIONS = {
  command: {
    type: 'string',
    label: 'Command',
    help: 'A command line for sh to run and devcap to follow, in place of the words after --.',
    placeholder: 'TEXT',
    yieldsTo: ['pid'],
  },
  pid: {
    type: 'unsigned',
    label: 'Process id',
    help: 'A running process to follow, with its children, in place of a command.',
    placeholder: 'PID',
    range: [1, PID_MAX],
    // The number soon belongs to another process.
    save: false,
  },
} as const satisfies OptionSchema;

/** Processes are followed with their descendants. Where the observer names its own `members`, `pids` may be empty. */
export type Target = CommandTarget | { readonly pids: readonly number[] };

/** The command or the process that the user named, if any. */
export function chooseTarget(
  { command: line, pid }: OptionValues<typeof TRACING_OPTIONS>,
  { command: words }: CaptureRequest,
): Target | undefined {
  const hasCommand = words.length > 0 || Boolean(line);
  if (pid === undefined) return hasCommand ? { words, line } : undefined;
  if (hasCommand) throw new UsageError('--pid follows a running process; remove it, or the command');
  return { pids: [pid] };
}
