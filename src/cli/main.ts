import { DevcapError, ExitCode } from '../support/errors.ts';
import { isWindows } from '../support/windows.ts';
import { type Command, nameOf, operandOf } from './command.ts';
import { loadProgram } from './commands.ts';
import { keepingEveryWord } from './lost-words.ts';
import { readPlainLine } from './plain-line.ts';
import { detachValues } from './tshark-flags.ts';
import { unknownCommand } from './usage-errors.ts';

/** devcap itself, then the command that the words start with, then its subcommand. */
function commandsOf(words: readonly string[], parent: Command): Command[] {
  const child = parent.subcommands?.find((each) => nameOf(each) === words[0]);
  return [parent, ...(child ? commandsOf(words.slice(1), child) : [])];
}

/** `help COMMAND` is `COMMAND --help`, and so is `help SOURCE`. */
function helpRequest(topic: readonly string[], devcap: Command): string[] {
  const words = commandsOf(['capture', ...topic], devcap).length > 2 ? ['capture', ...topic] : topic;
  const path = commandsOf(words, devcap);
  const unknown = words.at(path.length - 1);
  if (unknown !== undefined && path[path.length - 1].subcommands && !/^(-|help$|completion$)/.test(unknown)) {
    throw unknownCommand(unknown, path);
  }
  return [...path.slice(1).map(nameOf), '--help'];
}

/** A command's rewriting may name a subcommand, as `capture -i` does, which then has its turn. */
async function rewritten(words: readonly string[], devcap: Command): Promise<readonly string[]> {
  const path = commandsOf(words, devcap);
  const [names, rest] = [words.slice(0, path.length - 1), words.slice(path.length - 1)];
  const result = [...names, ...((await path[path.length - 1].rewrite?.(rest)) ?? rest)];
  return commandsOf(result, devcap).length > path.length ? rewritten(result, devcap) : result;
}

/** Rewrites what yargs would misread. */
function normalized(words: readonly string[], devcap: Command): readonly string[] {
  if (words.length === 0 || words[0] === 'help') return helpRequest(words.slice(1), devcap);
  const path = commandsOf(words, devcap);
  const command = path[path.length - 1];
  const own = keepingEveryWord(detachValues(words.slice(path.length - 1), command.flags()), command);
  const detached = [...words.slice(0, path.length - 1), ...own];
  const end = detached.indexOf('--');
  if (end < 0 || !operandOf(command)) return detached;
  // yargs never gives the words after -- to a declared operand. These spellings name the same files.
  const operands = detached.slice(end + 1).map((word) => (/^(-.|help$)/.test(word) ? `./${word}` : word));
  return [...detached.slice(0, end), ...operands];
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
  const devcap = await loadProgram(typed[0]);
  const words = normalized(await rewritten(typed, devcap), devcap);
  const path = commandsOf(words, devcap);
  const args = readPlainLine(words, path);
  if (args) return (await path[path.length - 1].run(args)) ?? ExitCode.done;
  return (await import('./full-line.ts')).runFullLine(words, path);
}
