import { UsageError } from '../support/errors.ts';
import { captureCommand } from './capture.ts';
import { checkCommand } from './check.ts';
import type { Command } from './command.ts';
import { fieldsCommand } from './fields.ts';
import { filterCommand } from './filter.ts';
import { doctorCommand, installCommand, uninstallCommand } from './install.ts';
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
  synopsis: 'COMMAND [OPTIONS]',
  flags: () => ({}),
  notes: () => [
    "devcap help COMMAND, or --help after a command, shows that command's options. devcap --version prints the version, and devcap completion a completion script for bash or zsh.",
  ],
  examples: [
    ['devcap capture veth-emu', 'watch emulated network traffic'],
    ['devcap install', 'add the sources to Wireshark'],
    ["devcap filter -r trace.pcapng -Y 'dns'", 'print the DNS frames of a trace'],
    ['devcap help capture serial', "show one source's options"],
  ],
  run: () => Promise.reject(new UsageError('name a command; see devcap --help')),
};
