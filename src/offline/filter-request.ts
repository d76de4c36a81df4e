// A command line of `devcap filter`, and the job that devcap's own engine makes of it.

import type { Settings } from '../dissection/settings.ts';
import type { Printer } from '../print/printer.ts';
import { UnsupportedError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import type { FilterJob } from './filter-run.ts';
import { compileFilters, macrosFor } from './filters.ts';
import { chooseOutput, type OutputFlags, type Printout } from './output-choice.ts';

/** The values of `-d`, `-o` and `-n`. */
export interface DecodingFlags {
  readonly d?: readonly string[];
  readonly o?: readonly string[];
  readonly n?: boolean;
}

export interface FilterRequest {
  readonly inputs: readonly string[];
  readonly filter?: string;
  readonly named?: readonly string[];
  readonly macroFiles?: readonly string[];
  readonly isTwoPass: boolean;
  readonly readFilter?: string;
  readonly referenceFrame?: number;
  readonly maxRead?: number;
  readonly maxSelected?: number;
  readonly printsCount: boolean;
  readonly isQuiet: boolean;
  readonly dedup?: boolean;
  readonly flags: OutputFlags & DecodingFlags;
  /** The flags that only tshark has, with their values. */
  readonly tsharkWords: readonly string[];
}

export async function readSettings({ d = [], o = [], n }: DecodingFlags): Promise<Settings | undefined> {
  if (d.length + o.length === 0 && !n) return undefined;
  return { ...(await import('../dissection/settings.ts')).parseSettings(d, o), isNumeric: n };
}

/** Each is loaded only if it is asked for. */
export async function preparePrinters(
  { frames, statistics, time }: Printout,
  macroFiles?: readonly string[],
): Promise<{ printer?: Printer; statistics?: Printer }> {
  const printer = frames && (await (await import('../print/formats.ts')).createPrinter(frames));
  if (statistics.length === 0) return { printer };
  const { createStatistics } = await import('../statistics/registry.ts');
  return { printer, statistics: createStatistics(statistics, macrosFor(statistics, macroFiles), time) };
}

/** It opens nothing. What devcap lacks is an UnsupportedError, or a FilterError that names the field. */
export async function prepareJob(request: FilterRequest): Promise<FilterJob> {
  const { flags, macroFiles } = request;
  const [flag] = request.tsharkWords.map(printable);
  if (flag) throw new UnsupportedError(`${flag} is a flag of tshark's that devcap does not have`, `the flag ${flag}`);
  const { trace, ...printout } = chooseOutput(flags, request.isQuiet || request.printsCount);
  return {
    ...request,
    trace,
    filters: compileFilters(request.filter, request.named, macroFiles),
    readFilters: request.isTwoPass ? compileFilters(request.readFilter, [], macroFiles) : undefined,
    settings: await readSettings(flags),
    ...(await preparePrinters(printout, macroFiles)),
  };
}
