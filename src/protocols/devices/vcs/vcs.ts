import { uint16 } from '../../kit/bytes.ts';
import { HEX, item, named, namesOf, type Walker, walked, YES } from '../../kit/declare.ts';
import type { Layer } from '../../kit/packet.ts';
import { type Protocol, pushLayer } from '../../kit/protocol.ts';
import { deviceDataStart, TYPE_OFFSET } from '../envelope.ts';
import {
  Attribute,
  attributeRuns,
  Offset,
  PADDING,
  readRow,
  VCSA_CELL_BYTES,
  VcsFlag,
  VcsType,
  visibleText,
} from './layout.ts';

const COLOURS = named({ ...['black', 'blue', 'green', 'cyan', 'red', 'magenta', 'brown', 'white'] });

const FIELDS = {
  type: item('vcs.type', 'Type', 'uint8', namesOf(VcsType)),
  rows: item('vcs.rows', 'Screen rows', 'uint16'),
  cols: item('vcs.cols', 'Screen columns', 'uint16'),
  cursorX: item('vcs.cursor.x', 'Cursor column', 'uint16'),
  cursorY: item('vcs.cursor.y', 'Cursor row', 'uint16'),
  whole: item('vcs.whole', 'Part of a whole screen', 'boolean', YES),
  last: item('vcs.last', 'Last frame of its update', 'boolean', YES),
  row: item('vcs.row', 'Row', 'uint16'),
  text: item('vcs.text', 'Text', 'string'),
  attribute: item('vcs.attr', 'Attribute', 'uint8', HEX),
  column: item('vcs.attr.column', 'First column', 'uint16'),
  length: item('vcs.attr.length', 'Cells', 'uint16'),
  foreground: item('vcs.attr.fg', 'Foreground', 'uint8', COLOURS),
  background: item('vcs.attr.bg', 'Background', 'uint8', COLOURS),
  bright: item('vcs.attr.bright', 'Bright', 'boolean', YES),
  blink: item('vcs.attr.blink', 'Blinking', 'boolean', YES),
  vcsa: item('vcs.vcsa', 'Cells from vcsa', 'bytes'),
  vcsu: item('vcs.vcsu', 'Cells from vcsu', 'bytes'),
};

function walkAttributes(attributes: Uint8Array, at: number, out: Walker): void {
  for (const { attribute, column, length } of attributeRuns(attributes)) {
    out.add(FIELDS.attribute, attribute, at + column, 1);
    out.add(FIELDS.column, column);
    out.add(FIELDS.length, length);
    out.add(FIELDS.foreground, attribute & Attribute.foreground);
    out.add(FIELDS.background, (attribute & Attribute.background) >> 4);
    out.add(FIELDS.bright, Number((attribute & Attribute.bright) !== 0));
    out.add(FIELDS.blink, Number((attribute & Attribute.blink) !== 0));
  }
}

function walk({ bytes, start, end }: Layer, out: Walker): void {
  const dataStart = deviceDataStart(bytes, start, end, Offset.cells);
  if (dataStart < 0) return;
  out.add(FIELDS.type, bytes[start + TYPE_OFFSET], start + TYPE_OFFSET, 1);
  for (const name of ['rows', 'cols', 'cursorX', 'cursorY'] as const) {
    out.add(FIELDS[name], uint16(bytes, start + Offset[name]), start + Offset[name], 2);
  }
  const flags = uint16(bytes, start + Offset.flags);
  for (const name of ['whole', 'last'] as const) out.add(FIELDS[name], Number((flags & VcsFlag[name]) !== 0));
  const row = readRow(bytes, start, dataStart);
  if (!row) return;
  out.add(FIELDS.row, row.index, start + Offset.row, 2);
  if (out.wants(FIELDS.text)) out.add(FIELDS.text, visibleText(row.cells));
  else walkAttributes(row.attributes, start + Offset.cells, out);
  const vcsuStart = dataStart + VCSA_CELL_BYTES * row.attributes.length;
  out.span(FIELDS.vcsa, dataStart, vcsuStart);
  out.span(FIELDS.vcsu, vcsuStart, end);
}

export const vcs: Protocol = {
  name: 'vcs',
  title: 'Linux virtual console',
  fields: walked(Object.values(FIELDS), walk),
  claims: { exported: ['vcs'] },
  lua: {
    type: VcsType,
    flag: VcsFlag,
    offset: Offset,
    attribute: Attribute,
    padding: PADDING,
    vcsa_cell_bytes: VCSA_CELL_BYTES,
  },
  decoder: pushLayer,
};
