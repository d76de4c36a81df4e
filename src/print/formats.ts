import { STDOUT } from '../capfile/targets.ts';
import { isTerminal } from '../support/builtins.ts';
import { createCell } from './cells.ts';
import { DEFAULT_FIELD_STYLE, type FieldStyle } from './field-style.ts';
import { fieldsPrinter } from './fields-printer.ts';
import { jsonPrinter } from './json-printer.ts';
import type { Printer } from './printer.ts';
import { summaryPrinter } from './summary.ts';

export type TextFormat =
  | { readonly kind: 'summary' }
  | { readonly kind: 'fields'; readonly fields: readonly string[]; readonly style?: FieldStyle }
  | { readonly kind: 'json'; readonly fields: readonly string[] };

/** An unknown field is a UsageError. */
export function createPrinter(format: TextFormat, toTerminal = isTerminal(STDOUT)): Printer {
  if (format.kind === 'summary') return summaryPrinter();
  const cells = format.fields.map(createCell);
  if (format.kind === 'json') return jsonPrinter(cells);
  return fieldsPrinter(cells, format.style ?? DEFAULT_FIELD_STYLE, toTerminal);
}
