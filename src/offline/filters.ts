import { compileFilter, type Filter } from '../filter/filter.ts';
import { loadMacros } from '../filter/macro-file.ts';
import { namedFilter } from './named-filters.ts';

/** The filters that a command line gives. A blank one selects every frame, as in Wireshark. */
export function compileFilters(text = '', names: readonly string[] = [], macroFiles: readonly string[] = []): Filter[] {
  const texts = [...names.map(namedFilter), text].filter((each) => each.trim() !== '');
  const macros = macroFiles.length > 0 || texts.some((each) => each.includes('$')) ? loadMacros(macroFiles) : undefined;
  return texts.map((each) => compileFilter(each, macros));
}
