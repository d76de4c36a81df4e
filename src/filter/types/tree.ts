import type { Field, Value } from '../../protocols/kit/field.ts';
import type { Span } from '../error.ts';
import type { Regex } from '../regex/regex.ts';
import type { Range } from '../syntax/ranges.ts';
import type { LogicalOperator, Quantifier } from '../syntax/tree.ts';
import type { Type } from './type.ts';

// The checked filter. An operand has any number of values in a frame, and apart from that it is present or absent.
// A test of all values holds for a present operand that has none, and never for an absent one.

export interface Constant {
  readonly kind: 'constant';
  readonly type: Type;
  readonly value: Value;
  /** The last address of a subnet, which starts at `value`. */
  readonly last?: Value;
}

export interface FieldOperand {
  readonly kind: 'field';
  readonly type: Type;
  readonly field: Field;
  /** Whether the values are the field's bytes in the packet. */
  readonly raw: boolean;
  /** Whether it is read from the reference frame. */
  readonly reference: boolean;
  readonly layers?: readonly Range[];
  /** Whether a protocol takes its payload in too, as it does in a search. */
  readonly withPayload?: boolean;
}

/** When a function's result is present: whenever its operand is, only when it has a value, or always. */
export type Presence = 'operand' | 'value' | 'always';

/**
 * Takes each operand as `argumentsOf` spreads it, and gives undefined for no result. Bytes that it returns may be
 * overwritten by its next call.
 */
export type Apply = (...values: never[]) => Value | undefined;

/** A function of each value. */
export interface Mapping {
  readonly kind: 'map';
  readonly type: Type;
  readonly operand: Operand;
  readonly apply: Apply;
  readonly presence: Presence;
}

/** A function of each pair of values. An overflow or a division by zero has no result. */
export interface Combination {
  readonly kind: 'combine';
  readonly type: Type;
  readonly left: Operand;
  readonly right: Operand;
  readonly apply: Apply;
}

export type Operand =
  | Constant
  | FieldOperand
  | Mapping
  | Combination
  /** One range of bytes, which is found in place. */
  | { readonly kind: 'slice'; readonly type: Type; readonly operand: Operand; readonly range: Range }
  | { readonly kind: 'count'; readonly type: Type; readonly operand: Operand }
  | { readonly kind: 'max' | 'min'; readonly type: Type; readonly operands: readonly Operand[] };

export type Order = '==' | '!=' | '<' | '<=' | '>' | '>=';

/** An inclusive range of values; one value has no `high`. */
export interface Interval {
  readonly low: Operand;
  readonly high?: Operand;
}

/** What is asked of each value. */
export type Predicate =
  | { readonly kind: 'exists' | 'not-empty' | 'not-zero' }
  | { readonly kind: 'compare'; readonly order: Order; readonly right: Operand }
  | { readonly kind: 'contains'; readonly right: Operand }
  | { readonly kind: 'matches'; readonly regex: Regex }
  | { readonly kind: 'in'; readonly negated: boolean; readonly intervals: readonly Interval[] };

export interface Check {
  readonly kind: 'check';
  readonly span: Span;
  readonly quantifier: Quantifier;
  readonly operand: Operand;
  readonly predicate: Predicate;
}

export type Test =
  | { readonly kind: 'logic'; readonly operator: LogicalOperator; readonly operands: readonly Test[] }
  | { readonly kind: 'not'; readonly operand: Test }
  | Check;

/** Bytes are passed as a buffer and two offsets, so that compiled code need not make a view. */
export function argumentsOf({ value }: Constant): never[] {
  return (typeof value === 'object' ? [value, 0, value.length] : [value]) as never[];
}

/** A mapping, worked out at once for a constant. */
export function mapped(operand: Operand, type: Type, apply: Apply, presence: Presence = 'operand'): Operand {
  const value = operand.kind === 'constant' ? apply(...argumentsOf(operand)) : undefined;
  return value === undefined ? { kind: 'map', type, operand, apply, presence } : { kind: 'constant', type, value };
}

function children(node: Test | Operand): readonly (Test | Operand)[] {
  if (node.kind === 'check') {
    const { operand, predicate } = node;
    if (predicate.kind === 'in')
      return [operand, ...predicate.intervals.flatMap(({ low, high }) => (high ? [low, high] : low))];
    return 'right' in predicate ? [operand, predicate.right] : [operand];
  }
  if (node.kind === 'combine') return [node.left, node.right];
  return 'operands' in node ? node.operands : 'operand' in node ? [node.operand] : [];
}

/** Every use of a field. */
export function fieldOperands(node: Test | Operand): FieldOperand[] {
  return node.kind === 'field' ? [node] : children(node).flatMap(fieldOperands);
}
