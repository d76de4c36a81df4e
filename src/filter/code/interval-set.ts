import type { Value } from '../../protocols/kit/field.ts';
import { compareValues } from '../values.ts';

/** The test of whether a value lies in any of many inclusive ranges, by binary search. */
export function intervalSet(intervals: readonly (readonly [low: Value, high: Value])[]): (value: Value) => boolean {
  const sorted = intervals.toSorted(([a], [b]) => compareValues(a, b));
  const lows = sorted.map(([low]) => low);
  /** The highest value that the ranges up to each one reach. */
  const reach: Value[] = [];
  for (const [, high] of sorted) {
    const before = reach.at(-1) ?? high;
    reach.push(compareValues(before, high) > 0 ? before : high);
  }
  return (value) => {
    let from = 0;
    let to = lows.length;
    while (from < to) {
      const middle = (from + to) >> 1;
      if (compareValues(lows[middle], value) <= 0) from = middle + 1;
      else to = middle;
    }
    return from > 0 && compareValues(value, reach[from - 1]) <= 0;
  };
}
