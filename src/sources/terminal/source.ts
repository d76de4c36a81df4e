import { LinkType } from '../../capfile/frame.ts';
import { UsageError } from '../../support/errors.ts';
import type { Source } from '../kit/source.ts';
import { devices, NEW_TERMINAL, OPTIONS } from './options.ts';

export const tty: Source<typeof OPTIONS> = {
  name: 'tty',
  title: "A command's terminal, or a running one",
  emulated: false,
  runsOn: 'linux-64',
  linkType: LinkType.exportedPdu,
  options: OPTIONS,
  needsDialog: true,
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
      if (request.streams === 'none' && !values.command && request.command.length === 0) {
        throw new UsageError('nobody could see or type into a shell here; give --command, or choose a --device');
      }
      return new (await import('./command/capture.ts')).CommandCapture(values, request);
    }
    const flag = (['command', 'rows', 'cols'] as const).find((name) => values[name] !== undefined);
    const extra = request.command.length > 0 ? 'the words after --' : flag && `--${flag}`;
    if (extra) throw new UsageError(`--device attaches to a terminal as it is; remove ${extra}, or --device`);
    return (await import('./attach/capture.ts')).attach(values, request);
  },
};
