import { Refusal } from '../error.ts';

const SIMPLE_ESCAPES: Readonly<Record<string, number>> = {
  a: 7,
  b: 8,
  t: 9,
  n: 10,
  v: 11,
  f: 12,
  r: 13,
  '"': 34,
  "'": 39,
  '\\': 92,
};
const ESCAPE = /\\(?:([0-7]{1,3})|x([0-9a-fA-F]{1,2})|u([0-9a-fA-F]{4})|U([0-9a-fA-F]{8})|.?)/gsu;
const DIGITS_NEEDED: Readonly<Record<string, string>> = { x: 'one or two', u: 'four', U: 'eight' };

interface Escape {
  readonly code: number;
  /** Whether `code` is a Unicode code point, and not a byte. */
  readonly unicode: boolean;
}

/** `offset` is where the searched text starts in the filter. */
function readEscape(match: RegExpMatchArray, offset: number): Escape {
  const [text, octal, hex, short, long] = match;
  const start = offset + (match.index ?? 0);
  const refuse = (why: string): Refusal => new Refusal({ start, end: start + text.length }, `${text} ${why}`);
  if (short ?? long) {
    const code = Number.parseInt(short ?? long, 16);
    if (code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff)) throw refuse('is not a Unicode character');
    return { code, unicode: true };
  }
  const code = octal ? Number.parseInt(octal, 8) : hex ? Number.parseInt(hex, 16) : SIMPLE_ESCAPES[text.slice(1)];
  if (code > 0xff) throw refuse('is more than a byte; the largest octal escape is \\377');
  if (code !== undefined) return { code, unicode: false };
  const digits = DIGITS_NEEDED[text.slice(1)];
  throw refuse(
    digits
      ? `must be followed by ${digits} hexadecimal digits`
      : 'is not an escape sequence; double the backslash, or use a raw string: r"..."',
  );
}

/** The bytes that the text between double quotes stands for. */
export function stringBytes(body: string, offset: number): Buffer {
  const parts: Uint8Array[] = [];
  let from = 0;
  for (const match of body.matchAll(ESCAPE)) {
    const { code, unicode } = readEscape(match, offset);
    parts.push(
      Buffer.from(body.slice(from, match.index)),
      unicode ? Buffer.from(String.fromCodePoint(code)) : Buffer.of(code),
    );
    from = match.index + match[0].length;
  }
  return Buffer.concat([...parts, Buffer.from(body.slice(from))]);
}

/** The number that the text between single quotes stands for. */
export function characterCode(body: string, offset: number): number {
  if (/^[ -[\]-~]$/.test(body)) return body.charCodeAt(0);
  const [match] = body.matchAll(ESCAPE);
  if (match?.[0] === body) return readEscape(match, offset).code;
  throw new Refusal(
    { start: offset - 1, end: offset + body.length + 1 },
    'single quotes hold one ASCII character or one escape sequence; put text in double quotes',
  );
}
