// What `-e` can name: a field, or a column of the summary line.
import { allFields, findField, ownersOf, readInLayer } from '../protocols/kit/catalogue.ts';
import type { Dissector, Needs } from '../protocols/kit/dissector.ts';
import type { Field, Values } from '../protocols/kit/field.ts';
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
const COLUMNS: ReadonlyMap<string, 'source' | 'destination' | 'protocol' | 'info'> = new Map([
  ['_ws.col.def_src', 'source'],
  ['_ws.col.source', 'source'],
  ['_ws.col.def_dst', 'destination'],
  ['_ws.col.destination', 'destination'],
  ['_ws.col.protocol', 'protocol'],
  ['_ws.col.info', 'info'],
]);

function remedyFor(name: string): string {
  if (/\w[,\s]+\w/.test(name)) return 'name each field by itself, as in -e ip.src -e ip.dst';
  const names = allFields().map((each) => each.name);
  const likely = closest(name, names);
  return likely ? `did you mean ${likely}?` : '"devcap fields" lists them';
}

export function unknownField(name: string): UsageError {
  return new UsageError(`there is no field "${printable(name)}"; ${remedyFor(name)}`);
}

export function requireField(name: string): Field {
  const field = findField(name);
  if (!field) throw unknownField(name);
  return field;
}

/** `readField` with its look-ups done once, since this runs for every cell. */
function fieldTexts(field: Field): Cell['texts'] {
  const [text, owners] = [valueText(field), ownersOf(field)];
  let texts: string[] = [];
  const values: Values = { add: (value) => void texts.push(text(value)) };
  return ({ packet: { layers, depth } }) => {
    texts = [];
    for (let index = 0; index < depth; index++) {
      const layer = layers[index];
      if (owners.length === 1 ? layer.protocol === owners[0] : owners.includes(layer.protocol)) {
        readInLayer(field, layer, values);
      }
    }
    return texts;
  };
}

export function createCell(name: string): Cell {
  const column = findField(name) ? undefined : COLUMNS.get(name.toLowerCase());
  if (column) return { name: name.toLowerCase(), texts: (dissector) => [dissector.describe()[column]] };
  const field = requireField(name);
  return { name, field, texts: fieldTexts(field) };
}

export function needsOf(cells: readonly Cell[]): Needs {
  return { fields: cells.flatMap(({ field }) => field ?? []), describes: cells.some(({ field }) => !field) };
}
