import { counted } from '../../../support/printable.ts';
import { asBuffer } from '../../kit/bytes.ts';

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

/** A byte that needs a look, with the continuation bytes that it would need in UTF-8. */
const SPECIAL = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[^ !#-[\]-~]/g;
/** What is not valid, and what could drive a terminal or reorder its text. */
const UNSHOWN = /[\p{Cc}\ufffd\u2028-\u202e\u2066-\u2069]/u;

const ellipsis = (bytes: Uint8Array, shown: number): string => (bytes.length > shown ? ' ...' : '');

/** The first bytes as `01 03 ff`. */
export function previewHex(bytes: Uint8Array): string {
  const digits = asBuffer(bytes).toString('hex', 0, PREVIEW_BYTES.hex);
  return digits.replace(/..(?!$)/g, '$& ') + ellipsis(bytes, PREVIEW_BYTES.hex);
}

/** The bytes as quoted text with escapes if they are text, and else the first in hex. */
export function preview(bytes: Uint8Array): string {
  const raw = asBuffer(bytes).toString('latin1', 0, PREVIEW_BYTES.text);
  let text = '';
  let [from, oddities] = [0, 0];
  for (const { 0: found, index } of raw.matchAll(SPECIAL)) {
    const own = Buffer.from(found, 'latin1');
    const shown = PREVIEW_ESCAPES[found] ?? own.toString();
    const isOdd = UNSHOWN.test(shown);
    if (isOdd) oddities += found.length;
    if (oddities * BYTES_PER_ODDITY > raw.length) return previewHex(bytes);
    text += raw.slice(from, index) + (isOdd ? own.toString('hex').replace(/../g, '\\x$&') : shown);
    from = index + found.length;
  }
  return `"${text}${raw.slice(from)}"${ellipsis(bytes, PREVIEW_BYTES.text)}`;
}

export function summariseData(direction: string, bytes: Uint8Array, isMasked: boolean): string {
  return `${direction} ${counted(bytes.length, 'byte')}: ${preview(bytes)}${isMasked ? ' (masked)' : ''}`;
}
