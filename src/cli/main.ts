import type { Argv } from 'yargs';
// This build of yargs wraps help between words; the default one wraps anywhere.
import yargs from 'yargs/yargs';
import { isTerminal } from '../support/builtins.ts';
import { DevcapError, ExitCode, UsageError } from '../support/errors.ts';
import { packageVersion } from '../support/package.ts';
import { printable } from '../support/printable.ts';
import { closest } from '../support/suggest.ts';
import { captureCommand } from './capture.ts';
import { checkCommand } from './check.ts';
import type { Command } from './command.ts';
import { doctorCommand } from './doctor.ts';
import { fieldsCommand } from './fields.ts';
import { filterCommand } from './filter.ts';
import { installCommand, uninstallCommand } from './install.ts';
import { listCommand } from './list.ts';
import { replayCommand } from './replay.ts';

const COMMANDS: readonly Command[] = [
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

/** Values stay text, and may begin with a dash: `--stty -echo`, `-w -`. */
const PARSER = {
  'boolean-negation': false,
  'dot-notation': false,
  'greedy-arrays': false,
  'nargs-eats-options': true,
  'parse-numbers': false,
  'parse-positional-numbers': false,
  'populate--': true,
} as const;

declare module 'yargs' {
  // Missing from @types/yargs.
  interface Argv<T> {
    getInternalMethods(): { getUsageInstance(): { cacheHelpMessage(): void } };
    usageConfiguration(configuration: { 'hide-types': boolean }): Argv<T>;
  }
}

type Action = () => Promise<number | undefined>;

function register(parser: Argv, commands: readonly Command[], choose: (action: Action) => void): Argv {
  for (const command of commands) {
    parser.command(
      command.usage,
      command.summary,
      (inner) => command.options(register(inner, command.subcommands ?? [], choose)),
      (args) => {
        // yargs would now lay out the whole help, in case the handler asks for it, at a tenth of a short run's time.
        parser.getInternalMethods().getUsageInstance().cacheHelpMessage = () => {};
        choose(() => command.run(args));
      },
    );
  }
  return parser;
}

function nameOf({ usage }: Command): string {
  return usage.split(' ')[0];
}

function usageError(message: string | null, error: Error | undefined, words: readonly string[]): Error {
  if (error instanceof DevcapError) return error;
  const text = printable((message ?? error?.message ?? 'bad usage').replace(/\s*\n\s*/g, ' '));
  const command = COMMANDS.find((each) => nameOf(each) === words[0]);
  const likely = command ? undefined : closest(words[0], COMMANDS.map(nameOf));
  if (likely) return new UsageError(`there is no command "${printable(words[0])}"; did you mean ${likely}?`);
  const source = command?.subcommands?.find(({ usage }) => usage === words[1]);
  const topic = ['devcap', ...words.slice(0, source ? 2 : command ? 1 : 0), '--help'].join(' ');
  return new UsageError(`${text.replace(/^[A-Z](?=[a-z])/, (first) => first.toLowerCase())}; see ${topic}`);
}

/** Runs a command line, and gives the exit code. */
export async function runCommandLine(words: readonly string[]): Promise<number> {
  let action: Action | undefined;
  const parser = yargs(words.length > 0 ? words : ['--help'])
    .scriptName('devcap')
    .locale('en')
    .usageConfiguration({ 'hide-types': true })
    .parserConfiguration(PARSER)
    .usage('$0 COMMAND [OPTIONS]\n\nShow Linux devices in Wireshark, and filter recorded traces.')
    .example('$0 capture veth-emu', 'watch emulated network traffic')
    .example('$0 install', 'add the sources to Wireshark')
    .example("$0 filter -r trace.pcapng -Y 'dns'", 'print the DNS frames of a trace')
    .completion('completion', 'Print a completion script for bash or zsh')
    .version(packageVersion())
    .alias('help', 'h')
    .demandCommand(1, 'name a command')
    .strict()
    .wrap(Math.min(110, isTerminal(1) ? process.stdout.columns || 110 : 110))
    .exitProcess(false)
    .fail((message, error) => {
      throw usageError(message, error, words);
    });
  await register(parser, COMMANDS, (chosen) => {
    action = chosen;
  }).parseAsync();
  return (await action?.()) ?? ExitCode.done;
}
