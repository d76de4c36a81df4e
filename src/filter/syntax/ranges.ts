import { quoted, Refusal, type Span } from '../error.ts';

/** One part of a slice or of a layer selection. A negative position counts from the end. */
export interface Range {
  readonly start: number;
  /** With neither `length` nor `last`, the range runs to the end. */
  readonly length?: number;
  readonly last?: number;
}

const POSITION = String.raw`[+-]?(?:0[xX][0-9a-fA-F]+|0[0-7]*|[1-9]\d*)`;
const RANGE = new RegExp(String.raw`^(${POSITION})?\s*(?:(:)\s*(${POSITION})?|-\s*(${POSITION}))?$`);
const MAX_POSITION = 2 ** 31 - 1;

function position(text: string, span: Span): number {
  const size = Number(text.replace(/^[+-]/, '').replace(/^0(?=\d)/, '0o'));
  if (size > MAX_POSITION) throw new Refusal(span, `${quoted(text)} is too large for a position`);
  return text.startsWith('-') ? 0 - size : size;
}

function parseRange(text: string, span: Span): Range {
  const [, startText, colon, lengthText, lastText] = RANGE.exec(text) ?? [];
  if (startText === undefined && colon === undefined) {
    throw new Refusal(span, `${quoted(text)} is not a range; write start:length, first-last or one position`);
  }
  const start = position(startText ?? '0', span);
  if (lastText !== undefined) {
    const last = position(lastText, span);
    if (start < 0 ? start <= last && last < 0 : start <= last || last < 0) return { start, last };
    throw new Refusal(span, `the range ${quoted(text)} ends before it starts; for a length, write start:length`);
  }
  if (colon && lengthText === undefined) return { start };
  const length = position(lengthText ?? '1', span);
  if (length <= 0) throw new Refusal(span, `the length in ${quoted(text)} must be 1 or more`);
  return { start, length };
}

/** Reads the comma-separated ranges that stand between square brackets. */
export function parseRanges(text: string, span: Span): Range[] {
  return text.split(',').map((part) => parseRange(part.trim(), span));
}

/** Where a range starts among `size` items. */
export function rangeStart({ start }: Range, size: number): number {
  return start < 0 ? size + start : start;
}

/** Where a range ends among `size` items, exclusively. */
export function rangeEnd(range: Range, size: number): number {
  if (range.length !== undefined) return rangeStart(range, size) + range.length;
  if (range.last === undefined) return size;
  return range.last < 0 ? size + range.last + 1 : range.last + 1;
}
