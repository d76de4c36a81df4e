import { likelyField, lookUpField } from '../dissection/field-names.ts';
import type { Field } from '../protocols/kit/field.ts';
import { UnsupportedError, UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';

export function unknownField(name: string): UsageError {
  const absence = `there is no field "${printable(name)}"`;
  if (/\w[,\s]+\w/.test(name))
    return new UsageError(`${absence}; name each field by itself, as in -e ip.src -e ip.dst`);
  const likely = likelyField(name);
  const remedy = likely ? `did you mean ${likely}?` : '"devcap fields" lists them';
  return new UnsupportedError(`${absence}; ${remedy}`, `the field ${printable(name)}`, name);
}

export function requireField(name: string): Field {
  const field = lookUpField(name);
  if (!field) throw unknownField(name);
  return field;
}
