import { printable } from '../support/printable.ts';
import { createCell } from './cells.ts';
import { COLUMNS } from './columns.ts';
import type { FieldStyle } from './field-style.ts';
import { CSV_STYLE } from './field-style.ts';
import type { CellsFormat } from './printer.ts';
import { needsOf, type Printer } from './printer.ts';

export function csvPrinter({ fields, style = CSV_STYLE, time }: CellsFormat, toTerminal: boolean): Printer {
  const cells = csvCellNames(fields).map((name) => createCell(name, time));
  return {
    needs: needsOf(cells),
    namedFields: needsOf(cells).fields,
    start(dissector, out, hasNanoseconds) {
      const readers = cells.map((cell) => cell.texts(dissector, hasNanoseconds));
      const values = (): string[][] => readers.map((read) => read());
      out.text(csvHead(fields, style));
      return { frame: () => out.text(csvRow(values(), style, toTerminal)) };
    },
  };
}

/** A spreadsheet runs a cell that starts so, even after blanks. One that splits at semicolons sees more cells. */
const FORMULA = /(^\s*|;\s*"*)(?=[=+\-@\uff1d\uff0b\uff0d\uff20])/g;
const NUMBER = /^-?\d+(\.\d+)?(e[+-]\d+)?$/;

function cellText(values: readonly string[], { aggregator, occurrence, separator }: FieldStyle): string {
  const whole = occurrence === 'all' ? values.join(aggregator) : (values.at(occurrence === 'first' ? 0 : -1) ?? '');
  // Line ends may stand between quotes. No other control has a meaning in a table.
  const text = whole.replace(/[^\r\n]+/g, printable);
  const inert = NUMBER.test(text)
    ? text
    : text.replace(FORMULA, (lead) => (lead.startsWith(';') ? `${lead}'` : `'${lead}`));
  return /["\r\n,;]/.test(inert) || inert.includes(separator) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** Each cell has the occurrences of one field. */
export function csvRow(cells: readonly (readonly string[])[], style: FieldStyle, toTerminal: boolean): string {
  const row = cells.map((values) => cellText(toTerminal ? values.map(printable) : values, style));
  // A blank line would be no row to most readers.
  return `${row.join(style.separator) || '""'}\n`;
}

/** With no field chosen, a table has the columns of the summary line, under their titles. */
export function csvCellNames(fields: readonly string[]): readonly string[] {
  return fields.length > 0 ? fields : COLUMNS.map(({ name }) => name);
}

export function csvHead(fields: readonly string[], style: FieldStyle): string {
  const cells = fields.length > 0 ? fields.map((name) => [name]) : COLUMNS.map(({ title }) => [title]);
  return (style.bom ? '\ufeff' : '') + (style.header ? csvRow(cells, style, false) : '');
}
