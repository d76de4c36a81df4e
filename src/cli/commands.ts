import { UsageError } from '../support/errors.ts';
import type { Command } from './command.ts';

const COMMANDS: Readonly<Record<string, () => Promise<Command>>> = {
  list: async () => (await import('./list.ts')).listCommand,
  capture: async () => (await import('./capture.ts')).captureCommand,
  filter: async () => (await import('./filter.ts')).filterCommand,
  check: async () => (await import('./check.ts')).checkCommand,
  fields: async () => (await import('./fields.ts')).fieldsCommand,
  replay: async () => (await import('./replay.ts')).replayCommand,
  install: async () => (await import('./install.ts')).installCommand,
  uninstall: async () => (await import('./install.ts')).uninstallCommand,
  doctor: async () => (await import('./install.ts')).doctorCommand,
};

const DEVCAP: Command = {
  usage: 'devcap',
  summary: 'Show Linux devices in Wireshark, and filter recorded traces',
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

/** The program itself, above its commands. A line that starts with a command's name needs no other. */
export async function loadProgram(firstWord = ''): Promise<Command & { subcommands: readonly Command[] }> {
  const loaders = Object.hasOwn(COMMANDS, firstWord) ? [COMMANDS[firstWord]] : Object.values(COMMANDS);
  return { ...DEVCAP, subcommands: await Promise.all(loaders.map((load) => load())) };
}
