import { STDOUT } from '../capfile/targets.ts';
import type { Dissector, Needs } from '../protocols/dissector.ts';
import { isTerminal } from '../support/builtins.ts';
import { createCell } from './cells.ts';
import { DEFAULT_FIELD_STYLE, type FieldStyle } from './field-style.ts';
import { fieldsPrinter } from './fields-printer.ts';
import { jsonPrinter } from './json-printer.ts';
import { summaryPrinter } from './summary.ts';

export type TextFormat =
  | { readonly kind: 'summary' }
  | { readonly kind: 'fields'; readonly fields: readonly string[]; readonly style?: FieldStyle }
  | { readonly kind: 'json'; readonly fields: readonly string[] };

/** Frames as text. Each method gives what to write, newlines included. */
export interface Printer {
  readonly needs: Needs;
  begin(): string;
  frame(dissector: Dissector): string;
  end(): string;
}

/** An unknown field is a UsageError. */
export function createPrinter(format: TextFormat, toTerminal = isTerminal(STDOUT)): Printer {
  if (format.kind === 'summary') return summaryPrinter();
  const cells = format.fields.map(createCell);
  if (format.kind === 'json') return jsonPrinter(cells);
  return fieldsPrinter(cells, format.style ?? DEFAULT_FIELD_STYLE, toTerminal);
}
