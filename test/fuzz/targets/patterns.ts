// An input is a regular expression, a NUL, and a subject. The two engines must agree on it.
import { Refusal } from '../../../src/filter/error.ts';
import { linearMatcher } from '../../../src/filter/regex/linear.ts';
import { parsePattern } from '../../../src/filter/regex/parser.ts';
import { Regex } from '../../../src/filter/regex/regex.ts';

export function fuzz(input: Buffer) {
  const cut = input.indexOf(0);
  // Large counts are sound, but take seconds.
  if (cut < 0 || /\d{3}|\d\d[^\0]*\}[^\0]*\{/.test(input.toString('latin1', 0, cut))) return;
  const pattern = input.subarray(0, cut);
  try {
    const isMatch = new Regex(pattern, { start: 0, end: 0 }).test(input, cut + 1, input.length);
    const linear = linearMatcher(parsePattern(pattern));
    if (linear && (isMatch || linear.isExact) && linear.test(input, cut + 1, input.length) !== isMatch)
      throw new Error('the engines differ');
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
  }
}
