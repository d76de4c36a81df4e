import type { Argv } from 'yargs';
import yargs from 'yargs/yargs';
import { isTerminal } from '../support/builtins.ts';
import { DevcapError, ExitCode } from '../support/errors.ts';
import { packageVersion } from '../support/package.ts';
import { detachValues, mayHaveAttachedValues } from './attached-values.ts';
import { type Command, nameOf } from './command.ts';
import { COMMANDS, DEVCAP } from './commands.ts';
import { helpText } from './help.ts';
import { manualOf } from './manual.ts';
import { unknownCommand, usageError } from './usage-errors.ts';

const WIDEST_HELP = 110;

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

type Action = () => Promise<number | undefined>;

function register(parser: Argv, commands: readonly Command[], choose: (action: Action) => void): Argv {
  for (const command of commands) {
    parser.command(
      command.usage,
      command.summary,
      (inner) => command.options(register(inner, command.subcommands ?? [], choose)),
      (args) => choose(() => command.run(args)),
    );
  }
  return parser;
}

/** devcap itself, then the command that the words start with, then its subcommand. */
function commandsOf(words: readonly string[], parent = DEVCAP): Command[] {
  const child = parent.subcommands?.find((each) => nameOf(each) === words[0]);
  return [parent, ...(child ? commandsOf(words.slice(1), child) : [])];
}

function declaredBy(command: Command): ReturnType<Argv['getOptions']> {
  return command.options(yargs([])).getOptions() as ReturnType<Argv['getOptions']>;
}

/** `help COMMAND` is `COMMAND --help`, and so is `help SOURCE`. */
function helpRequest(topic: readonly string[]): string[] {
  const words = commandsOf(['capture', ...topic]).length > 2 ? ['capture', ...topic] : topic;
  const path = commandsOf(words);
  const unknown = words.at(path.length - 1);
  if (unknown !== undefined && path[path.length - 1].subcommands && !/^(-|help$|completion$)/.test(unknown)) {
    throw unknownCommand(unknown, path);
  }
  return [...path.slice(1).map(nameOf), '--help'];
}

async function rewritten(words: readonly string[]): Promise<readonly string[]> {
  const path = commandsOf(words);
  const [names, rest] = [words.slice(0, path.length - 1), words.slice(path.length - 1)];
  return [...names, ...((await path[path.length - 1].rewrite?.(rest)) ?? rest)];
}

/** Rewrites what yargs would misread. */
function normalized(words: readonly string[]): readonly string[] {
  if (words.length === 0 || words[0] === 'help') return helpRequest(words.slice(1));
  const [command] = commandsOf(words).slice(-1);
  const detached = mayHaveAttachedValues(words)
    ? detachValues(words, new Set(Object.keys(declaredBy(command).narg)))
    : words;
  const end = detached.indexOf('--');
  if (end < 0 || !command.usage.includes(' ')) return detached;
  // yargs never gives the words after -- to a declared operand. These spellings name the same files.
  const operands = detached.slice(end + 1).map((word) => (/^(-.|help$)/.test(word) ? `./${word}` : word));
  return [...detached.slice(0, end), ...operands];
}

/** Runs a command line, and gives the exit code. */
export async function runCommandLine(typed: readonly string[]): Promise<number> {
  const words = normalized(await rewritten(typed));
  const path = commandsOf(words);
  let action: Action | undefined;
  const parser = yargs(words)
    .scriptName('devcap')
    .locale('en')
    .parserConfiguration(PARSER)
    .completion('completion', 'Print a completion script for bash or zsh')
    .version(packageVersion())
    .alias('help', 'h')
    .demandCommand(1, 'name a command')
    .strict()
    .exitProcess(false)
    .fail((message: string | null, error: Error | undefined) => {
      if (error instanceof DevcapError) throw error;
      const flags = Object.keys(declaredBy(path[path.length - 1]).key);
      throw usageError(message ?? error?.message ?? 'bad usage', path, flags, words);
    });
  Object.assign(parser.getInternalMethods().getUsageInstance(), {
    help: () => helpText(manualOf(path), Math.min(WIDEST_HELP, (isTerminal(1) && process.stdout.columns) || Infinity)),
    // yargs would lay out the help before every command, in case the command asks for it.
    cacheHelpMessage: () => {},
  });
  await register(parser, COMMANDS, (chosen) => {
    action = chosen;
  }).parseAsync();
  return (await action?.()) ?? ExitCode.done;
}
