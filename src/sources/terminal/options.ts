import { PRIVACY_OPTIONS } from '../kit/dialogue/options.ts';
import type { OptionSchema, OptionValues } from '../kit/options/schema.ts';
import type { Device } from '../kit/source.ts';
import { deviceChoices } from '../kit/source.ts';

/** Wireshark's selector always has a value, so running a command needs one too. */
export const NEW_TERMINAL = 'new';
const SIZE_RANGE = [1, 0xffff] as const;

export async function devices(): Promise<Device[]> {
  return (await import('./devices.ts')).listTerminals();
}

export const OPTIONS = {
  device: {
    type: 'editselector',
    label: 'Terminal',
    help: 'A terminal in use to attach to, such as /dev/pts/3, or "new" to run a command on a new one.',
    placeholder: 'PATH',
    default: NEW_TERMINAL,
    // The number of a pty soon belongs to someone else.
    save: false,
    choices: async () => [
      { value: NEW_TERMINAL, label: 'A new terminal, for the command' },
      ...deviceChoices(await devices()),
    ],
  },
  command: {
    type: 'string',
    label: 'Command',
    help: 'A command line for sh to run, in place of the words after --; with neither, your shell runs, except in Wireshark.',
    placeholder: 'TEXT',
    yieldsTo: ['device'],
  },
  rows: {
    type: 'unsigned',
    label: 'Rows',
    help: "The new terminal's height; by default it follows your terminal's, or is 24.",
    range: SIZE_RANGE,
    yieldsTo: ['device'],
  },
  cols: {
    type: 'unsigned',
    label: 'Columns',
    help: "The new terminal's width; by default it follows your terminal's, or is 80.",
    range: SIZE_RANGE,
    yieldsTo: ['device'],
  },
  term: {
    type: 'string',
    label: 'TERM',
    help: "The terminal's type, which the command gets as TERM and the trace keeps for replay.",
    placeholder: 'NAME',
  },
  ...PRIVACY_OPTIONS,
} as const satisfies OptionSchema;

export type TtyOptions = OptionValues<typeof OPTIONS>;
