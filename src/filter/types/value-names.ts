import type { Field } from '../../protocols/kit/field.ts';
import { closest } from '../../support/suggest.ts';
import { quoted, Refusal, type Span } from '../error.ts';
import { type FieldOperand, mapped, type Operand } from './tree.ts';
import { STRING, typeOfField } from './type.ts';

type NamedRange = readonly [low: number, high: number, name: string];

const BOOLEAN_NAMES: readonly NamedRange[] = [
  [0, 0, 'False'],
  [1, 1, 'True'],
];

function namedRanges({ names, type }: Field): readonly NamedRange[] {
  if (!names) return type === 'boolean' ? BOOLEAN_NAMES : [];
  const exact = Object.entries(names.exact).map(([value, name]): NamedRange => [Number(value), Number(value), name]);
  return [...exact, ...(names.ranges ?? [])];
}

/** Whether a string beside this operand is one of its value strings. */
export function hasNames(operand: Operand): operand is FieldOperand {
  return (
    operand.kind === 'field' && !operand.raw && (operand.field.names !== undefined || operand.type.kind === 'boolean')
  );
}

/** The ranges of values that have this name, in any case. */
export function valuesNamed(field: Field, name: string, span: Span): readonly NamedRange[] {
  const all = namedRanges(field);
  const found = all.filter((range) => range[2].toLowerCase() === name.toLowerCase());
  if (found.length > 0) return found;
  const names = [...new Set(all.map((range) => range[2]))];
  const near = closest(name, names) ?? names.find((known) => known.toLowerCase().includes(name.toLowerCase()));
  const examples = names.slice(0, 3).map(quoted).join(', ');
  const remedy = near ? `did you mean ${quoted(near)}?` : `write a number, or a name such as ${examples}`;
  throw new Refusal(span, `${field.name} has no value named ${quoted(name)}; ${remedy}`);
}

/** An unsigned value in hexadecimal, padded to its field's size. */
export function hexFormatter(field: Field): (value: number | bigint) => string {
  const type = typeOfField(field.type);
  const digits = type.kind === 'integer' ? type.bits / 4 : 0;
  return (value) => `0x${value.toString(16).padStart(digits, '0')}`;
}

/** A field's value strings. A value that has none gives its number. */
export function namesOf(operand: FieldOperand): Operand {
  const { names, hex } = operand.field;
  const unnamed = hex ? hexFormatter(operand.field) : String;
  const nameOf = (value: number): string =>
    names?.exact[value] ?? names?.ranges?.find(([low, high]) => low <= value && value <= high)?.[2] ?? unnamed(value);
  return mapped(operand, STRING, nameOf);
}
