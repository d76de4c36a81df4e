import { isUtf8 } from 'node:buffer';
import type { Value } from '../../protocols/kit/field.ts';
import { quoted, Refusal } from '../error.ts';
import type { Character, Literal, QuotedString, Word } from '../syntax/tree.ts';
import { type Family, lookUpHost, parseAddress, parseBytes, subnet } from './addresses.ts';
import { parseDate } from './dates.ts';
import { isNumber, parseDouble, parseInteger, parseSeconds } from './numbers.ts';
import type { Constant } from './tree.ts';
import { BYTES, type IntegerType, integerType, isNarrow, noun, STRING, type Type } from './type.ts';

const ETHER_BYTES = 6;
/** Wireshark takes these for protocols, or for a binary 0, and then silently selects the wrong frames. */
const AMBIGUOUS_BYTES: ReadonlySet<string> = new Set(['0b', 'dc', 'fc', 'ff', 'e100', 'e164', 'e212', 'fc00', 'fefd']);
const DATE_EXAMPLES = 'write "2011-07-04T12:34:56Z" or "Jul 4, 2011 12:34:56.789 UTC"';
const EXAMPLES: Readonly<Partial<Record<Type['kind'], string>>> = {
  integer: 'write 10, 0x0a, 012 or 0b1010',
  boolean: 'write true or false',
  bytes: 'write 0d:0a, or put text in double quotes',
  protocol: 'write 0d:0a, or put text in double quotes',
  ether: 'write six bytes, or compare a slice such as eth.src[0:3]',
  string: 'put it in double quotes',
  'absolute-time': DATE_EXAMPLES,
  'relative-time': 'write seconds, such as 0.25',
};

function constant(type: Type, value: Value): Constant {
  return { kind: 'constant', type, value };
}

export function integerConstant(value: bigint, declared: IntegerType): Constant {
  const type = { ...declared, min: value, max: value };
  return constant(type, isNarrow(type) ? Number(value) : value);
}

/** Text that is not UTF-8 stays bytes, and is compared with a string's bytes. */
function textConstant(bytes: Buffer): Constant {
  return isUtf8(bytes) ? constant(STRING, bytes.toString()) : constant(BYTES, bytes);
}

function fromString(literal: QuotedString, type: Type): Constant {
  const { bytes } = literal;
  if (literal.raw || type.kind === 'bytes' || type.kind === 'protocol') return constant(BYTES, bytes);
  if (type.kind === 'string') return textConstant(bytes);
  if (type.kind !== 'absolute-time') {
    throw new Refusal(literal, `a string cannot stand for ${noun(type)}; write the value without quotes`);
  }
  const time = parseDate(bytes.toString());
  if (time !== undefined) return constant(type, time);
  throw new Refusal(literal, `${quoted(bytes.toString())} is not a date and time; ${DATE_EXAMPLES}`);
}

function fromCharacter(literal: Character, type: Type): Constant {
  const { code } = literal;
  if (type.kind === 'integer') return integerConstant(BigInt(code), type);
  if (type.kind === 'boolean') return constant(type, Number(code !== 0));
  if (type.kind === 'string' && code <= 0xff) return textConstant(Buffer.of(code));
  if ((type.kind === 'bytes' || type.kind === 'protocol') && code <= 0xff) return constant(BYTES, Buffer.of(code));
  throw new Refusal(literal, `this character constant cannot stand for ${noun(type)}`);
}

function fromAddress(word: Word, family: Family): Constant {
  const [name, prefixText, ...rest] = word.text.split('/');
  const hostName = /[A-Za-z]/.test(name) && !name.includes(':') && !isNumber(name);
  const address = parseAddress(name, family) ?? (hostName ? lookUpHost(name, family) : undefined);
  const type = { kind: family };
  if (!address) {
    const remedy = hostName
      ? ', nor a name in a hosts file; devcap asks no name server, so write the address, or test a field such as ip.src_host for a name that the trace holds'
      : '';
    throw new Refusal(word, `${quoted(name)} is not ${noun(type)}${remedy}`);
  }
  const bits = 8 * address.length;
  const prefix = prefixText === undefined ? bits : /^\d+$/.test(prefixText) ? Number(prefixText) : Number.NaN;
  if (!(prefix <= bits) || rest.length > 0)
    throw new Refusal(word, `the prefix length must be a number from 0 to ${bits}`);
  const { first, last } = subnet(address, prefix);
  const value = (bytes: Buffer): Value => (family === 'ipv4' ? bytes.readUInt32BE() : bytes);
  return { ...constant(type, value(first)), last: prefix === bits ? undefined : value(last) };
}

/** `slack` lets a negated literal reach the most negative value of a signed type. */
function fromInteger(word: Word, type: IntegerType, slack: bigint): Constant | undefined {
  const value = parseInteger(word.text);
  if (value === undefined) return undefined;
  const { min, max } = integerType(type.bits, type.signed);
  if (value <= max + (type.signed ? slack : 0n)) return integerConstant(value, type);
  throw new Refusal(word, `${quoted(word.text)} does not fit the field, which holds ${min} to ${max}`);
}

/** What reads as an integer is one byte of that value, so `10` is 0x0a while `1f` is 0x1f. */
function fromBytes(word: Word, type: Type): Buffer | undefined {
  const { text } = word;
  if (AMBIGUOUS_BYTES.has(text)) {
    throw new Refusal(word, `Wireshark does not read ${quoted(text)} as bytes; write :${text}`);
  }
  const integer = parseInteger(text);
  // To Wireshark 12e3 is a number, but 00005e005301 is too large for one, and so is bytes.
  const isFloat = /^\d+e\d+$/i.test(text) && Number.isFinite(Number(text));
  if (integer === undefined) return isFloat ? undefined : parseBytes(text);
  if (type.kind !== 'bytes' && !/^0x/i.test(text)) {
    throw new Refusal(
      word,
      `${quoted(text)} reads as a number, not as bytes; separate the bytes with colons, or write :${text}`,
    );
  }
  if (integer <= 0xffn) return Buffer.of(Number(integer));
  throw new Refusal(word, `${quoted(text)} is more than one byte; separate the bytes with colons, as in 08:00`);
}

export function isTruthWord(text: string): boolean {
  return /^(true|false)$/i.test(text);
}

function parseBoolean(text: string): number | undefined {
  if (isTruthWord(text)) return Number(text.toLowerCase() === 'true');
  const integer = parseInteger(text);
  return integer === undefined ? undefined : Number(integer !== 0n);
}

function wordValue(word: Word, type: Type, partial: boolean): Value | undefined {
  const { text } = word;
  switch (type.kind) {
    case 'boolean':
      return parseBoolean(text);
    case 'double':
      return parseDouble(text);
    case 'string':
      return isNumber(text) ? undefined : text;
    case 'absolute-time':
      return parseDate(text);
    case 'relative-time':
      return parseSeconds(text);
    case 'bytes':
    case 'protocol':
      return fromBytes(word, type);
    case 'ether': {
      const bytes = fromBytes(word, type);
      return partial || bytes?.length === ETHER_BYTES ? bytes : undefined;
    }
    default:
      return undefined;
  }
}

export interface LiteralUse {
  /** Whether it is searched for, and so may be part of an address. */
  readonly partial?: boolean;
  readonly negated?: boolean;
}

/** Reads a literal as a value of the type that it stands beside. */
export function convertLiteral(literal: Literal, type: Type, use: LiteralUse = {}): Constant {
  if (literal.kind === 'string') return fromString(literal, type);
  if (literal.kind === 'character') return fromCharacter(literal, type);
  if (type.kind === 'ipv4' || type.kind === 'ipv6') return fromAddress(literal, type.kind);
  const integer = type.kind === 'integer' && fromInteger(literal, type, use.negated ? 1n : 0n);
  if (integer) return integer;
  const value = wordValue(literal, type, use.partial ?? false);
  if (value !== undefined) return constant(type, value);
  const spacing = /^\d+[-/]\d+$/.test(literal.text) ? 'put spaces around - and /' : undefined;
  const remedy = spacing ?? EXAMPLES[type.kind];
  throw new Refusal(literal, `${quoted(literal.text)} is not ${noun(type)}${remedy ? `; ${remedy}` : ''}`);
}
