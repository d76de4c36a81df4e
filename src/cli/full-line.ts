// Reads any command line, with yargs: help, completion, every spelling of a flag, and mistakes.
import type { Argv } from 'yargs';
import yargs from 'yargs/yargs';
import { isTerminal } from '../support/builtins.ts';
import { DevcapError, ExitCode } from '../support/errors.ts';
import { packageVersion } from '../support/package.ts';
import { type Command, operandOf } from './command.ts';
import { helpText, manualOf } from './help.ts';
import { usageError } from './usage-errors.ts';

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

function helpOf(path: readonly Command[]): string {
  return helpText(manualOf(path), Math.min(WIDEST_HELP, (isTerminal(1) && process.stdout.columns) || Infinity));
}

/** `path` is devcap itself, then the commands that the words start with. Gives the exit code. */
export async function runFullLine(words: readonly string[], path: readonly Command[]): Promise<number> {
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
  await register(parser, path[0], isCompleting, (chosen) => {
    action = chosen;
  }).parseAsync(words, {}, (_error, _args, output) => {
    printed = output;
  });
  if (action) return (await action()) ?? ExitCode.done;
  // What remains is the version, completions, or a request for help.
  if (printed || !isCompleting) console.log(printed || helpOf(path));
  return ExitCode.done;
}
