import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { FaultError, reason, UsageError } from './errors.ts';
import { printable } from './printable.ts';

const MAX_TEXT_BYTES = 4 << 20;
const LONGEST_GUESSED_LINE = 4096;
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

/** Whether a character of an unknown code page does no harm after this start of its line, if it is guessed wrongly. */
export type MayGuess = (before: string, line: string) => boolean;

export const inComment: MayGuess = (before) =>
  /(^|\s)#(?![\d[])|^\s*#/.test(before.replace(/"(?:[^"\\]|\\.)*"?/g, '""'));

/** A line that is not UTF-8 is read as Western European, where that is harmless. Elsewhere it becomes a NUL. */
function decodeLines(bytes: Buffer, mayGuess: MayGuess): string {
  return bytes.toString('latin1').replace(/[^\r\n]+/g, (raw) => {
    const lineBytes = Buffer.from(raw, 'latin1');
    if (isUtf8(lineBytes)) return lineBytes.toString();
    // Text has no such lines, and a trace given by mistake should not take long to refuse.
    if (raw.length > LONGEST_GUESSED_LINE) return '\0';
    const line = new TextDecoder('windows-1252').decode(lineBytes);
    const isHarmless = [...line.matchAll(/\P{ASCII}+/gu)].every(({ index }) => mayGuess(line.slice(0, index), line));
    return isHarmless ? line : '\0';
  });
}

/** Text as editors save it (UTF-8 or UTF-16, with or without a mark, any line ending), with `\n` line endings. */
export function decodeText(bytes: Buffer, name: string, mayGuess = inComment): string {
  const order = utf16Order(bytes);
  const isUnicode = order !== undefined || isUtf8(bytes);
  const decoded = isUnicode ? new TextDecoder(order ?? 'utf-8').decode(bytes) : decodeLines(bytes, mayGuess);
  const text = decoded.replace(/\r+\n|\r/g, '\n');
  if (text.includes('\0')) {
    const line = text.slice(0, text.indexOf('\0')).split('\n').length;
    throw new UsageError(`${printable(name)}:${line}: this is not UTF-8 or UTF-16 text; save the file as UTF-8`);
  }
  // Joined files have marks in the middle, and DOS ends a file with ^Z.
  return text.replace(/^\ufeff+/gm, '').replace(/\cZ$/, '');
}

/** Reads a file that a person wrote; `what` names its kind in errors ("script", "rules file"). */
export function readTextFile(path: string, what: string, mayGuess = inComment): string {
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
  return decodeText(bytes.subarray(0, length), path, mayGuess);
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
