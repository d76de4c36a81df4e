// What `-e` can name: a field, or a column of the summary line.
import { allFields, findField, readField } from '../protocols/catalogue.ts';
import type { Dissector, Needs } from '../protocols/dissector.ts';
import type { Field } from '../protocols/field.ts';
import type { Columns } from '../protocols/protocol.ts';
import { UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { closest } from '../support/suggest.ts';
import { valueText } from './value-text.ts';

export interface Cell {
  readonly name: string;
  /** Absent for a column. */
  readonly field?: Field;
  /** Each occurrence in the current frame. */
  texts(dissector: Dissector): string[];
}

/** Wireshark 4.2 renamed these; scripts use both spellings. */
const COLUMNS: ReadonlyMap<string, keyof Columns> = new Map([
  ['_ws.col.def_src', 'source'],
  ['_ws.col.source', 'source'],
  ['_ws.col.def_dst', 'destination'],
  ['_ws.col.destination', 'destination'],
  ['_ws.col.protocol', 'protocol'],
  ['_ws.col.info', 'info'],
]);

export function unknownField(name: string): UsageError {
  const names = allFields().map((each) => each.name);
  const likely = closest(name, names);
  const remedy = likely ? `did you mean ${likely}?` : '"devcap fields" lists them';
  return new UsageError(`there is no field "${printable(name)}"; ${remedy}`);
}

export function requireField(name: string): Field {
  const field = findField(name);
  if (!field) throw unknownField(name);
  return field;
}

export function createCell(name: string): Cell {
  const column = findField(name) ? undefined : COLUMNS.get(name.toLowerCase());
  if (column) return { name: name.toLowerCase(), texts: (dissector) => [dissector.describe()[column]] };
  const field = requireField(name);
  const text = valueText(field);
  return { name, field, texts: ({ packet }) => readField(field, packet).map(text) };
}

export function needsOf(cells: readonly Cell[]): Needs {
  return { fields: cells.flatMap(({ field }) => field ?? []), describes: cells.some(({ field }) => !field) };
}
