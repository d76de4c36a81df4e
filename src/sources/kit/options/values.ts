import { durationIn, plainNumber } from '../../../support/duration.ts';
import { UsageError } from '../../../support/errors.ts';
import { alternatives, printable } from '../../../support/printable.ts';
import { closest } from '../../../support/suggest.ts';
import type {
  Choices,
  GivenOptions,
  NumberOption,
  Option,
  OptionSchema,
  OptionValue,
  OptionValues,
  TextOption,
} from './schema.ts';

const EPOCH_SECONDS = /^(\d+)(?:\.(\d+))?$/;
const ISO_8601 = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:[.,](\d+))?)? ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;
/** Classic pcap counts seconds in 32 bits. */
const LAST_SECOND = 0xffff_ffff;

const NATURAL_RANGES: Readonly<Record<NumberOption['type'], readonly [number, number]>> = {
  integer: [-(2 ** 31), 2 ** 31 - 1],
  unsigned: [0, 2 ** 32 - 1],
  long: [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER],
  double: [-Number.MAX_VALUE, Number.MAX_VALUE],
};

function refuse(flag: string, expected: string, text: string, hint = ''): never {
  throw new UsageError(`${flag} must be ${expected}, not "${printable(text)}"${hint}`);
}

type NumberForm = Pick<NumberOption, 'type' | 'range' | 'unit'>;

export function parseNumber(flag: string, { type, range, unit }: NumberForm, text: string): number {
  const [low, high] = range ?? NATURAL_RANGES[type];
  const value = unit ? durationIn(unit, text) : plainNumber(text);
  if (value >= low && value <= high && (type === 'double' || Number.isInteger(value))) return value;
  const limits = high >= Number.MAX_SAFE_INTEGER ? `of at least ${low}` : `from ${low} to ${high}`;
  if (unit) refuse(flag, `a time ${limits} ${unit}, written as 2, 250ms or 1m30s`, text);
  return refuse(flag, `${type === 'double' ? 'a number' : 'a whole number'} ${limits}`, text);
}

/** Seconds since the epoch and their decimals. A time without a zone is local. */
function splitTime(text: string): [seconds: number, decimals: string] {
  const epoch = EPOCH_SECONDS.exec(text);
  if (epoch) return [Number(epoch[1]), epoch[2] ?? ''];
  const [, date, minute = '00:00', second = ':00', decimals = '', zone = ''] = ISO_8601.exec(text) ?? [];
  // Date.parse would take 30 February as a day in March.
  if (date === undefined || new Date(date).getUTCDate() !== Number(date.slice(8))) return [Number.NaN, ''];
  const offset =
    zone.length > 1 ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}` : zone.toUpperCase();
  return [Date.parse(`${date}T${minute}${second}${offset}`) / 1000, decimals];
}

function parseTimestamp(flag: string, text: string): bigint {
  const [seconds, decimals] = splitTime(text.trim());
  if (!(seconds >= 0 && seconds <= LAST_SECOND)) {
    refuse(flag, 'epoch seconds or an ISO 8601 time such as 2024-05-01T12:00:00Z, from 1970 to 2106', text);
  }
  return BigInt(seconds) * 1_000_000_000n + BigInt(decimals.padEnd(9, '0').slice(0, 9));
}

/** The values that a fixed list allows. */
function allowedValues(choices: Choices): string[] | undefined {
  if (typeof choices === 'function') return undefined;
  return choices.filter((choice) => choice.enabled !== false).map((choice) => choice.value);
}

export function parseChoice<Value extends string>(
  flag: string,
  allowed: readonly Value[] | undefined,
  text: string,
): Value {
  if (allowed === undefined || allowed.includes(text as Value)) return text as Value;
  const likely = closest(text, allowed);
  return refuse(flag, alternatives(allowed), text, likely ? `; did you mean ${likely}?` : '');
}

function parseText(flag: string, { type, validation, isRegex }: TextOption, text: string): string {
  if (validation && !new RegExp(`^(?:${validation.pattern})$`).test(text)) {
    refuse(flag, validation.expected, type === 'password' ? '…' : text);
  }
  try {
    if (isRegex) new RegExp(text);
  } catch (error) {
    refuse(flag, 'a regular expression', text, ` (${String(error).split(': ').at(-1)?.toLowerCase()})`);
  }
  return text;
}

/** The value of a flag that takes one. It may be given again, but another value is refused, lest one be dropped. */
export function onlyValue(flag: string, texts: readonly string[], isSecret = false): string {
  const other = texts.find((text) => text !== texts[0]);
  if (other === undefined) return texts[0];
  const both = isSecret ? 'two' : `"${printable(texts[0])}" and "${printable(other)}"`;
  const remedy = /^--(device|pid|mount|context)$/.test(flag) ? 'keep one, or run a capture for each' : 'keep one';
  throw new UsageError(`${flag} takes one value, not ${both}; ${remedy}`);
}

function parseValue(flag: string, option: Option, text: string): OptionValue {
  switch (option.type) {
    case 'integer':
    case 'unsigned':
    case 'long':
    case 'double':
      return parseNumber(flag, option, text);
    case 'boolean':
    case 'boolflag':
      return parseChoice(flag, ['true', 'false'], text.toLowerCase()) === 'true';
    case 'timestamp':
      return parseTimestamp(flag, text);
    case 'selector':
    case 'radio':
      return parseChoice(flag, allowedValues(option.choices), text);
    case 'multicheck':
      return text
        .split(',')
        .filter((item) => item !== '')
        .map((item) => parseChoice(flag, allowedValues(option.choices), item));
    case 'table':
      return text.split(' ').filter((word) => word !== '' && word !== option.prefix);
    case 'string':
    case 'password':
      return parseText(flag, option, text);
    case 'editselector':
    case 'fileselect':
      return text;
  }
}

const isList = (option: Option): boolean =>
  option.type === 'multicheck' || option.type === 'table' || 'repeatable' in option;

function givenValue(flag: string, option: Option, texts: readonly string[]): OptionValue {
  if (!isList(option)) return parseValue(flag, option, onlyValue(flag, texts, option.type === 'password'));
  // An empty item counts for nothing, unless the option says what an item must be.
  const items = texts.filter((text) => text !== '' || 'validation' in option);
  return items.flatMap((text) => parseValue(flag, option, text)) as string[] | number[];
}

function absentValue(flag: string, option: Option): OptionValue | undefined {
  if (option.default !== undefined) return option.default;
  if (option.required) throw new UsageError(`${flag} is required. ${option.help}`);
  if (option.type === 'boolean' || option.type === 'boolflag') return false;
  return isList(option) ? [] : undefined;
}

/** Checks what was given and fills in the defaults. tshark does neither. */
export function readOptions<Schema extends OptionSchema>(schema: Schema, given: GivenOptions): OptionValues<Schema> {
  const entries = Object.entries(schema).map(([name, option]) => {
    const texts = given.get(name) ?? [];
    return [name, texts.length > 0 ? givenValue(`--${name}`, option, texts) : absentValue(`--${name}`, option)];
  });
  return Object.fromEntries(entries) as OptionValues<Schema>;
}

/** What an option takes, for help and the reference: "microsoft, sun; default microsoft". */
export function describeValues(option: Option): string {
  const allowed = 'choices' in option ? allowedValues(option.choices) : undefined;
  const range = 'range' in option ? option.range : undefined;
  const takes = allowed?.join(', ') ?? [option.placeholder, range?.join(' to ')].filter(Boolean).join(', ');
  const preset = option.default === undefined || option.default === false ? '' : `default ${option.default}`;
  return [takes, preset, option.required ? 'required' : ''].filter(Boolean).join('; ');
}
