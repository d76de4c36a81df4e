// What `-e` can name: a field, or a column of the summary line.
import { readField } from '../dissection/catalogue.ts';
import type { Dissector, Needs } from '../dissection/dissector.ts';
import type { Field } from '../protocols/kit/field.ts';
import { TextWriter } from '../support/text-writer.ts';
import { type Column, findColumn } from './columns.ts';
import { requireField } from './field-names.ts';
import { timeColumn, timeFields } from './time-column.ts';
import { DEFAULT_TIME_STYLE, type TimeStyle } from './time-style.ts';
import { valueText } from './value-text.ts';

export interface Cell {
  readonly name: string;
  /** Absent for a column. */
  readonly field?: Field;
  readonly needs: Needs;
  /** Gives a function that gives each occurrence in the current frame. */
  texts(dissector: Dissector, hasNanoseconds?: boolean): () => string[];
}

function columnCell({ name, key }: Column, time: TimeStyle): Cell {
  if (key === 'number' || key === 'length') {
    return { name, needs: { fields: [] }, texts: (dissector) => () => [String(dissector.packet.frame[key])] };
  }
  if (key !== 'time') {
    return { name, needs: { fields: [], describes: true }, texts: (dissector) => () => [dissector.summarize()[key]] };
  }
  const texts: Cell['texts'] = ({ packet }, hasNanoseconds) => {
    const out = new TextWriter();
    const write = timeColumn(time, hasNanoseconds ? 9 : 6, packet, out);
    return () => {
      write();
      return [out.take()];
    };
  };
  return { name, needs: { fields: timeFields(time) }, texts };
}

export function createCell(name: string, time = DEFAULT_TIME_STYLE): Cell {
  const column = findColumn(name);
  if (column) return columnCell(column, time);
  const field = requireField(name);
  const text = valueText(field);
  const texts: Cell['texts'] = (dissector) => () => readField(field, dissector.packet).map(text);
  return { name: field.name, field, needs: { fields: [field] }, texts };
}
