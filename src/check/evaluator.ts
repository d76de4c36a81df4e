// Follows one rule through a trace, and gives its verdict.
import type { Filter } from '../filter/filter.ts';
import type { Packet } from '../protocols/kit/packet.ts';
import { counted } from '../support/printable.ts';
import type { Rule } from './rule-file.ts';

export interface Verdict {
  readonly holds: boolean;
  /** What was found: "3 frames match". */
  readonly finding: string;
  /** How many frames offend, of which only the first were noted. */
  readonly offenders: number;
  /** Whether a match that was not seen could overturn it. */
  readonly isOpen: boolean;
}

export interface Evaluator {
  /** Whether the current frame matters. This is all that runs for most frames. */
  readonly test: () => boolean;
  /** Takes a frame that passed `test`. It gives false once no later frame can change the verdict. */
  take(number: number): boolean;
  verdict(frames: number): Verdict;
}

/** Notes the current frame as evidence, in case the rule fails. */
type Note = () => void;

function matching(count: number): string {
  return count === 0 ? 'no frame matches' : `${counted(count, 'frame')} ${count === 1 ? 'matches' : 'match'}`;
}

function rangeText([least, most]: Rule['range']): string {
  if (least === most) return String(least);
  if (most === Number.POSITIVE_INFINITY) return `at least ${least}`;
  return least === 0 ? `at most ${most}` : `${least} to ${most}`;
}

/** The offenders of too large a count are the frames beyond the limit. */
function countEvaluator(test: () => boolean, { kind, range }: Rule, note: Note): Evaluator {
  const [least, most] = range;
  let count = 0;
  return {
    test,
    take: () => {
      if (++count > most) note();
      return true;
    },
    verdict: () => {
      const holds = count >= least && count <= most;
      const expected = holds || kind === 'none' ? '' : `, expected ${rangeText(range)}`;
      const isOpen = holds ? most < Number.POSITIVE_INFINITY : count < least;
      return { holds, finding: matching(count) + expected, offenders: Math.max(0, count - most), isOpen };
    },
  };
}

function someEvaluator(test: () => boolean): Evaluator {
  let first = 0;
  return {
    test,
    take: (number) => {
      first = number;
      return false;
    },
    verdict: () => ({
      holds: first > 0,
      finding: first > 0 ? `frame ${first} matches` : matching(0),
      offenders: 0,
      isOpen: first === 0,
    }),
  };
}

function allEvaluator(test: () => boolean, where: (() => boolean) | undefined, note: Note): Evaluator {
  let seen = 0;
  let offenders = 0;
  return {
    test: where ?? (() => !test()),
    take: () => {
      seen++;
      if (where && test()) return true;
      offenders++;
      note();
      return true;
    },
    verdict: (frames) => {
      const total = where ? seen : frames;
      const finding = total === 0 ? 'there is no frame to test' : `${total - offenders} of ${matching(total)}`;
      return { holds: offenders === 0, finding, offenders, isOpen: offenders === 0 };
    },
  };
}

/** Each step takes the first frame that it can, which finds the order whenever the trace has it. */
function orderEvaluator(steps: readonly (() => boolean)[], { filters }: Rule, note: Note): Evaluator {
  const found: number[] = [];
  return {
    test: () => steps[found.length](),
    take: (number) => {
      note();
      return found.push(number) < steps.length;
    },
    verdict: () => {
      if (found.length === steps.length)
        return { holds: true, finding: `frames ${found.join(', ')}`, offenders: 0, isOpen: false };
      const after = found.length === 0 ? '' : ` after frame ${found.at(-1)}`;
      const finding = `no frame${after} matches step ${found.length + 1}, ${filters[found.length].text}`;
      return { holds: false, finding, offenders: found.length, isOpen: true };
    },
  };
}

/** A rule does not hold if one of its filters gave up on a frame, whatever the other frames show. */
export function createEvaluator(rule: Rule, packet: Packet, note: Note): Evaluator {
  let untested = 0;
  const gaveUp = (): void => {
    untested ||= packet.frame.number;
  };
  const bind = (filter: Filter): (() => boolean) => filter.bind(packet, undefined, gaveUp);
  const evaluator = evaluatorOfKind(rule, rule.filters.map(bind), rule.where && bind(rule.where), note);
  const verdict = (frames: number): Verdict => {
    const found = evaluator.verdict(frames);
    return untested
      ? {
          ...found,
          holds: false,
          isOpen: false,
          finding: `${found.finding}, but frame ${untested} could not be tested`,
        }
      : found;
  };
  return { ...evaluator, verdict };
}

function evaluatorOfKind(
  rule: Rule,
  tests: readonly (() => boolean)[],
  where: (() => boolean) | undefined,
  note: Note,
): Evaluator {
  if (rule.kind === 'all') return allEvaluator(tests[0], where, note);
  const scoped = where ? tests.map((test) => () => where() && test()) : tests;
  if (rule.kind === 'order') return orderEvaluator(scoped, rule, note);
  return rule.kind === 'some' ? someEvaluator(scoped[0]) : countEvaluator(scoped[0], rule, note);
}
