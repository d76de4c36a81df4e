// Lists of addresses or ports are often written as a chain of comparisons. As one set, their number hardly matters.
import type { Field } from '../../protocols/kit/field.ts';
import type { LogicalOperator } from '../syntax/tree.ts';
import type { Interval, Test } from './tree.ts';
import type { Type } from './type.ts';

/** Those whose values have a total order, in which equal ones are the same. */
const ORDERED_KINDS: readonly Type['kind'][] = ['integer', 'ipv4', 'ipv6', 'ether', 'string'];

/** The constants of `field == a` or `field in {a, b}`; if `negated`, of `field != a` or `field not in {a, b}`. */
function constantsOf(test: Test, negated: boolean): readonly Interval[] | undefined {
  if (test.kind !== 'check' || test.quantifier !== (negated ? 'all' : 'any')) return undefined;
  const { operand, predicate } = test;
  if (!ORDERED_KINDS.includes(operand.type.kind)) return undefined;
  const isEquality = predicate.kind === 'compare' && predicate.order === (negated ? '!=' : '==');
  const isSet = predicate.kind === 'in' && predicate.negated === negated;
  const intervals = isEquality ? [{ low: predicate.right }] : isSet ? predicate.intervals : undefined;
  const bounds = intervals?.flatMap(({ low, high = low }: Interval) => [low, high]);
  return bounds?.every(({ kind, type }) => kind === 'constant' && type.kind === operand.type.kind)
    ? intervals
    : undefined;
}

function wholeField(test: Test): Field | undefined {
  const operand = test.kind === 'check' ? test.operand : undefined;
  return operand?.kind === 'field' && !operand.raw && !operand.reference && !operand.layers ? operand.field : undefined;
}

/** The operands of `operator`, with all such tests of one field joined where the first stood. */
export function mergeSets(operator: LogicalOperator, tests: readonly Test[]): readonly Test[] {
  if (operator === '^^') return tests;
  const negated = operator === '&&';
  const sets = new Map<Field, Interval[]>();
  return tests.flatMap((test): Test[] => {
    const [field, constants] = [wholeField(test), constantsOf(test, negated)];
    if (test.kind !== 'check' || !field || !constants) return [test];
    const isFirst = !sets.has(field);
    const intervals = sets.get(field) ?? [];
    sets.set(field, intervals);
    for (const interval of constants) intervals.push(interval);
    return isFirst ? [{ ...test, predicate: { kind: 'in', negated, intervals } }] : [];
  });
}
