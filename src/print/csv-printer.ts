import { createCell } from './cells.ts';
import { csvCellNames, csvHead, csvRow } from './csv-rows.ts';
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
