// yargs's messages, in words that say what to do.
import { UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { closest } from '../support/suggest.ts';
import { type Command, dashed, nameOf } from './command.ts';

/** yargs lists an unknown flag without its dashes, and again in camel case. These are the words as they were typed. */
function unknownWords(listed: readonly string[], words: readonly string[]): string[] {
  const typed = listed.flatMap((name) => {
    const isTyped = (word: string): boolean =>
      word.split('=')[0] === `--${name}` || (name.length === 1 && /^-[^-]/.test(word) && word.includes(name));
    if (words.some(isTyped)) return words.some((word) => word.split('=')[0] === `--${name}`) ? `--${name}` : `-${name}`;
    return words.includes(name) ? name : [];
  });
  return typed.length > 0 ? [...new Set(typed)] : [...listed];
}

function describeUnknown(unknown: readonly string[], flags: readonly string[]): string {
  const flag = unknown.find((word) => /^-./.test(word));
  if (flag === undefined) {
    const quoted = unknown.map((word) => `"${word}"`).join(', ');
    return `unexpected ${unknown.length > 1 ? 'words' : 'word'} ${quoted}`;
  }
  const likely = flag.startsWith('--') ? closest(flag.slice(2), flags) : undefined;
  return `there is no option ${flag}${likely ? ` (did you mean ${dashed(likely)}?)` : ''}`;
}

function reword(message: string, command: Command, flags: readonly string[], words: readonly string[]): string {
  const [, flag] = /^Not enough arguments following: (.+)/.exec(message) ?? [];
  if (flag) return `${dashed(flag)} needs a value`;
  const [, operand] = /<(\w+)>/.exec(command.usage) ?? [];
  if (operand && message.startsWith('Not enough non-option')) return `name a ${operand}`;
  const [, unknown] = /^Unknown arguments?: (.+)/.exec(message) ?? [];
  if (unknown) return describeUnknown(unknownWords(unknown.split(', '), words), flags);
  return message.replace(/^[A-Z](?=[a-z])/, (first) => first.toLowerCase());
}

/** For a word that should have been one of `parent`'s subcommands. */
export function unknownCommand(word: string, path: readonly Command[]): UsageError {
  const likely = closest(word, path[path.length - 1].subcommands?.map(nameOf) ?? []);
  const remedy = likely ? `did you mean ${likely}?` : `see ${path.map(nameOf).join(' ')} --help`;
  return new UsageError(`there is no ${path.length > 1 ? 'source' : 'command'} "${printable(word)}"; ${remedy}`);
}

/** `path` is the command and those above it, and `flags` are the names of its options. */
export function usageError(
  message: string,
  path: readonly Command[],
  flags: readonly string[],
  words: readonly string[],
): UsageError {
  if (path.length === 1 && !words[0].startsWith('-')) return unknownCommand(words[0], path);
  const text = reword(message.replace(/\s*\n\s*/g, ' '), path[path.length - 1], flags, words);
  return new UsageError(`${printable(text)}; see ${path.map(nameOf).join(' ')} --help`);
}
