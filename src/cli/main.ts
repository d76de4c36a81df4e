import type { Argv } from 'yargs';
import yargs from 'yargs/yargs';
import { isTerminal } from '../support/builtins.ts';
import { DevcapError, ExitCode } from '../support/errors.ts';
import { packageVersion } from '../support/package.ts';
import { isWindows } from '../support/windows.ts';
import { type Command, nameOf, operandOf } from './command.ts';
import { DEVCAP } from './commands.ts';
import { keepingEveryWord } from './lost-words.ts';
import { detachValues } from './tshark-flags.ts';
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

/**
 * yargs lays out its own help before each command, which takes long, and wraps examples in mid-command. So it is given
 * nothing to show, except for completion.
 */
function register(parser: Argv, parent: Command, isShown: boolean, choose: (action: Action) => void): Argv {
  for (const command of parent.subcommands ?? []) {
    const build = (inner: Argv): Argv => {
      const flags = command.flags();
      const operand = operandOf(command);
      register(inner, command, isShown, choose).options(flags);
      if (operand) inner.positional(operand, {});
      if (command.takes) inner.strict(false).strictOptions(command.takes === 'operands');
      if (!isShown) for (const name of Object.keys(flags)) inner.hide(name);
      return inner;
    };
    const summary = (isShown && command.summary) as string;
    parser.command(command.usage, summary, build, (args) => choose(() => command.run(args)));
  }
  // A usage of null turns it off.
  return isShown
    ? parser
    : parser
        .usage(null as never)
        .hide('help')
        .hide('version');
}

/** devcap itself, then the command that the words start with, then its subcommand. */
function commandsOf(words: readonly string[], parent = DEVCAP): Command[] {
  const child = parent.subcommands?.find((each) => nameOf(each) === words[0]);
  return [parent, ...(child ? commandsOf(words.slice(1), child) : [])];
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

/** A command's rewriting may name a subcommand, as `capture -i` does, which then has its turn. */
async function rewritten(words: readonly string[]): Promise<readonly string[]> {
  const path = commandsOf(words);
  const [names, rest] = [words.slice(0, path.length - 1), words.slice(path.length - 1)];
  const result = [...names, ...((await path[path.length - 1].rewrite?.(rest)) ?? rest)];
  return commandsOf(result).length > path.length ? rewritten(result) : result;
}

/** Rewrites what yargs would misread. */
function normalized(words: readonly string[]): readonly string[] {
  if (words.length === 0 || words[0] === 'help') return helpRequest(words.slice(1));
  const path = commandsOf(words);
  const command = path[path.length - 1];
  const own = keepingEveryWord(detachValues(words.slice(path.length - 1), command.flags()), command);
  const detached = [...words.slice(0, path.length - 1), ...own];
  const end = detached.indexOf('--');
  if (end < 0 || !operandOf(command)) return detached;
  // yargs never gives the words after -- to a declared operand. These spellings name the same files.
  const operands = detached.slice(end + 1).map((word) => (/^(-.|help$)/.test(word) ? `./${word}` : word));
  return [...detached.slice(0, end), ...operands];
}

async function helpOf(path: readonly Command[]): Promise<string> {
  const { helpText, manualOf } = await import('./help.ts');
  return helpText(manualOf(path), Math.min(WIDEST_HELP, (isTerminal(1) && process.stdout.columns) || Infinity));
}

/** Runs a command line, and gives the exit code. */
export function runCommandLine(typed: readonly string[]): Promise<number> {
  return runWords(typed).catch((error: unknown) => {
    if (isWindows && error instanceof DevcapError && typed.some((word) => word.startsWith("'")))
      error.message += '\ncmd takes single quotes for part of a word; use double quotes.';
    throw error;
  });
}

async function runWords(typed: readonly string[]): Promise<number> {
  const words = normalized(await rewritten(typed));
  const path = commandsOf(words);
  const isCompleting = words.includes('--get-yargs-completions');
  const parser = yargs()
    .scriptName('devcap')
    .locale('en')
    .parserConfiguration(PARSER)
    .completion('completion', isCompleting && 'Print a completion script for bash or zsh')
    .version(packageVersion())
    .alias('help', 'h')
    .demandCommand(1, 'name a command')
    .strict()
    .fail((message: string | null, error: Error | undefined) => {
      if (error instanceof DevcapError) throw error;
      const flags = ['help', 'version', ...Object.keys(path[path.length - 1].flags())];
      throw usageError(message ?? error?.message ?? 'bad usage', path, flags, words);
    });
  let action: Action | undefined;
  let printed = '';
  await register(parser, DEVCAP, isCompleting, (chosen) => {
    action = chosen;
  }).parseAsync(words, {}, (_error, _args, output) => {
    printed = output;
  });
  if (action) return (await action()) ?? ExitCode.done;
  // What remains is the version, completions, or a request for help.
  if (printed || !isCompleting) console.log(printed || (await helpOf(path)));
  return ExitCode.done;
}
