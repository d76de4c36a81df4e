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
}

export interface Judge {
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
function countJudge(test: () => boolean, { kind, range }: Rule, note: Note): Judge {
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
      return { holds, finding: matching(count) + expected, offenders: Math.max(0, count - most) };
    },
  };
}

function someJudge(test: () => boolean): Judge {
  let first = 0;
  return {
    test,
    take: (number) => {
      first = number;
      return false;
    },
    verdict: () => ({ holds: first > 0, finding: first > 0 ? `frame ${first} matches` : matching(0), offenders: 0 }),
  };
}

function allJudge(test: () => boolean, where: (() => boolean) | undefined, note: Note): Judge {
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
      return { holds: offenders === 0, finding, offenders };
    },
  };
}

/** Each step takes the first frame that it can, which finds the order whenever the trace has it. */
function orderJudge(steps: readonly (() => boolean)[], { filters }: Rule, note: Note): Judge {
  const found: number[] = [];
  return {
    test: () => steps[found.length](),
    take: (number) => {
      note();
      return found.push(number) < steps.length;
    },
    verdict: () => {
      if (found.length === steps.length) return { holds: true, finding: `frames ${found.join(', ')}`, offenders: 0 };
      const after = found.length === 0 ? '' : ` after frame ${found.at(-1)}`;
      const finding = `no frame${after} matches step ${found.length + 1}, ${filters[found.length].text}`;
      return { holds: false, finding, offenders: found.length };
    },
  };
}

/** A rule does not hold if one of its filters gave up on a frame, whatever the other frames show. */
export function createJudge(rule: Rule, packet: Packet, note: Note): Judge {
  let untested = 0;
  const gaveUp = (): void => {
    untested ||= packet.frame.number;
  };
  const bind = (filter: Filter): (() => boolean) => filter.bind(packet, undefined, gaveUp);
  const judge = judgeOfKind(rule, rule.filters.map(bind), rule.where && bind(rule.where), note);
  const verdict = (frames: number): Verdict => {
    const found = judge.verdict(frames);
    return untested
      ? { ...found, holds: false, finding: `${found.finding}, but frame ${untested} could not be tested` }
      : found;
  };
  return { ...judge, verdict };
}

function judgeOfKind(
  rule: Rule,
  tests: readonly (() => boolean)[],
  where: (() => boolean) | undefined,
  note: Note,
): Judge {
  if (rule.kind === 'all') return allJudge(tests[0], where, note);
  const scoped = where ? tests.map((test) => () => where() && test()) : tests;
  if (rule.kind === 'order') return orderJudge(scoped, rule, note);
  return rule.kind === 'some' ? someJudge(scoped[0]) : countJudge(scoped[0], rule, note);
}
