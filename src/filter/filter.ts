import type { Field } from '../protocols/kit/field.ts';
import type { Packet } from '../protocols/kit/packet.ts';
import { attempt } from '../support/errors.ts';
import { compile } from './code/compiler.ts';
import { FilterError, Refusal } from './error.ts';
import { forHostNames } from './host-names.ts';
import { MAX_FILTER_LENGTH } from './limits.ts';
import { expandMacros, type Macros } from './macros.ts';
import { parse } from './syntax/parser.ts';
import { boundOf } from './types/bound.ts';
import { checkTypes } from './types/checker.ts';
import { type Check, fieldOperands, type Test } from './types/tree.ts';

export { FilterError } from './error.ts';
export type { Macros } from './macros.ts';

export interface Filter {
  readonly text: string;
  /** What a prefilter is compiled from. Absent if it is blank, or not devcap's to evaluate. */
  readonly test?: Test;
  /** The fields that it reads, which the dissector must be asked for. */
  readonly fields: readonly Field[];
  /** Set where tshark evaluates it, and so sees what devcap does not decode. */
  readonly tshark?: { isOld(): boolean };
  /** The fields that it reads from the reference frame. */
  readonly references: readonly Field[];
  /** The names that it compares with a field such as `ip.src_host`. */
  readonly hostNames?: readonly string[];
  /**
   * The test of whichever frame `packet` holds when it is called. `reference` is the reference frame, dissected; it
   * is read at once. A frame that takes the test past a limit fails it, and is noted in `packet.unjudged`.
   */
  bind(packet: Packet, reference?: Packet, gaveUp?: () => void): () => boolean;
  /** The test of whether it could give `hoped` for the packet's frame, whatever the hidden fields hold. */
  mayGive(hoped: boolean, isHidden: (field: Field) => boolean, packet: Packet, reference?: Packet): () => boolean;
}

/** Runs a stage, and turns its refusal into an error that shows `text`. */
function stage<Result>(text: string, note: string, run: () => Result): Result {
  try {
    return run();
  } catch (error) {
    throw explained(error, text, note);
  }
}

function explained(error: unknown, text: string, note: string): unknown {
  return error instanceof Refusal ? new FilterError(note + error.message, text, error.span, error.unknownField) : error;
}

/** A filter as it is after its macros, for a program that does not have them. */
export function expandedFilter(text: string, macros: Macros = new Map()): string {
  // A filter taken from a file may bring its byte-order mark along.
  const source = text.replace(/^\ufeff/, '');
  return stage(source, '', () => expandMacros(source, macros));
}

/** Compiles a display filter, or throws a FilterError. A blank filter selects every frame. */
export function compileFilter(text: string, macros: Macros = new Map()): Filter {
  if (text.length > MAX_FILTER_LENGTH) {
    const span = { start: MAX_FILTER_LENGTH, end: text.length };
    throw new FilterError(`the filter is longer than ${MAX_FILTER_LENGTH} characters; shorten it`, text, span);
  }
  const expanded = expandedFilter(text, macros);
  const note = text.endsWith(expanded) ? '' : 'with its macros expanded, ';
  const checked = (source: string) =>
    stage(source, note, () => {
      const expression = parse(source);
      return expression && checkTypes(expression);
    });
  // A fault is shown in the user's own words.
  const asWritten = checked(expanded);
  const hosts = forHostNames(expanded);
  const test = hosts.text === expanded ? asWritten : (attempt(() => checked(hosts.text)) ?? asWritten);
  const operands = test ? fieldOperands(test) : [];
  const fieldsRead = (fromReference: boolean): Field[] => [
    ...new Set(operands.filter(({ reference }) => reference === fromReference).map(({ field }) => field)),
  ];
  return {
    text,
    test,
    fields: fieldsRead(false),
    references: fieldsRead(true),
    hostNames: hosts.names,
    bind(packet, reference, gaveUp) {
      const failed = (error: unknown): boolean => {
        if (!(error instanceof Refusal)) throw error;
        packet.unjudged.note(error.message, packet.frame.number);
        gaveUp?.();
        return false;
      };
      return test ? compile(test, packet, reference, failed) : () => true;
    },
    mayGive(hoped, isHidden, packet, reference) {
      // What is hidden cannot take away a field that is there.
      const isKnown = (check: Check, value: boolean): boolean =>
        (!value && check.predicate.kind === 'exists') ||
        fieldOperands(check).every((operand) => operand.reference || !isHidden(operand.field));
      const bound = test && boundOf(test, hoped, isKnown);
      if (!bound) return () => hoped || test !== undefined;
      return compile(hoped ? bound : { kind: 'not', operand: bound }, packet, reference, () => true);
    },
  };
}
