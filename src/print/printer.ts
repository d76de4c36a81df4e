import type { Dissector, Needs } from '../dissection/dissector.ts';
import type { Filter } from '../filter/filter.ts';
import type { Question } from '../filter/sight.ts';
import type { Field } from '../protocols/kit/field.ts';
import type { TextWriter } from '../support/text-writer.ts';
import type { FieldStyle } from './field-style.ts';
import type { TimeStyle } from './time-style.ts';

/** Frames as text. */
export interface Printer {
  readonly needs: Needs;
  /** Those of the fields that the user asked for by name. */
  readonly namedFields?: readonly Field[];
  /** What a statistic counts. */
  readonly questions?: readonly Question[];
  /** Writes what comes before the first frame. `hasNanoseconds` says how fine the trace's times are. */
  start(dissector: Dissector, out: TextWriter, hasNanoseconds?: boolean): Printing;
}

export interface Printing {
  /** Takes the dissector's current frame. */
  readonly frame: () => void;
  end?(): void;
}

/** All that any of them needs. */
export function needsOf(readers: readonly { readonly needs: Needs }[]): Needs {
  return {
    fields: readers.flatMap(({ needs }) => needs.fields),
    readsAll: readers.some(({ needs }) => needs.readsAll),
    describes: readers.some(({ needs }) => needs.describes),
  };
}

/** What is asked by printing the frames that pass the filters, or without a printer by only selecting them. */
export function questionOf(filters: readonly Filter[], printer?: Printer): Question {
  return { filters, shown: printer?.namedFields, showsAll: printer !== undefined && !printer.namedFields?.length };
}

export interface ViewsFormat {
  readonly kind: 'views';
  readonly summary: boolean;
  readonly tree: boolean;
  /** The only protocols whose fields the tree shows. */
  readonly protocols?: readonly string[];
  readonly bytes: boolean;
  readonly time?: TimeStyle;
}

export interface CellsFormat {
  readonly kind: 'fields' | 'csv' | 'json';
  readonly fields: readonly string[];
  readonly style?: FieldStyle;
  readonly time?: TimeStyle;
}

/** What the command line can ask to have printed. */
export type TextFormat = { readonly kind: 'summary'; readonly time?: TimeStyle } | ViewsFormat | CellsFormat;
