import type { Dissector, Needs } from '../protocols/kit/dissector.ts';
import type { Field } from '../protocols/kit/field.ts';
import type { TextWriter } from '../support/text-writer.ts';

/** Frames as text. */
export interface Printer {
  readonly needs: Needs;
  /** Those of the fields that the user asked for by name. */
  readonly namedFields?: readonly Field[];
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
    describes: readers.some(({ needs }) => needs.describes),
  };
}
