import { UsageError } from '../support/errors.ts';
import { captureCommand } from './capture.ts';
import { checkCommand } from './check.ts';
import type { Command } from './command.ts';
import { doctorCommand } from './doctor.ts';
import { fieldsCommand } from './fields.ts';
import { filterCommand } from './filter.ts';
import { installCommand, uninstallCommand } from './install.ts';
import { listCommand } from './list.ts';
import { replayCommand } from './replay.ts';

export const COMMANDS: readonly Command[] = [
  listCommand,
  captureCommand,
  filterCommand,
  checkCommand,
  fieldsCommand,
  replayCommand,
  installCommand,
  uninstallCommand,
  doctorCommand,
];

/** The program itself, above its commands. */
export const DEVCAP: Command = {
  usage: 'devcap',
  summary: 'Show Linux devices in Wireshark, and filter recorded traces',
  subcommands: COMMANDS,
  options: (yargs) =>
    yargs
      .usage('$0 COMMAND [OPTIONS]')
      .epilogue(
        "devcap help COMMAND, or --help after a command, shows that command's options. devcap --version prints the version, and devcap completion a completion script for bash or zsh.",
      )
      .example('$0 capture veth-emu', 'watch emulated network traffic')
      .example('$0 install', 'add the sources to Wireshark')
      .example("$0 filter -r trace.pcapng -Y 'dns'", 'print the DNS frames of a trace')
      .example('$0 help capture serial', "show one source's options"),
  run: () => Promise.reject(new UsageError('name a command; see devcap --help')),
};
