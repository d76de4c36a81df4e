// yargs takes as long to load and to read a line as a short run does, so a line that needs no judgement is read here.
import type { ArgumentsCamelCase } from 'yargs';
import { attempt } from '../support/errors.ts';
import { type Command, dashed, nameOf, operandOf } from './command.ts';
import { groupWords } from './tshark-flags.ts';

/** To yargs, such a word may be more than an operand. */
const SPECIAL = /^(-.|(true|false|help)$)/s;

const camelCase = (name: string): string => name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());

/**
 * What yargs would make of a sound line whose flags are all spelt as they are declared, and nothing for any other.
 * `path` is devcap itself, then the commands that the words start with.
 */
export function readPlainLine(words: readonly string[], path: readonly Command[]): ArgumentsCamelCase | undefined {
  const command = path[path.length - 1];
  if (command.subcommands || operandOf(command)) return undefined;
  const flags = command.flags();
  const { groups, rest } = groupWords(words.slice(path.length - 1), flags);
  const args: ArgumentsCamelCase = { $0: 'devcap', _: path.slice(1).map(nameOf) };
  const given = new Map<string, string[]>();
  for (const [word, ...value] of groups) {
    const name = word.replace(/^--?/, '');
    if (word === dashed(name) && Object.hasOwn(flags, name) && value.length === (flags[name].nargs ?? 0))
      given.set(name, [...(given.get(name) ?? []), ...value]);
    else if (command.takes && !SPECIAL.test(word)) args._.push(word);
    else return undefined;
  }
  for (const [name, values] of given) {
    const { type, coerce, alias = [] } = flags[name];
    const value = type === 'boolean' || attempt(() => coerce?.(values));
    if (value === undefined) return undefined;
    for (const key of [name, alias].flat()) args[key] = args[camelCase(key)] = value;
  }
  if (rest.length > 1) args['--'] = rest.slice(1);
  return args;
}
