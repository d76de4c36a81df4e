import { closeSync, openSync, readSync } from 'node:fs';
import { iconv } from './charset.ts';
import { FaultError, reason, UsageError } from './errors.ts';
import { lazyModule } from './lazy.ts';
import { printable } from './printable.ts';
import { systemPath } from './windows.ts';

const detector = lazyModule<typeof import('jschardet')>('jschardet');

/** What editors and Windows save. Among all that the detector knows, a short file would fit several. */
const includeEncodings = [
  'ascii',
  'utf-8',
  'utf-16',
  'utf-16-le',
  'utf-16-be',
  'windows-1252',
  'windows-1251',
  'cp932',
];
const MAX_TEXT_BYTES = 4 << 20;
const TYPOGRAPHIC_QUOTE = /[\u2018-\u201f\u00ab\u00bb]/u;

export interface TextLine {
  /** Counted from 1. */
  readonly number: number;
  readonly text: string;
}

/** Text as editors save it, with `\n` line endings. */
export function decodeText(bytes: Buffer, name: string): string {
  const { encoding } = detector().chardet.detect(bytes, { includeEncodings, maxBytes: MAX_TEXT_BYTES });
  const decoded = iconv().decode(bytes, encoding ?? 'utf-8');
  if (decoded.includes('\0')) throw new UsageError(`${printable(name)} is not text; save the file as UTF-8`);
  const text = decoded.replace(/\r+\n|\r/g, '\n');
  // Joined files have marks in the middle, and DOS ends a file with ^Z.
  return text.replace(/^\ufeff+/gm, '').replace(/\cZ$/, '');
}

/** Opens a file for `use` to read; `what` names its kind in errors ("script", "rules file"). */
export function withFile<Result>(path: string, what: string, use: (fd: number) => Result): Result {
  let fd: number | undefined;
  try {
    fd = openSync(systemPath(path), 'r');
    return use(fd);
  } catch (error) {
    throw new FaultError(`cannot read the ${what} ${printable(path)}: ${reason(error)}; check the path`);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Reads a file that a person wrote. */
export function readTextFile(path: string, what: string): string {
  const bytes = Buffer.allocUnsafe(MAX_TEXT_BYTES + 1);
  let length = 0;
  withFile(path, what, (fd) => {
    for (let got = 1; got > 0 && length < bytes.length; length += got) {
      got = readSync(fd, bytes, length, bytes.length - length, null);
    }
  });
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
