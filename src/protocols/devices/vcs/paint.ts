import { uint16 } from '../../kit/bytes.ts';
import { deviceDataStart } from '../envelope.ts';
import { Attribute, attributeRuns, Offset, PADDING, type Row, readRow } from './layout.ts';

export interface Painting {
  readonly rows: number;
  readonly cols: number;
  /** Paints the frame's row, if it has one, and places the cursor. It holds no control from the trace. */
  readonly sequences: string;
}

const CSI = '\x1b[';
/** VGA counts blue, green, red from the low bit; ECMA-48 counts red, green, blue. */
const ANSI_COLOURS = [0, 4, 2, 6, 1, 5, 3, 7];

function selectGraphicRendition(attribute: number): string {
  const foreground = attribute & Attribute.foreground;
  const background = (attribute & Attribute.background) >> 4;
  const parameters = [0];
  if (attribute & Attribute.bright) parameters.push(1);
  if (attribute & Attribute.blink) parameters.push(5);
  // Grey on black is left to the viewer's own colours.
  if (foreground !== Attribute.plain || background !== 0) parameters.push(30 + ANSI_COLOURS[foreground]);
  if (background !== 0) parameters.push(40 + ANSI_COLOURS[background]);
  return `${CSI}${parameters.join(';')}m`;
}

function paintCell(cell: string, column: number, cols: number): string {
  if (cell >= ' ' && cell <= '~') return cell;
  // The viewer may not agree with the kernel on a character's width, so the next cell is addressed.
  const next = column + 1 < cols ? `${CSI}${column + 2}G` : '';
  return cell === PADDING ? next : cell.replace(/\p{Cc}/u, '\ufffd') + next;
}

function paintRow({ index, attributes, cells }: Row): string {
  const characters = [...cells].slice(0, attributes.length);
  while (characters.at(-1) === ' ' && attributes[characters.length - 1] === Attribute.plain) characters.pop();
  const painted = characters.map((cell, column) => paintCell(cell, column, attributes.length));
  const runs = attributeRuns(attributes.subarray(0, painted.length)).map(
    ({ attribute, column, length }) =>
      selectGraphicRendition(attribute) + painted.slice(column, column + length).join(''),
  );
  // Without autowrap, nothing in the last column can scroll the screen.
  return `${CSI}${index + 1}H${CSI}0m${CSI}2K${CSI}?7l${runs.join('')}${CSI}0m${CSI}?7h`;
}

/** Turns a `vcs` layer into what draws it on a terminal, or gives nothing if its header cannot be read. */
export function paintVcs(bytes: Uint8Array, start: number, end: number): Painting | undefined {
  const dataStart = deviceDataStart(bytes, start, end, Offset.cells);
  if (dataStart < 0) return undefined;
  const word = (offset: number): number => uint16(bytes, start + offset);
  const row = readRow(bytes, start, dataStart);
  const cursor = `${CSI}${word(Offset.cursorY) + 1};${word(Offset.cursorX) + 1}H`;
  return { rows: word(Offset.rows), cols: word(Offset.cols), sequences: (row ? paintRow(row) : '') + cursor };
}
