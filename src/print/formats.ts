import { STDOUT } from '../output/targets.ts';
import { isTerminal } from '../support/builtins.ts';
import { createCell } from './cells.ts';
import { DEFAULT_FIELD_STYLE } from './field-style.ts';
import { fieldsPrinter } from './fields-printer.ts';
import type { Printer, TextFormat } from './printer.ts';
import { summaryPrinter } from './summary.ts';

/** An unknown field is a UsageError. The rarer printers are loaded only when they are asked for. */
export async function createPrinter(format: TextFormat, toTerminal = isTerminal(STDOUT)): Promise<Printer> {
  if (format.kind === 'summary') return summaryPrinter(format.time);
  if (format.kind === 'views') return (await import('./views.ts')).viewsPrinter(format);
  if (format.kind === 'csv') return (await import('./csv-printer.ts')).csvPrinter(format, toTerminal);
  const cells = format.fields.map((name) => createCell(name, format.time));
  if (format.kind === 'json') return (await import('./json-printer.ts')).jsonPrinter(cells);
  return fieldsPrinter(cells, format.style ?? DEFAULT_FIELD_STYLE, toTerminal);
}
