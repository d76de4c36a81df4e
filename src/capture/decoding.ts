import type { Filter } from '../filter/filter.ts';
import { createPrinter, type TextFormat } from '../print/formats.ts';
import type { Printer } from '../print/printer.ts';
import { Dissector } from '../protocols/kit/dissector.ts';
import { compileLiveFilter } from './live-filter.ts';

export interface Decoding {
  readonly dissector: Dissector;
  readonly filters: readonly Filter[];
  readonly printer?: Printer;
}

/** One dissector for all that a capture's filters and printer read. */
export function createDecoding(
  texts: readonly string[],
  format?: TextFormat,
  macroFiles?: readonly string[],
): Decoding {
  const filters = texts.map((text) => compileLiveFilter(text, macroFiles));
  const printer = format && createPrinter(format);
  const fields = [...filters.flatMap((filter) => filter.fields), ...(printer?.needs.fields ?? [])];
  return { filters, printer, dissector: new Dissector({ fields, describes: printer?.needs.describes, isLive: true }) };
}
