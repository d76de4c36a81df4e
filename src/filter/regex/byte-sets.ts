import { attempt } from '../../support/errors.ts';
import { RegexError } from '../error.ts';

/** For each byte value, 1 if it is in the set. */
export type ByteSet = Uint8Array;

const CASE_BIT = 0x20;

function setWhere(holds: (byte: number) => unknown): ByteSet {
  const set = new Uint8Array(256);
  for (let byte = 0; byte < set.length; byte++) if (holds(byte)) set[byte] = 1;
  return set;
}

/** The bytes whose Latin-1 characters a JavaScript pattern matches. */
export function setMatching(pattern: RegExp): ByteSet {
  return setWhere((byte) => pattern.test(String.fromCharCode(byte)));
}

export function complement(set: ByteSet): ByteSet {
  return setWhere((byte) => !set[byte]);
}

export function addAll(target: ByteSet, set: ByteSet): void {
  for (let byte = 0; byte < set.length; byte++) target[byte] |= set[byte];
}

/** Only ASCII letters have another case, as in PCRE2 without UTF. */
export function otherCase(byte: number): number {
  return (byte | CASE_BIT) >= 0x61 && (byte | CASE_BIT) <= 0x7a ? byte ^ CASE_BIT : byte;
}

export function byteRange(first: number, last: number, caseless: boolean): ByteSet {
  const set = new Uint8Array(256).fill(1, first, last + 1);
  if (caseless) for (let byte = first; byte <= last; byte++) set[otherCase(byte)] = 1;
  return set;
}

const ESCAPE_CLASSES: Readonly<Record<string, RegExp>> = {
  d: /\d/,
  w: /\w/,
  s: /[\t-\r ]/,
  h: /[\t \xa0]/,
  v: /[\n-\r\x85]/,
};

/** `\d`, `\D` and their like, by the letter. */
export function escapeSet(letter: string): ByteSet {
  const set = setMatching(ESCAPE_CLASSES[letter.toLowerCase()]);
  return letter === letter.toLowerCase() ? set : complement(set);
}

const POSIX_CLASSES: ReadonlyMap<string, RegExp> = new Map(
  Object.entries({
    alnum: /[A-Za-z\d]/,
    alpha: /[A-Za-z]/,
    ascii: /[^\x80-\xff]/,
    blank: /[\t ]/,
    cntrl: /[^ -~\x80-\xff]/,
    digit: /\d/,
    graph: /[!-~]/,
    lower: /[a-z]/,
    print: /[ -~]/,
    punct: /[!-/:-@[-`{-~]/,
    space: ESCAPE_CLASSES.s,
    upper: /[A-Z]/,
    word: /\w/,
    xdigit: /[\dA-Fa-f]/,
  }),
);

export function posixSet(name: string, caseless: boolean): ByteSet {
  const pattern = POSIX_CLASSES.get(caseless && (name === 'upper' || name === 'lower') ? 'alpha' : name);
  if (!pattern) throw new RegexError(`has an unknown POSIX class [:${name}:]`);
  return setMatching(pattern);
}

/** PCRE2's own properties, and those that JavaScript spells otherwise. */
function specialProperty(name: string): RegExp | undefined {
  const patterns = Object.entries({
    'l&': /\p{LC}/u,
    lc: /\p{LC}/u,
    xan: /[\p{L}\p{N}]/u,
    xsp: /[\p{Z}\t-\r\x85]/u,
    xps: /[\p{Z}\t-\r\x85]/u,
    xwd: /[\p{L}\p{N}\p{Mn}\p{Pc}]/u,
    xuc: /[$@`\xa0-\xff]/,
  });
  return new Map(patterns).get(name);
}

function propertyPattern(name: string): RegExp | undefined {
  const [, key, value] = /^(?:(\w+)[:=])?([\w ]+)$/.exec(name) ?? [];
  if (value === undefined) return undefined;
  const titled = value.replace(/([A-Za-z])([A-Za-z]*)/g, (_, first, rest) => first.toUpperCase() + rest.toLowerCase());
  const spellings = [value, titled.replaceAll(' ', '_'), value.toUpperCase()];
  const prefixes = key === undefined ? ['', 'scx='] : [/^(sc|script)$/i.test(key) ? 'sc=' : 'scx='];
  for (const property of prefixes.flatMap((prefix) => spellings.map((spelling) => prefix + spelling))) {
    const pattern = attempt(() => new RegExp(`\\p{${property}}`, 'u'));
    if (pattern) return pattern;
  }
  return undefined;
}

/** `\p{name}`. Without UTF, each byte stands for the code point of its value. */
export function propertySet(name: string, caseless: boolean): ByteSet {
  const loose = name.toLowerCase().replace(/[\s_-]/g, '');
  const pattern = specialProperty(caseless && /^l[ult]$/.test(loose) ? 'lc' : loose) ?? propertyPattern(name.trim());
  if (!pattern) throw new RegexError(`has an unknown Unicode property "${name}"`);
  return setMatching(pattern);
}
