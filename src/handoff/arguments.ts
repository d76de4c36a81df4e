// devcap's command line in tshark's words.
import { expandedFilter } from '../filter/filter.ts';
import type { DecodingFlags, FilterRequest } from '../offline/filter-request.ts';
import { filterTexts, macrosFor } from '../offline/filters.ts';
import { findColumn } from '../print/columns.ts';
import { csvCellNames } from '../print/csv-printer.ts';
import { durationIn } from '../support/duration.ts';

const each = (flag: string, values: readonly (string | number | undefined)[] = []): string[] =>
  values.flatMap((value) => (value === undefined ? [] : [flag, String(value)]));

export const NUMBERS = ['-T', 'fields', '-e', 'frame.number'];

export function decodingArguments({ d, o }: DecodingFlags, isTwoPass: boolean): string[] {
  return [...each('-d', d), ...each('-o', o), ...(isTwoPass ? ['-2'] : [])];
}

/** Every version of tshark knows a column by its title. */
function fieldName(name: string): string {
  const column = findColumn(name);
  return column ? `_ws.col.${column.title}` : name;
}

function printingArguments({ flags, printsCount, isQuiet }: FilterRequest): string[] {
  if (printsCount) return ['-P', ...NUMBERS];
  // Only in JSON are the values told apart whatever they hold.
  if (flags.T === 'csv') return ['-T', 'json', ...each('-e', [...new Set(csvCellNames(flags.e ?? []).map(fieldName))])];
  const switches = (['V', 'x', 'P'] as const).filter((letter) => flags[letter]).map((letter) => `-${letter}`);
  return [
    ...(isQuiet ? ['-q'] : []),
    ...switches,
    ...each('-O', [flags.O?.join(',')]),
    ...each('-T', [flags.T]),
    ...each('-e', flags.e?.map(fieldName)),
    ...each('-E', flags.E),
    // devcap's JSON never repeats a key.
    ...(flags.T === 'json' || flags.T === 'jsonraw' ? ['--no-duplicate-keys'] : []),
  ];
}

/** tshark knows no units. */
function withIntervalInSeconds(statistic: string): string {
  return statistic.replace(/(?<=^io,stat,)[^,]+/, (text) => `${Number(durationIn('s', text).toFixed(6)) || text}`);
}

/** All but the files to read and write. Macros and saved filters are spelt out, so that tshark need not have them. */
export function filterArguments(request: FilterRequest): string[] {
  const { flags, readFilter = '' } = request;
  const selection = filterTexts(request.filter, request.named);
  const macros = macrosFor([...selection, readFilter, ...(flags.z ?? [])], request.macroFiles);
  const expand = (text: string): string => expandedFilter(text, macros);
  const filter =
    selection.length > 1 ? selection.map((text) => `(${expand(text)}\n)`).join(' && ') : selection.map(expand)[0];
  return [
    ...decodingArguments(flags, request.isTwoPass),
    ...each('-R', filterTexts(readFilter).map(expand)),
    ...each('-Y', [filter]),
    ...each('-c', [request.maxRead]),
    ...each('-a', [request.maxSelected && `packets:${request.maxSelected}`]),
    ...printingArguments(request),
    ...each('-t', [flags.t]),
    ...each('-z', flags.z?.map(expand).map(withIntervalInSeconds)),
    ...request.tsharkWords,
  ];
}
