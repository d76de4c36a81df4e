// The header of a console frame. docs/reference/frames/vcs.md describes it.
import { asBuffer, uint16 } from '../../kit/bytes.ts';
import { TYPE_OFFSET } from '../envelope.ts';

export const VcsType = { row: 0, cursor: 1, close: 2 } as const;

export const VcsFlag = { whole: 0x01, last: 0x02 } as const;

/** Counted from the common header's start. A row's attributes and then its text follow at `cells`. */
export const Offset = {
  rows: 4,
  cols: 6,
  cursorX: 8,
  cursorY: 10,
  flags: 12,
  row: 14,
  textLength: 16,
  cells: 18,
} as const;

export const VCSA_CELL_BYTES = 2;
export const VCSU_CELL_BYTES = 4;
/** Keeps a header, with up to five bytes for each cell, within its 16-bit length. */
export const MAX_COLUMNS = 8192;

/** What the kernel puts in the second cell of a wide character. */
export const PADDING = '\u200b';

/** The parts of a VGA attribute byte. */
export const Attribute = { foreground: 0x07, bright: 0x08, background: 0x70, blink: 0x80, plain: 0x07 } as const;

export interface Row {
  readonly index: number;
  /** One byte for each cell. */
  readonly attributes: Uint8Array;
  /** One code point for each cell. */
  readonly cells: string;
}

/** Cells of one attribute, side by side. */
export interface Run {
  readonly attribute: number;
  readonly column: number;
  length: number;
}

/** The row of a frame whose header is sound, if it has one. */
export function readRow(bytes: Uint8Array, start: number, dataStart: number): Row | undefined {
  const textStart = start + Offset.cells + uint16(bytes, start + Offset.cols);
  const textEnd = textStart + uint16(bytes, start + Offset.textLength);
  if (bytes[start + TYPE_OFFSET] !== VcsType.row || textEnd > dataStart) return undefined;
  return {
    index: uint16(bytes, start + Offset.row),
    attributes: bytes.subarray(start + Offset.cells, textStart),
    cells: asBuffer(bytes).toString('utf8', textStart, textEnd),
  };
}

/** A row as a person would copy it. */
export function visibleText(cells: string): string {
  const text = cells.replaceAll(PADDING, '');
  let end = text.length;
  while (text[end - 1] === ' ') end--;
  return text.slice(0, end);
}

export function attributeRuns(attributes: Uint8Array): Run[] {
  const runs: Run[] = [];
  for (const [column, attribute] of attributes.entries()) {
    const last = runs.at(-1);
    if (last?.attribute === attribute) last.length++;
    else runs.push({ attribute, column, length: 1 });
  }
  return runs;
}
