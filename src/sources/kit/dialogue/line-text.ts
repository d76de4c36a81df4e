// Tells text on a line from binary data. A string here has one character for each byte.
import { BYTES_PER_ODDITY } from '../../../protocols/devices/serial/preview.ts';

/** Keys that edit or cancel a line, and flow control. */
const KEYS = '\x03\x04\b\x11\x12\x13\x15\x16\x17\x7f';
const LAYOUT = '\x07\t\n\f\r\x0e\x0f\x1b';
const ONLY_KEYS = new RegExp(`^[\0${KEYS}]*$`);
/** A control character that is no part of text, or a byte that is not UTF-8. */
const ODD = new RegExp(`[^ -\ufffc\b\x11\x13${LAYOUT}]`, 'g');
const UNTYPED = new RegExp(`[^ -\xff${KEYS}${LAYOUT}]`, 'g');
/** What most of a line's text is, and which needs no closer look. */
const PLAIN = /^[ -~\r\n]+$/;

/** A NUL or STX before a word, and the NULs that pad one. */
const WRAPPING = /^\0|^\cB(?=[!-~]{4})|(?<=[!-~]{4})\0+$/g;

/** How much of what a side sent is remembered. A block of a file transfer is shorter. */
export const RECENT_BYTES = 4096;

export const oddities = (bytes: string): number =>
  PLAIN.test(bytes) ? 0 : (Buffer.from(bytes, 'latin1').toString().match(ODD)?.length ?? 0);

export const isOnlyKeys = (bytes: string): boolean => ONLY_KEYS.test(bytes);

/** Whether the first line may come from a keyboard, in any encoding and with a stray byte in it. */
export function isTyped(bytes: string): boolean {
  if (PLAIN.test(bytes)) return true;
  const line = bytes.slice(0, bytes.search(/[\r\n]/) + 1 || undefined).replace(WRAPPING, '');
  return line.search(UNTYPED) !== 0 && (line.match(UNTYPED)?.length ?? 0) * BYTES_PER_ODDITY < line.length;
}

/** The line of text that the kernel's messages, or a stray byte or two, have followed. */
export function buriedLine(bytes: string): string | undefined {
  const text = bytes.replace(/\[ *\d+\.\d+\] [^\n]*\n/g, '').replace(/(?<=: ?)[\x80-\xff]{1,2}$/, '');
  return text !== bytes && oddities(text) === 0 ? text.trimEnd().split('\n').at(-1) : undefined;
}
