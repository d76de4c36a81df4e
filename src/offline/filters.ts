import { compileFilter, type Filter, type Macros } from '../filter/filter.ts';
import { loadMacros } from '../filter/macro-file.ts';
import type { Field } from '../protocols/kit/field.ts';
import { namedFilter } from './named-filters.ts';

/** The macro files are read only if they could matter. */
export function macrosFor(texts: readonly string[], files: readonly string[] = []): Macros | undefined {
  return files.length > 0 || texts.some((each) => each.includes('$')) ? loadMacros(files) : undefined;
}

/** The filters that a command line gives. A blank one selects every frame, as in Wireshark. */
export function filterTexts(text = '', names: readonly string[] = []): string[] {
  return [...names.map(namedFilter), text].filter((each) => each.trim() !== '');
}

export function compileFilters(text = '', names: readonly string[] = [], macroFiles: readonly string[] = []): Filter[] {
  const texts = filterTexts(text, names);
  const macros = macrosFor(texts, macroFiles);
  return texts.map((each) => compileFilter(each, macros));
}

/** Without this warning, `!dns.response_in` would pass for a list of the queries that got no answer. */
export function forwardWarning(fields: readonly Field[], remedy: string): string | undefined {
  const field = fields.find(({ forward }) => forward);
  return field && `${field.name} tells of a later frame, so in one pass it never has a value; ${remedy}`;
}
