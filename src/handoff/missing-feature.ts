// What makes a run one for tshark.

import { findField, ownersOf } from '../dissection/catalogue.ts';
import { FilterError } from '../filter/filter.ts';
import type { Field } from '../protocols/kit/field.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { UnsupportedError, type UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';

export interface MissingFeature {
  /** A noun phrase: "the field smb2.cmd". */
  readonly what: string;
  readonly field?: string;
  /** devcap's refusal. Without one, devcap can do the run too, though less well. */
  readonly error?: UsageError;
}

export function missingIn(error: unknown): MissingFeature | undefined {
  if (error instanceof UnsupportedError) return { what: error.what, field: error.field, error };
  if (!(error instanceof FilterError)) return undefined;
  if (error.unknownField === undefined) {
    // tshark may have a value's name that devcap lacks.
    const deferred = deferredAmong(error.filter.split(/[^\w.]+/).flatMap((word) => findField(word) ?? []));
    return deferred && { what: deferred.what, error };
  }
  return { what: `the field ${printable(error.unknownField)}`, field: error.unknownField, error };
}

function isOnlyNamed({ name, type }: Field): boolean {
  return type === 'protocol' && !name.includes('.') && !PROTOCOLS.some((protocol) => protocol.name === name);
}

function deferredAmong(fields: readonly Field[]): MissingFeature | undefined {
  const field = fields.find((each) => PROTOCOLS[ownersOf(each)[0]]?.defersToTshark);
  return field && { what: `a full decoder for ${field.name.split('.', 1)[0]}` };
}

/** devcap tells some protocols only by a port or a type, where tshark looks at the bytes. */
export function missingAmong(fields: readonly Field[]): MissingFeature | undefined {
  const field = fields.find(isOnlyNamed);
  return field ? { what: `a decoder for ${field.name}`, field: field.name } : deferredAmong(fields);
}
