import type { Choice, GivenOptions, Option, OptionSchema } from '../sources/kit/options/schema.ts';
import { reason } from '../support/errors.ts';
import { type Attributes, encodeValue, sentence } from './grammar.ts';

/** The first Wireshark to load each of these types, as major * 100 + minor. */
const FIRST_VERSION = { editselector: 402, table: 406 } as const;
/** Wireshark tells its version only to the List call, so the dialog is written for the oldest. */
const OLDEST_VERSION = 400;
/** Ends the name of the text box that lets a plain selector stand in for an editable one. */
export const OTHER_SUFFIX = '-other';
/** Wireshark opens the dialog at every start while a required option is empty, so there this stands for nothing. */
export const UNSET = '(unset)';
/** Options without a group would make a tab called "Default". */
const MAIN_GROUP = 'Options';
/** The dialog starts these at 0 or at the time of day, so one that may stay unset is shown as a text box. */
const ALWAYS_FILLED: ReadonlySet<Option['type']> = new Set(['integer', 'unsigned', 'long', 'double', 'timestamp']);
const NUMBER = { pattern: '-?[0-9.]+', expected: 'a number' };

export function parseVersion(text = ''): number {
  const [, major, minor] = /(\d+)\.(\d+)/.exec(text) ?? [];
  return major === undefined ? OLDEST_VERSION : 100 * Number(major) + Number(minor);
}

/**
 * The schema, such that Wireshark opens the dialog at the first start. It does so while a required option has no saved
 * value, so this requires one that any visit to the dialog saves. That one rises to the top of its tab, and a selector's
 * label turns bold, so a check box on a later tab is noticed least.
 */
export function openingFirst(schema: OptionSchema): OptionSchema {
  const [{ group: firstTab }] = Object.values(schema);
  const saved = Object.entries(schema).filter(
    ([, option]) => option.save !== false && option.default === undefined && !('ticked' in option),
  );
  const found =
    saved.find(([, { type, group }]) => type === 'boolflag' && group !== firstTab) ??
    saved.find(([, { type }]) => type === 'editselector');
  return found ? { ...schema, [found[0]]: { ...found[1], required: true } } : schema;
}

/** The options as this version of Wireshark can show them. */
function shownOptions(schema: OptionSchema, version: number): [string, Option][] {
  return Object.entries(schema).flatMap(([name, option]): [string, Option][] => {
    const { label, help, group, required, placeholder, save } = option;
    if (option.type === 'table' && version < FIRST_VERSION.table) {
      return [[name, { type: 'string', label, help, group, required, save, default: option.default?.join(' ') }]];
    }
    if (ALWAYS_FILLED.has(option.type) && option.default === undefined && !required) {
      const validation = option.type === 'timestamp' ? undefined : NUMBER;
      return [[name, { type: 'string', label, help, group, placeholder, save, validation }]];
    }
    if ('editable' in option) {
      const more = `More for "${label}", separated by commas.`;
      return [
        [name, { ...option, required: false }],
        [name + OTHER_SUFFIX, { type: 'string', label: 'and type more', help: more, group, placeholder, save }],
      ];
    }
    if (option.type !== 'editselector' || version >= FIRST_VERSION.editselector) return [[name, option]];
    const other = `Used instead of "${label}" when it is not empty.`;
    return [
      [name, { ...option, type: 'selector' }],
      [name + OTHER_SUFFIX, { type: 'string', label: 'or type one', help: other, group, placeholder, save }],
    ];
  });
}

function typeAttributes(option: Option): Attributes {
  switch (option.type) {
    case 'string':
    case 'password':
      // Wireshark checks an empty box against the pattern too.
      return { default: option.default, validation: option.validation && `^(?:${option.validation.pattern})?$` };
    case 'fileselect':
      return { default: option.default, mustexist: option.mustExist ?? false, fileext: option.extensions };
    case 'table':
      return { prefix: option.prefix, configurable: option.rowOptions && true };
    case 'selector':
    case 'editselector':
      return { reload: typeof option.choices === 'function' || undefined };
    case 'radio':
    case 'multicheck':
    case 'timestamp':
      return {};
    case 'boolean':
    case 'boolflag':
      return { default: option.default };
    default:
      return { default: option.default, range: option.range?.join(',') };
  }
}

function argSentence(number: number, name: string, option: Option): string {
  const { type, label, help, required, placeholder, save, group = MAIN_GROUP } = option;
  // On a selector, the placeholder is the reload button's label.
  const hint = 'choices' in option ? undefined : placeholder;
  const common = { tooltip: help, placeholder: hint, required: required || undefined, save, group };
  return sentence('arg', { number, call: `--${name}`, display: label, type, ...typeAttributes(option), ...common });
}

async function choicesOf(option: Option, dialog?: GivenOptions): Promise<readonly Choice[]> {
  if (!('choices' in option)) return [];
  // A dialog without devices is better than none. The reload button shows the cause, and so will a capture.
  const failed = (error: unknown): Choice[] => (dialog ? [{ value: '', label: `(${reason(error)})` }] : []);
  const choices = typeof option.choices === 'function' ? await option.choices(dialog).catch(failed) : option.choices;
  // A selector always has a value, so one without a default needs an empty choice.
  const needsEmpty = option.type === 'selector' && (option.default === undefined || choices.length === 0);
  if (!needsEmpty || choices[0]?.value === '') return choices;
  return [{ value: '', label: choices.length > 0 ? '(not set)' : '(nothing found)' }, ...choices];
}

async function valueSentences(number: number, option: Option, dialog?: GivenOptions): Promise<string> {
  const defaults = [option.default].flat();
  const sentences = (await choicesOf(option, dialog)).map(({ value, label, parent, enabled = true }) =>
    sentence('value', {
      arg: number,
      value: value === '' && option.required ? UNSET : encodeValue(value),
      display: label,
      default: defaults.includes(value) || undefined,
      // The rows of a multicheck cannot be ticked unless they say so.
      enabled: option.type === 'multicheck' || option.type === 'table' ? enabled : undefined,
      parent: parent && encodeValue(parent),
    }),
  );
  return sentences.join('');
}

/** The answer to `--extcap-config`. */
export async function describeOptions(schema: OptionSchema, version: number): Promise<string> {
  const sentences = shownOptions(schema, version).map(
    async ([name, option], number) => argSentence(number, name, option) + (await valueSentences(number, option)),
  );
  return (await Promise.all(sentences)).join('');
}

/** The answer to `--extcap-reload-option`: that option's values alone. */
export async function reloadOption(
  schema: OptionSchema,
  version: number,
  name: string,
  dialog: GivenOptions = new Map(),
): Promise<string> {
  const options = shownOptions(schema, version);
  const number = options.findIndex(([each]) => each === name.replace(/^--/, ''));
  return number < 0 ? '' : valueSentences(number, options[number][1], dialog);
}
