import { NANOSECONDS } from '../../support/duration.ts';

const INTEGER = /^(?:0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)$/i;
const DECIMAL = /^(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i;
const HEX_FLOAT = /^0x([\da-f]+)(?:\.([\da-f]+))?(?:p([+-]?\d+))?$/i;
const NAMED_FLOATS: ReadonlyMap<string, number> = new Map([
  ['inf', Number.POSITIVE_INFINITY],
  ['infinity', Number.POSITIVE_INFINITY],
  ['nan', Number.NaN],
]);
/** No number that fits a type is longer, and longer ones are slow to convert. */
const MAX_DIGITS = 400;

/** An integer as C writes it: decimal, 0x hexadecimal, 0b binary, or octal with a leading 0. */
export function parseInteger(text: string): bigint | undefined {
  return text.length <= MAX_DIGITS && INTEGER.test(text) ? BigInt(text.replace(/^0(?=\d)/, '0o')) : undefined;
}

/** The parts of a decimal number that has a point or an exponent. */
function fraction(text: string): RegExpExecArray | null {
  return text.length <= MAX_DIGITS && /[.e]/i.test(text) ? DECIMAL.exec(text) : null;
}

export function isNumber(text: string): boolean {
  return /^\d/.test(text) && parseDouble(text) !== undefined;
}

export function parseDouble(text: string): number | undefined {
  const integer = parseInteger(text);
  if (integer !== undefined) return Number(integer);
  if (fraction(text)) return Number.isFinite(Number(text)) ? Number(text) : undefined;
  const [, whole, part = '', exponent = '0'] = HEX_FLOAT.exec(text) ?? [];
  if (whole) return Number.parseInt(whole + part, 16) * 2 ** (Number(exponent) - 4 * part.length);
  return NAMED_FLOATS.get(text.toLowerCase());
}

/** A number of seconds as exact nanoseconds. Further digits are dropped. */
export function parseSeconds(text: string): bigint | undefined {
  const integer = parseInteger(text);
  if (integer !== undefined) return integer * NANOSECONDS;
  const [, whole, part = '', exponent = '0'] = fraction(text) ?? [];
  const shift = Number(exponent) + 9 - part.length;
  if (!whole || Math.abs(shift) > MAX_DIGITS) return undefined;
  return shift < 0 ? BigInt(whole + part) / 10n ** BigInt(-shift) : BigInt(whole + part) * 10n ** BigInt(shift);
}
