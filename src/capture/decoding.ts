import type { Filter } from '../filter/filter.ts';
import { type DecodingFlags, preparePrinters, readSettings } from '../offline/filter-request.ts';
import { forwardWarning } from '../offline/filters.ts';
import type { Printout } from '../offline/output-choice.ts';
import type { Output } from '../output/output.ts';
import { needsOf } from '../print/printer.ts';
import { Dissector } from '../protocols/kit/dissector.ts';
import type { Destination } from './destination.ts';
import { compileLiveFilter } from './live-filter.ts';
import { TextDestination } from './text-destination.ts';

export interface DecodingPlan {
  readonly printout?: Printout;
  readonly macroFiles?: readonly string[];
  readonly decodingFlags?: DecodingFlags;
}

export interface Decoding {
  readonly dissector: Dissector;
  readonly filters: readonly Filter[];
  readonly warning?: string;
  /** Prints the frames that are kept, and their statistics. */
  printTo(output: Output): Destination;
}

/** One dissector for all that a capture's filters and printers read. */
export async function createDecoding(texts: readonly string[], plan: DecodingPlan): Promise<Decoding> {
  const { printout = { statistics: [] }, macroFiles, decodingFlags = {} } = plan;
  const filters = texts.map((text) => compileLiveFilter(text, macroFiles));
  const { printer, statistics } = await preparePrinters(printout, macroFiles);
  const printers = [printer, statistics].flatMap((each) => each ?? []);
  const { fields, describes } = needsOf(printers);
  const filtered = filters.flatMap((filter) => filter.fields);
  const settings = await readSettings(decodingFlags);
  const dissector = new Dissector({ fields: [...filtered, ...fields], describes, settings, isLive: true });
  const named = [...filtered, ...printers.flatMap(({ namedFields = [] }) => namedFields)];
  return {
    filters,
    dissector,
    warning: forwardWarning(named, 'record the capture, then use devcap filter -2'),
    printTo: (output) => new TextDestination(output, printers, dissector),
  };
}
