import { typographicQuoteHint } from '../../support/text-file.ts';
import { quoted, Refusal, type Span } from '../error.ts';
import { characterCode, stringBytes } from './escapes.ts';
import { parseRanges, type Range } from './ranges.ts';

type TokenBody =
  /** A field, a function, or a literal whose meaning depends on what it is compared with. */
  | { readonly kind: 'word' | 'end' }
  /** `symbol` is the C-like spelling, where there are several. */
  | { readonly kind: 'operator'; readonly symbol: string }
  | { readonly kind: 'string'; readonly bytes: Buffer }
  | { readonly kind: 'character'; readonly code: number }
  | { readonly kind: 'slice' | 'layers'; readonly ranges: readonly Range[] };

export type Token = TokenBody & Span & { readonly text: string };

const SYMBOLS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    '==': ['eq', 'any_eq'],
    '!=': ['ne', 'all_ne'],
    '===': ['all_eq'],
    '!==': ['any_ne'],
    '>': ['gt'],
    '<': ['lt'],
    '>=': ['ge'],
    '<=': ['le'],
    '~': ['matches'],
    '&': ['bitand', 'bitwise_and'],
    '!': ['not'],
    '&&': ['and'],
    '^^': ['xor'],
    '||': ['or'],
    contains: ['contains'],
    in: ['in'],
    any: ['any'],
    all: ['all'],
  }).flatMap(([symbol, words]) => words.map((word) => [word, symbol])),
);

const SPACE = /[ \t\r\n]*/y;
const PUNCTUATION = /[=!]==?|[<>]=?|&&|\|\||\^\^|\.\.|[-+*/%&~!(){},@$]/y;
const SIGNED_EXPONENT = /(?:\d+(?:\.\d+)?e|0x[\da-f]+(?:\.[\da-f]+)?p)\+\d+/iy;
/** Hyphens and slashes belong to words, which is why subtraction and division need a space. */
const WORD = /(?:[\w:]|\.(?=[A-Za-z_]))(?:[\w:-]|[./](?=[\w:]))*/y;
const STRING = /([rR]?)"((?:[^"\\]|\\.)*)("?)/sy;
const CHARACTER = /'((?:[^'\\]|\\.)*)('?)/sy;
const RANGES = /(#?)\[([^\]]*)(\]?)/y;
const LAYER = /#(\d+)/y;

const STRAY_HINTS: Readonly<Record<string, string>> = {
  '=': 'to compare, write ==, !=, >= or <=',
  '|': 'for "or", write ||',
  '^': 'for "xor", write ^^',
  '#': 'a layer is written ip.src#2 or ip.src#[1-2]',
  '.': 'a number needs digits on both sides of its point',
};

export function isKeyword(word: string): boolean {
  return SYMBOLS.has(word);
}

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

function stray(text: string, start: number): Refusal {
  const code = text.codePointAt(start) ?? 0;
  const character = String.fromCodePoint(code);
  const span = { start, end: start + character.length };
  const typographic = typographicQuoteHint(character);
  if (typographic) return new Refusal(span, typographic);
  if (code < 0x20 || code > 0x7e) {
    const name = `U+${code.toString(16).toUpperCase().padStart(4, '0')}`;
    return new Refusal(span, `the character ${name} may stand only within double quotes; retype or remove it`);
  }
  const hint = STRAY_HINTS[character];
  return new Refusal(span, `${quoted(character)} has no meaning here${hint ? `; ${hint}` : ''}`);
}

function unclosed({ text, ...span }: Span & { text: string }, closer: string): Refusal {
  const typographic = typographicQuoteHint(text);
  return new Refusal(span, `the closing ${closer} is missing${typographic ? `; ${typographic}` : ''}`);
}

function readToken(filter: string, start: number): Token {
  const place = ([text]: RegExpExecArray): Span & { text: string } => ({ text, start, end: start + text.length });
  const string = matchAt(STRING, filter, start);
  if (string) {
    const [, raw, body, closer] = string;
    if (!closer) throw unclosed(place(string), 'double quote');
    return { kind: 'string', bytes: raw ? Buffer.from(body) : stringBytes(body, start + 1), ...place(string) };
  }
  const character = matchAt(CHARACTER, filter, start);
  if (character) {
    if (!character[2]) throw unclosed(place(character), 'single quote');
    return { kind: 'character', code: characterCode(character[1], start + 1), ...place(character) };
  }
  const ranges = matchAt(RANGES, filter, start);
  if (ranges) {
    if (!ranges[3]) throw unclosed(place(ranges), '"]"');
    return { kind: ranges[1] ? 'layers' : 'slice', ranges: parseRanges(ranges[2], place(ranges)), ...place(ranges) };
  }
  const layer = matchAt(LAYER, filter, start);
  if (layer) return { kind: 'layers', ranges: parseRanges(layer[1], place(layer)), ...place(layer) };
  const punctuation = matchAt(PUNCTUATION, filter, start);
  if (punctuation) return { kind: 'operator', symbol: punctuation[0], ...place(punctuation) };
  const word = matchAt(SIGNED_EXPONENT, filter, start) ?? matchAt(WORD, filter, start);
  if (!word) throw stray(filter, start);
  const symbol = SYMBOLS.get(word[0]);
  return symbol ? { kind: 'operator', symbol, ...place(word) } : { kind: 'word', ...place(word) };
}

/** The filter's tokens, of which the last is `end`. */
export function tokenize(filter: string): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; ; at = tokens[tokens.length - 1].end) {
    const start = at + (matchAt(SPACE, filter, at)?.[0].length ?? 0);
    if (start === filter.length) return [...tokens, { kind: 'end', text: '', start: at, end: at }];
    tokens.push(readToken(filter, start));
  }
}
