import { UsageError } from '../support/errors.ts';
import { compileFilter, type Filter } from './filter.ts';
import { loadMacros } from './macro-file.ts';

/** A display filter for frames as they come. */
export function compileLiveFilter(text: string, macroFiles: readonly string[] = []): Filter {
  // Wireshark checks a filter on every keystroke, so macro files are read only when they could matter.
  const filter = compileFilter(text, text.includes('$') || macroFiles.length > 0 ? loadMacros(macroFiles) : undefined);
  if (filter.references.length > 0) {
    throw new UsageError(
      'a live capture has no frame to take a field reference from; record it, then use devcap filter',
    );
  }
  return filter;
}
