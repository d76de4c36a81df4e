import { type BpfMatcher, compileBpfMatcher, hasLibpcap, libpcapRemedy } from '../../../../linux/bpf.ts';
import { asBuffer } from '../../../../protocols/kit/bytes.ts';
import { attempt, UsageError } from '../../../../support/errors.ts';
import { printable } from '../../../../support/printable.ts';
import { parseFilter, Unreadable } from './parser.ts';

/** A capture filter, as far as devcap can read one by itself. It cannot tell a mistake from a word that it lacks. */
export function ownMatcher(text: string): BpfMatcher {
  if (text.trim() === '') return () => true;
  try {
    const test = parseFilter(text);
    return (bytes, start, length) => attempt(() => test(asBuffer(bytes).subarray(start, start + length))) ?? false;
  } catch (error) {
    // Otherwise, its brackets are too deep for the stack.
    const place = error instanceof Unreadable && error.message ? `at "${printable(error.message)}"` : 'to its end';
    const remedy = `-f takes tcpdump's syntax, and -Y a display filter; for tcpdump's rarer forms devcap needs libpcap, so ${libpcapRemedy()}`;
    throw new UsageError(`cannot read the capture filter "${printable(text)}" ${place}; ${remedy}`);
  }
}

export const compileMatcher = (text: string): BpfMatcher => (hasLibpcap() ? compileBpfMatcher : ownMatcher)(text);
