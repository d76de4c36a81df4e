import type { GivenOptions, OptionSchema } from '../sources/kit/options/schema.ts';
import { UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { splitFlag } from './call.ts';
import { OTHER_SUFFIX, UNSET } from './config.ts';
import { decodeValue } from './grammar.ts';
import type { ExtcapInterface } from './interfaces.ts';

/** An earlier release's dialogs had this option, whose only value was `UNSET`. */
const RETIRED = 'needs';

/** The name of the declared option that a flag sets, which for a selector's text box is the selector's. */
function declaredName({ source }: ExtcapInterface, flag: string): string | undefined {
  if (Object.hasOwn(source.options, flag)) return flag;
  const selector = flag.slice(0, -OTHER_SUFFIX.length);
  const option = flag.endsWith(OTHER_SUFFIX) ? source.options[selector] : undefined;
  return option && (option.type === 'editselector' || 'editable' in option) ? selector : undefined;
}

export function takesValue(target: ExtcapInterface, flag: string): boolean {
  const name = declaredName(target, flag);
  if (name === undefined) return flag === RETIRED;
  return target.source.options[name].type !== 'boolflag';
}

/** The options of a capture call, from its `--name=value` and bare `--name` words. */
export function dialogValues(target: ExtcapInterface, words: readonly string[]): GivenOptions {
  const given = new Map(Object.entries(target.preset).map(([name, value]) => [name, [value]]));
  const typed = new Map<string, string[]>();
  for (const word of words) {
    const [flag = '', value = 'true'] = splitFlag(word);
    if (value === UNSET) continue;
    const name = declaredName(target, flag);
    if (name === undefined)
      throw new UsageError(`${target.source.name} has no option ${printable(word)}; run devcap install again`);
    // An empty box or choice means that nothing was given.
    if (value === '') continue;
    const option = target.source.options[name];
    const text = 'choices' in option ? decodeValue(value) : value;
    if (name === flag || 'editable' in option) given.set(name, [...(given.get(name) ?? []), text]);
    else typed.set(name, [...(typed.get(name) ?? []), value]);
  }
  const values = new Map([...given, ...typed]);
  const { options } = target.source;
  const isSet = (name: string): boolean => values.get(name)?.some((value) => value !== options[name].default) ?? false;
  return new Map([...values].filter(([name]) => !options[name].yieldsTo?.some(isSet)));
}

/** What the user typed, in quotes, and a command that is to be typed, keep their flags. A placeholder goes with its flag. */
const FLAG =
  /"[^"]*"|\bdevcap (?:capture|filter|install|list)\b[^;\n]*|(?<![\w/-])--([a-z][a-z\d-]*)(?: [[A-Z][A-Z@[\]]+\b)?/g;
/** The dialog has a box for what the command line takes after its dashes. */
const AFTER_DASHES = /-- [A-Z]+\b|\b(?:a|the|its) (?:command|words) after --(?![\w-])/g;

/** A message that was worded for the command line, with the dialog's labels in place of the flags. */
export function withLabels(message: string, schema: OptionSchema): string {
  return (schema.command ? message.replace(AFTER_DASHES, '--command') : message)
    .replace(/--command(?: [A-Z]+)?(?:,| or) --command/, '--command')
    .replace(FLAG, (whole, name = '') => (Object.hasOwn(schema, name) ? `"${schema[name].label}"` : whole));
}
