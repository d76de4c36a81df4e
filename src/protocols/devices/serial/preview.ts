import { counted } from '../../../support/printable.ts';

/** How many bytes a summary line shows; the text fits Wireshark's column. dissectors/preview.lua does the same. */
export const PREVIEW_BYTES = { text: 1000, hex: 20 } as const;
/** Bytes are text if at most one in so many is odd, as a stray Latin-1 letter is. */
export const BYTES_PER_ODDITY = 5;
export const PREVIEW_ESCAPES: Readonly<Record<string, string>> = {
  '\x07': '\\a',
  '\b': '\\b',
  '\t': '\\t',
  '\n': '\\n',
  '\r': '\\r',
  '\x1b': '\\e',
  '"': '\\"',
  '\\': '\\\\',
};

const [SPACE, QUOTE, BACKSLASH, X] = Buffer.from(' "\\x');
const ELLIPSIS = Buffer.from(' ...');
const DIGITS = Buffer.from('0123456789abcdef');
/** For each byte, the letter of its escape, or 0. */
const ESCAPE_LETTERS = Uint8Array.from(
  { length: 256 },
  (_, byte) => PREVIEW_ESCAPES[String.fromCharCode(byte)]?.charCodeAt(1) ?? 0,
);
/** The least character that may take one, two, three and four bytes, leaving out the control characters. */
const LEAST_SHOWN = [0x20, 0xa0, 0x800, 0x1_0000];
/** A tracer makes a preview for each call while its program waits, so the text is put together in bytes. */
const text = Buffer.allocUnsafe(4 * PREVIEW_BYTES.text + 8);

/** Ends the text, with an ellipsis if there are more bytes than were shown. */
function finish(length: number, isCut: boolean): string {
  if (isCut) text.set(ELLIPSIS, length);
  return text.toString('utf8', 0, isCut ? length + ELLIPSIS.length : length);
}

function putHex(byte: number, at: number): number {
  text[at] = DIGITS[byte >> 4];
  text[at + 1] = DIGITS[byte & 15];
  return at + 2;
}

/** The first bytes as `01 03 ff`. */
export function previewHex(bytes: Uint8Array): string {
  let length = 0;
  for (let at = 0; at < bytes.length && at < PREVIEW_BYTES.hex; at++) {
    if (at > 0) text[length++] = SPACE;
    length = putHex(bytes[at], length);
  }
  return finish(length, bytes.length > PREVIEW_BYTES.hex);
}

/** How many bytes from `at` have the shape of one character in UTF-8. */
function characterBytes(bytes: Uint8Array, at: number, end: number): number {
  const lead = bytes[at];
  const count = lead < 0xc2 || lead > 0xf4 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  for (let next = at + 1; next < at + count; next++) if (next >= end || bytes[next] >> 6 !== 2) return 1;
  return count;
}

/** False for what is not valid, and for what could drive a terminal or reorder its text. */
function isShown(bytes: Uint8Array, at: number, count: number): boolean {
  if (count === 1) return bytes[at] >= SPACE && bytes[at] < 0x7f;
  let code = bytes[at] & (0x7f >> count);
  for (let next = at + 1; next < at + count; next++) code = (code << 6) | (bytes[next] & 0x3f);
  const reorders = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
  const isSurrogate = code >= 0xd800 && code <= 0xdfff;
  return code >= LEAST_SHOWN[count - 1] && code <= 0x10_ffff && code !== 0xfffd && !isSurrogate && !reorders;
}

/** The first `most` bytes as quoted text with escapes if they are text, and else the first few in hex. */
export function preview(bytes: Uint8Array, most: number = PREVIEW_BYTES.text): string {
  const end = Math.min(bytes.length, most);
  let length = 0;
  text[length++] = QUOTE;
  for (let at = 0, oddities = 0; at < end; ) {
    const count = characterBytes(bytes, at, end);
    const letter = ESCAPE_LETTERS[bytes[at]];
    const isOdd = letter === 0 && !isShown(bytes, at, count);
    if (isOdd) oddities += count;
    if (oddities * BYTES_PER_ODDITY > end) return previewHex(bytes);
    for (const next = at + count; at < next; at++) {
      if (letter || isOdd) text[length++] = BACKSLASH;
      text[length++] = isOdd ? X : letter || bytes[at];
      if (isOdd) length = putHex(bytes[at], length);
    }
  }
  text[length++] = QUOTE;
  return finish(length, bytes.length > end);
}

export function summariseData(direction: string, bytes: Uint8Array, isMasked: boolean): string {
  return `${direction} ${counted(bytes.length, 'byte')}: ${preview(bytes)}${isMasked ? ' (masked)' : ''}`;
}
