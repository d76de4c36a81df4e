import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { FaultError, reason, UsageError } from './errors.ts';
import { printable } from './printable.ts';

const MAX_TEXT_BYTES = 4 << 20;
const TYPOGRAPHIC_QUOTE = /[\u2018-\u201f\u00ab\u00bb]/u;

export interface TextLine {
  /** Counted from 1. */
  readonly number: number;
  readonly text: string;
}

/** UTF-16 is told by its byte-order mark, or by the NULs in one half of its ASCII characters. */
function utf16Order(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes.length < 2) return undefined;
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) return 'utf-16le';
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] !== 0)) return 'utf-16be';
  return undefined;
}

/** Text as editors save it (UTF-8 or UTF-16, with or without a mark, any line ending), with `\n` line endings. */
export function decodeText(bytes: Buffer, name: string): string {
  const order = utf16Order(bytes);
  const text = new TextDecoder(order ?? 'utf-8').decode(bytes).replace(/\r+\n|\r/g, '\n');
  const bad = text.indexOf('\0') >= 0 ? text.indexOf('\0') : order || isUtf8(bytes) ? -1 : text.indexOf('\ufffd');
  if (bad >= 0) {
    const line = text.slice(0, bad).split('\n').length;
    throw new UsageError(`${printable(name)}:${line}: this is not UTF-8 or UTF-16 text; save the file as UTF-8`);
  }
  // Joined files have marks in the middle, and DOS ends a file with ^Z.
  return text.replace(/^\ufeff+/gm, '').replace(/\cZ$/, '');
}

/** Reads a file that a person wrote; `what` names its kind in errors ("script", "rules file"). */
export function readTextFile(path: string, what: string): string {
  const bytes = Buffer.allocUnsafe(MAX_TEXT_BYTES + 1);
  let length = 0;
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    for (let got = 1; got > 0 && length < bytes.length; length += got) {
      got = readSync(fd, bytes, length, bytes.length - length, null);
    }
  } catch (error) {
    throw new FaultError(`cannot read the ${what} ${printable(path)}: ${reason(error)}; check the path`);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
  if (length > MAX_TEXT_BYTES) {
    throw new UsageError(
      `${printable(path)} is over ${MAX_TEXT_BYTES >> 20} MiB, too large for a ${what}; check the path`,
    );
  }
  return decodeText(bytes.subarray(0, length), path);
}

/** The trimmed lines that are neither blank nor `#` comments. */
export function contentLines(text: string): TextLine[] {
  return text
    .split('\n')
    .map((line, index) => ({ number: index + 1, text: line.trim() }))
    .filter((line) => line.text !== '' && !line.text.startsWith('#'));
}

/** The message for text that fails to parse and holds a word processor's quotes. */
export function typographicQuoteHint(text: string): string | undefined {
  const quote = TYPOGRAPHIC_QUOTE.exec(text)?.[0];
  return quote && `${quote} is a typographic quote; use a plain " or '`;
}
