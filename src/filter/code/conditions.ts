import type { Value } from '../../protocols/kit/field.ts';
import type { Constant, Order } from '../types/tree.ts';
import type { Type } from '../types/type.ts';
import { compareBytes, compareStrings, hasSetBit } from '../values.ts';
import { byteSearch, containsBytes } from './byte-search.ts';
import { intervalSet } from './interval-set.ts';
import type { Code, Held, Script } from './script.ts';

/** Up to these sizes, a comparison of bytes or with a set is written out in full. */
const MAX_INLINE_BYTES = 16;
const MAX_INLINE_MEMBERS = 12;

/** `==` is loose on purpose: it compares a number with a bigint exactly. */
export function comparison(script: Script, type: Type, left: Held, order: Order, right: Held): Code {
  if (left.length === 3) {
    // Wireshark orders protocols by their length first.
    const lengths = type.kind === 'protocol' ? `${left[2]} - ${left[1]} - (${right[2]} - ${right[1]}) || ` : '';
    return `(${lengths}${script.call(compareBytes, left, right)}) ${order} 0`;
  }
  if (type.kind === 'string' && order !== '==' && order !== '!=')
    return `${script.call(compareStrings, left, right)} ${order} 0`;
  return `${left[0]} ${order} ${right[0]}`;
}

export function constantComparison(script: Script, type: Type, left: Held, order: Order, value: Value): Code {
  if (typeof value !== 'object' || value.length > MAX_INLINE_BYTES || (order !== '==' && order !== '!=')) {
    return comparison(script, type, left, order, script.held(value));
  }
  const [bytes, start, end] = left;
  const same = [
    `${end} - ${start} === ${value.length}`,
    ...[...value].map((byte, at) => `${bytes}[${start} + ${at}] === ${byte}`),
  ];
  return `${order === '!=' ? '!' : ''}(${same.join(' && ')})`;
}

export function containment(script: Script, haystack: Held, needle: Held): Code {
  if (haystack.length === 3) return script.call(containsBytes, haystack, needle);
  return `${needle[0]} !== '' && ${haystack[0]}.includes(${needle[0]})`;
}

export function constantContainment(script: Script, haystack: Held, { value }: Constant): Code {
  return typeof value === 'object'
    ? script.call(byteSearch(value), haystack)
    : containment(script, haystack, script.held(value));
}

/** One condition for each range, or one for them all where there are many. */
export function constantMembership(
  script: Script,
  type: Type,
  value: Held,
  intervals: readonly (readonly [low: Value, high: Value])[],
): Code[] {
  if (intervals.length > MAX_INLINE_MEMBERS) {
    return [
      script.call(
        intervalSet(intervals),
        value.length === 3 ? `${value[0]}.subarray(${value[1]}, ${value[2]})` : value,
      ),
    ];
  }
  const is = (order: Order, bound: Value): Code => constantComparison(script, type, value, order, bound);
  return intervals.map(([low, high]) => (low === high ? is('==', low) : `${is('>=', low)} && ${is('<=', high)}`));
}

export function notEmpty(value: Held): Code {
  return value.length === 3 ? `${value[2]} > ${value[1]}` : `${value[0]} !== ''`;
}

export function notZero(script: Script, type: Type, value: Held): Code {
  if (value.length === 3) return script.call(hasSetBit, value);
  return type.kind === 'string' ? notEmpty(value) : `${value[0]} != 0`;
}
