// devcap's command line in tshark's words.
import { expandedFilter } from '../filter/filter.ts';
import type { DecodingFlags, FilterRequest } from '../offline/filter-request.ts';
import { filterTexts, macrosFor } from '../offline/filters.ts';
import { findColumn } from '../print/columns.ts';
import { csvCellNames } from '../print/csv-printer.ts';
import { durationIn } from '../support/duration.ts';
import { UsageError } from '../support/errors.ts';
import { usualPreferences, withPlainKeyLog } from './preferences.ts';

const each = (flag: string, values: readonly (string | number | undefined)[] = []): string[] =>
  values.flatMap((value) => (value === undefined ? [] : [flag, String(value)]));

export const NUMBERS = ['-T', 'fields', '-e', 'frame.number'];

/** `hasProfile` says that the user has chosen one of Wireshark's profiles, whose preferences then apply. */
export function decodingArguments({ d, o = [] }: DecodingFlags, isTwoPass: boolean, hasProfile = false): string[] {
  const preferences = [...(hasProfile ? [] : usualPreferences()), ...o.map(withPlainKeyLog)];
  return [...each('-d', d), ...each('-o', preferences), ...(isTwoPass ? ['-2'] : [])];
}

/** Every version of tshark knows a column by its title. */
function fieldName(name: string): string {
  const column = findColumn(name);
  return column ? `_ws.col.${column.title}` : name;
}

function printingArguments({ flags, printsCount, isQuiet }: FilterRequest): string[] {
  if (printsCount) return ['-P', ...NUMBERS];
  if (flags.T === 'csv' && flags.x) throw new UsageError('-x does not go with -T csv; remove one');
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

/** tshark's flags with a value that need a trace to write, or that make files and so must not be run twice. */
const WRITES = /^(-[bHUW]|--(capture-comment|compress|export-.*|ring-buffer))$/;

/** The same request for a run that makes no file. */
export function withoutWriting({ flags, tsharkWords: words, ...request }: FilterRequest): FilterRequest {
  const tsharkWords = words.filter((word, index) => !WRITES.test(word) && !WRITES.test(words[index - 1] ?? ''));
  return { ...request, flags: { ...flags, w: undefined, F: undefined }, tsharkWords };
}

/**
 * All but the files to read and write. Macros and saved filters are spelt out, so that tshark need not have them. No
 * frame after `lastFrame` is selected.
 */
export function filterArguments(request: FilterRequest, lastFrame?: number): string[] {
  const { flags, readFilter = '' } = request;
  const selection = [
    ...filterTexts(request.filter, request.named),
    ...(lastFrame ? [`frame.number <= ${lastFrame}`] : []),
  ];
  const macros = macrosFor([...selection, readFilter, ...(flags.z ?? [])], request.macroFiles);
  const expand = (text: string): string => expandedFilter(text, macros);
  const filter =
    selection.length > 1 ? selection.map((text) => `(${expand(text)}\n)`).join(' && ') : selection.map(expand)[0];
  return [
    ...decodingArguments(flags, request.isTwoPass, request.tsharkWords.includes('-C')),
    ...each('-R', filterTexts(readFilter).map(expand)),
    ...each('-Y', [filter]),
    ...each('-c', [request.maxRead]),
    // With -2 it would count the frames that are written, among them the segments of a match.
    ...each('-a', [request.isTwoPass ? undefined : request.maxSelected && `packets:${request.maxSelected}`]),
    ...(flags.n ? ['-n'] : []),
    ...printingArguments(request),
    ...each('-t', [flags.t]),
    ...each('-z', flags.z?.map(expand).map(withIntervalInSeconds)),
    ...request.tsharkWords,
  ];
}
