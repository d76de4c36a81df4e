import { compileFilter, type Filter } from '../filter/filter.ts';
import { loadMacros } from '../filter/macro-file.ts';
import { createPrinter, type Printer, type TextFormat } from '../print/printer.ts';
import { Dissector } from '../protocols/dissector.ts';
import { UsageError } from '../support/errors.ts';

export interface Decoding {
  readonly dissector: Dissector;
  readonly filters: readonly Filter[];
  readonly printer?: Printer;
}

export function compileLiveFilter(text: string, macroFiles?: readonly string[]): Filter {
  // Only a filter with a sigil can use a macro, and Wireshark checks a filter on every keystroke.
  const filter = compileFilter(text, text.includes('$') ? loadMacros(macroFiles) : undefined);
  if (filter.references.length > 0) {
    throw new UsageError(
      'a live capture has no frame to take a field reference from; record it, then use devcap filter',
    );
  }
  return filter;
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
  return { filters, printer, dissector: new Dissector({ fields, describes: printer?.needs.describes }) };
}
