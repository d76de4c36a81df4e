// The words that would have no effect. One that was meant to have some is refused, and a harmless one gets a warning.
import { existsSync } from 'node:fs';
import { onlyValue } from '../sources/kit/options/values.ts';
import { UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { warn } from '../support/stderr.ts';
import { type Command, dashed, nameOf, operandOf } from './command.ts';
import { groupWords } from './tshark-flags.ts';

const camelToDashes = (name: string): string =>
  name.replace(/(?<=[a-z])[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);

/** Refuses what yargs would drop or misread in the words after a command's name, and gives the words for it to read. */
export function keepingEveryWord(words: readonly string[], command: Command): string[] {
  const flags = command.flags();
  const { groups, rest } = groupWords(words, flags);
  const operand = operandOf(command);
  const switches = new Map<string, string[]>();
  for (const [word] of groups) {
    const [, typed = '', value] = /^--?([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
    const name = Object.keys(flags).find((each) => [each, flags[each].alias].includes(camelToDashes(typed)));
    if (name === undefined) continue;
    if (name === operand && groups.filter(([each]) => !/^-./.test(each) || each.startsWith(dashed(name))).length > 1)
      throw new UsageError(`${nameOf(command)} takes one ${operand}; remove ${dashed(name)}`);
    if (flags[name].type !== 'boolean') continue;
    // To yargs, every other value is false.
    if (!/^(true|false)$/.test(value ?? 'true')) throw new UsageError(`${dashed(name)} takes no value; give it alone`);
    switches.set(name, [...(switches.get(name) ?? []), value ?? 'true']);
  }
  for (const [name, values] of switches) onlyValue(dashed(name), values);
  if (rest.length > 1 && command.takes !== 'operands' && !operand && !command.subcommands)
    throw new UsageError(`${nameOf(command)} takes no words after --; remove "${printable(rest[1])}"`);
  // yargs takes a last operand of this name for --help, and `check RULES *` would then pass.
  const isFile = ([word]: string[]): boolean => word === 'help' && groups.length > 1 && existsSync(word);
  return [...groups.flatMap((group) => (isFile(group) ? './help' : group)), ...rest];
}

type Given = Readonly<Record<string, unknown>>;

/** `when` completes "--flag does nothing …". */
export function warnOfIdle(args: Given, names: readonly string[], when: string): void {
  const given = names.filter((name) => args[name] !== undefined).map(dashed);
  if (given.length > 0) warn(`${given.join(' and ')} ${given.length > 1 ? 'do' : 'does'} nothing ${when}`);
}

/** What each of tshark's flags sets with a value. A `uat:` adds a row to a table, and so replaces nothing. */
const SETTING_NAMES = { o: /^(?!uat:)[^:]+/, d: /^.+(?=,)/, E: /^[^=]+/, a: /^[^:]+/, b: /^[^:]+/ };

/** For the flags that are tshark's. Scripts rely on its letting a later setting win, so that is not refused. */
export function warnOfLostSettings(args: Given): void {
  for (const [flag, pattern] of Object.entries(SETTING_NAMES)) {
    const values = [...new Set((args[flag] ?? []) as string[])];
    for (const value of values) {
      const name = pattern.exec(value)?.[0];
      const last = (args[flag] as string[]).findLast((each) => pattern.exec(each)?.[0] === name);
      if (name && last !== value) warn(printable(`-${flag} ${value} does nothing, since -${flag} ${last} replaces it`));
    }
  }
  const form = `${args.T}`;
  if (/^(fields|csv|json)$/.test(form)) warnOfIdle(args, ['V', 'O'], `with -T ${form}`);
  if (/^(text|json)$/.test(form)) warnOfIdle(args, ['E'], `with -T ${form}`);
}
