// The words of a line, and the values that they stand for.
import { LP64, shapeOf, widthOf } from '../../../../protocols/devices/structs/layout.ts';
import type { Constants, Datum, Integer, Members, Struct, Type } from '../../../../protocols/devices/structs/types.ts';
import { innermost } from '../../../../protocols/devices/structs/walk.ts';
import { alternatives, printable } from '../../../../support/printable.ts';
import { closest } from '../../../../support/suggest.ts';
import { typographicQuoteHint } from '../../../../support/text-file.ts';
import { LineError, unquoted } from '../../../kit/script-lines.ts';

/** The most that one call moves, and the most items in a list. */
export const MAX_BYTES = 1 << 20;
const MAX_ITEMS = 256;
const MAX_LISTED = 12;

const WORD = /(?:"(?:[^"\\]|\\.)*"|[^\s"])+|"/gs;
const NUMBER = /^(-?)(0x[\da-f]+|\d+)(?:([kmg])(?:ib)?)?$/i;
const HEX_BYTES = /^[\da-f]{2}(?::[\da-f]{2})*$/i;

/** Up to a comment. Spaces around `=` and `|` part nothing. */
export function wordsOf(rest: string): string[] {
  const words: string[] = [];
  for (const word of rest.match(WORD) ?? []) {
    if (word.startsWith('#')) break;
    if (word === '"') throw new LineError('text that starts with a quote must end with one');
    const hint = typographicQuoteHint(word.replace(/".*"/s, ''));
    if (hint) throw new LineError(hint);
    if (words.length > 0 && (/^[=|]/.test(word) || /[=|]$/.test(words[words.length - 1])))
      words[words.length - 1] += word;
    else words.push(word);
  }
  return words;
}

export function unknown(word: string, what: string, known: readonly string[]): LineError {
  const likely = closest(word, known);
  const listed = known.length > MAX_LISTED ? `one such as ${alternatives(known.slice(0, 3))}` : alternatives(known);
  const remedy = likely ? ` (did you mean ${likely}?)` : known.length > 0 ? ` (use ${listed})` : '';
  return new LineError(`"${printable(word)}" is not ${what}${remedy}`);
}

/** The key that is this word, in any case. */
export const keyLike = (word: string, keys: readonly string[]): string | undefined =>
  keys.find((key) => key === word) ?? keys.find((key) => key.toLowerCase() === word.toLowerCase());

/** Numbers such as `-1`, `0x1f` and `4K`, or names, joined by `|`. */
function bitsOf(word: string, names: Constants): bigint {
  return word.split('|').reduce((bits, piece) => {
    const name = keyLike(piece, Object.keys(names));
    if (name) return bits | BigInt(names[name]);
    const [, sign, digits, unit] = NUMBER.exec(piece) ?? [];
    if (!digits)
      throw unknown(piece, Object.keys(names).length > 0 ? 'a number or a known name' : 'a number', Object.keys(names));
    const value = BigInt(digits) << BigInt(unit ? 10 * ' kmg'.indexOf(unit.toLowerCase()) : 0);
    return bits | (sign ? -value : value);
  }, 0n);
}

export function numberOf(word: string | undefined, what: string, low: number, high: number): number {
  if (word === undefined) throw new LineError(`the ${what} is missing`);
  const value = bitsOf(word, {});
  if (value < low || value > high) throw new LineError(`the ${what} must be from ${low} to ${high}, not ${word}`);
  return Number(value);
}

export function integerOf(word: string, type: Integer): bigint {
  const parts = Object.values(type.parts ?? {}).map(({ names }) => names);
  const value = bitsOf(word, Object.assign({}, type.names, type.flags, ...parts));
  const bits = 8 * widthOf(type, LP64);
  if (BigInt.asIntN(bits, value) !== value && BigInt.asUintN(bits, value) !== value) {
    throw new LineError(`${word} does not fit in ${bits} bits`);
  }
  return value;
}

/** `"text"` or `1b:40`; nothing for any other word. */
export function bytesOf(word: string): Buffer | undefined {
  if (/^".*"$/s.test(word)) return Buffer.concat(unquoted(word.slice(1, -1)));
  return HEX_BYTES.test(word) ? Buffer.from(word.replaceAll(':', ''), 'hex') : undefined;
}

function datumOf(word: string, type: Type, name: string): Datum {
  if (type.kind === 'integer') return integerOf(word, type);
  if (type.kind === 'pointer') return datumOf(word, type.target, name);
  const inner = innermost(type);
  if (inner.kind === 'struct') {
    throw new LineError(
      `${name} is a struct, so set its members, such as ${name}.${type.kind === 'list' ? '0.' : ''}${inner.members[0].name}`,
    );
  }
  const datum =
    type.kind === 'list'
      ? word.split(',').map((item) => datumOf(item, type.item, name))
      : type.kind === 'text' && !word.startsWith('"')
        ? Buffer.from(word)
        : bytesOf(word);
  if (!datum) throw new LineError(`${name} takes bytes, such as "text" or 12:00:ff`);
  const count = 'count' in type && typeof type.count === 'number' ? type.count : undefined;
  const room = count ?? (type.room ? shapeOf(type, LP64).size : MAX_BYTES);
  if (datum.length > room) throw new LineError(`${name} has room for ${room}, not ${datum.length}`);
  return datum;
}

type Path = readonly string[];

/** The way to each member, the nearest first. A list of structs is entered only by a number. */
function pathsIn({ members }: Struct): Path[] {
  const own = members.filter(({ type }) => !type.isPadding);
  const nested = own.flatMap(({ name, type }) => {
    const inner = type.kind === 'pointer' ? type.target : type;
    return inner.kind === 'struct' ? pathsIn(inner).map((path) => [name, ...path]) : [];
  });
  return [...own.map(({ name }) => [name]), ...nested];
}

/** `datum` with the value at `rest` set. A nested member may be named alone, or by as much of its path as tells it. */
function assigned(type: Type, datum: Datum | undefined, rest: string, word: string, name: string): Datum {
  if (rest === '') return datumOf(word, type, name);
  if (type.kind === 'pointer') return assigned(type.target, datum, rest, word, name);
  if (type.kind === 'list') {
    const [first, ...others] = rest.split('.');
    const index = numberOf(first, `index in ${name}`, 0, MAX_ITEMS - 1);
    const old = (datum ?? []) as readonly Datum[];
    const items = Array.from({ length: Math.max(old.length, index + 1) }, (_, at) => old[at]);
    items[index] = assigned(type.item, items[index], others.join('.'), word, name);
    return items;
  }
  if (type.kind !== 'struct') throw new LineError(`${name} has no member ${printable(rest)}`);
  const paths = pathsIn(type);
  for (const path of paths) {
    const pieces = path.join('.').split('.');
    const tail = pieces
      .map((_, at) => pieces.slice(at).join('.'))
      .find((end) => `${rest}.`.toLowerCase().startsWith(`${end}.`.toLowerCase()));
    const member = type.members.find((each) => each.name === path[0]);
    if (tail === undefined || !member) continue;
    const further = [...path.slice(1), rest.slice(tail.length + 1)].filter(Boolean).join('.');
    const members = (datum ?? {}) as Members;
    return { ...members, [member.name]: assigned(member.type, members[member.name], further, word, member.name) };
  }
  const known = paths.map((path) => path[path.length - 1]);
  throw unknown(rest, `a member of ${type.name}`, known);
}

/** From `MEMBER=VALUE` words. A struct of one member may have the value alone. */
export function membersOf(type: Struct, words: readonly string[]): Members {
  return words.reduce<Members>((members, word) => {
    const [, name, value] =
      /^([\w.]+)=(.+)$/s.exec(word) ?? (type.members.length === 1 ? ['', type.members[0].name, word] : []);
    if (!name || value === undefined)
      throw new LineError(
        `"${printable(word)}" needs its member's name, as in ${type.members[0].name}=${printable(word)}`,
      );
    return assigned(type, members, name, value, type.name) as Members;
  }, {});
}
