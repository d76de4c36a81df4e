import type { Argv } from 'yargs';
// This build of yargs wraps help between words; the default one wraps anywhere.
import yargs from 'yargs/yargs';
import { isTerminal } from '../support/builtins.ts';
import { DevcapError, ExitCode, UsageError } from '../support/errors.ts';
import { packageVersion } from '../support/package.ts';
import { printable } from '../support/printable.ts';
import { closest } from '../support/suggest.ts';
import { detachValues, mayHaveAttachedValues } from './attached-values.ts';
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
    getOptions(): { narg: Record<string, number> };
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

/** The command that the words start with, then its subcommand. */
function commandsOf(words: readonly string[]): Command[] {
  const command = COMMANDS.find((each) => nameOf(each) === words[0]);
  const source = command?.subcommands?.find((each) => nameOf(each) === words[1]);
  return [command ?? [], source ?? []].flat();
}

/** yargs's messages, in words that say what to do. */
function reword(message: string, command: Command | undefined, words: readonly string[]): string {
  const [, flag] = /^Not enough arguments following: (.+)/.exec(message) ?? [];
  if (flag) return `${flag.length > 1 ? '--' : '-'}${flag} needs a value`;
  const [, operand] = /<(\w+)>/.exec(command?.usage ?? '') ?? [];
  if (operand && message.startsWith('Not enough non-option')) return `name a ${operand}`;
  const [, unknown] = /^Unknown arguments?: (.+)/.exec(message) ?? [];
  const isStray = unknown?.split(', ').some((word) => words.includes(word));
  const hint = isStray && command?.strayHint ? `; ${command.strayHint}` : '';
  return message.replace(/^[A-Z](?=[a-z])/, (first) => first.toLowerCase()) + hint;
}

function usageError(message: string | null, error: Error | undefined, words: readonly string[]): Error {
  if (error instanceof DevcapError) return error;
  const commands = commandsOf(words);
  const likely = commands.length > 0 ? undefined : closest(words[0], COMMANDS.map(nameOf));
  if (likely) return new UsageError(`there is no command "${printable(words[0])}"; did you mean ${likely}?`);
  const text = reword((message ?? error?.message ?? 'bad usage').replace(/\s*\n\s*/g, ' '), commands.at(-1), words);
  return new UsageError(`${printable(text)}; see ${['devcap', ...commands.map(nameOf), '--help'].join(' ')}`);
}

function withValuesDetached(words: readonly string[]): readonly string[] {
  const command = commandsOf(words).at(-1);
  if (!command || !mayHaveAttachedValues(words)) return words;
  return detachValues(words, new Set(Object.keys(command.options(yargs([])).getOptions().narg)));
}

/** Runs a command line, and gives the exit code. */
export async function runCommandLine(words: readonly string[]): Promise<number> {
  let action: Action | undefined;
  const parser = yargs(words.length > 0 ? withValuesDetached(words) : ['--help'])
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
