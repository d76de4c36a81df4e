import { LinkType } from '../../capfile/frame.ts';
import { UsageError } from '../../support/errors.ts';
import { deviceChoices } from '../device-choices.ts';
import type { OptionSchema, OptionValues } from '../options.ts';
import type { Device, Source } from '../source.ts';
import { PRIVACY_OPTIONS } from '../terminal/options.ts';

/** Wireshark's selector always has a value, so running a command needs one too. */
const NEW_TERMINAL = 'new';
const SIZE_RANGE = [1, 0xffff] as const;

async function devices(): Promise<Device[]> {
  return (await import('./devices.ts')).listTerminals();
}

const options = {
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
    help: 'A command line for sh to run, in place of the words after --; with neither, your shell runs.',
    placeholder: 'TEXT',
  },
  rows: {
    type: 'unsigned',
    label: 'Rows',
    help: "The new terminal's height; by default it follows your terminal's, or is 24.",
    range: SIZE_RANGE,
  },
  cols: {
    type: 'unsigned',
    label: 'Columns',
    help: "The new terminal's width; by default it follows your terminal's, or is 80.",
    range: SIZE_RANGE,
  },
  term: {
    type: 'string',
    label: 'TERM',
    help: "The terminal's type, which the command gets as TERM and the trace keeps for replay.",
    placeholder: 'NAME',
  },
  ...PRIVACY_OPTIONS,
} as const satisfies OptionSchema;

export type TtyOptions = OptionValues<typeof options>;

export const tty: Source<typeof options> = {
  name: 'tty',
  title: "A command's terminal, or a running one",
  emulated: false,
  linkType: LinkType.exportedPdu,
  options,
  takesCommand: true,
  examples: [
    ['-w shell.pcapng', 'record your shell until it exits'],
    ['-w - -- vi notes | wireshark -k -i -', "watch an editor's keys and escape sequences"],
    ['-- ls --color', 'print the frames of a command in place of its output'],
    ['--device /dev/pts/3', 'attach to the processes on a running terminal'],
  ],
  devices,
  async open(values, request) {
    if (values.device === NEW_TERMINAL) {
      return new (await import('./command/capture.ts')).CommandCapture(values, request);
    }
    // Wireshark's dialog keeps the last command, whichever terminal is chosen.
    if (!request.inWireshark) {
      const flag = (['command', 'rows', 'cols'] as const).find((name) => values[name] !== undefined);
      const extra = request.command.length > 0 ? 'the words after --' : flag && `--${flag}`;
      if (extra) throw new UsageError(`--device attaches to a terminal as it is; remove ${extra}, or --device`);
    }
    return (await import('./attach/capture.ts')).attach(values, request);
  },
};
