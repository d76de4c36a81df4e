import type { TraceInput } from '../capfile/byte-source.ts';
import { inputName } from '../capfile/file-reader.ts';
import type { FrameVisitor } from '../capfile/record-parser.ts';
import { ownersOf } from '../dissection/catalogue.ts';
import type { Settings } from '../dissection/settings.ts';
import { blindWarnings, causeText, distinctCauses, type Question, type Remedies } from '../filter/sight.ts';
import { now } from '../lifetime/clock.ts';
import { copiesFor } from '../offline/copies.ts';
import { readFirst } from '../offline/first-pass.ts';
import { Pass, withFilters } from '../offline/pass.ts';
import type { Progress } from '../offline/progress.ts';
import { createEvaluator, type Evaluator, type Verdict } from './evaluator.ts';
import { type ReportedFrame, reportedFrame, Summaries } from './reported-frames.ts';
import { fieldsOf, filtersOf, type Rule } from './rule-file.ts';

const DEFAULT_SHOWN_FRAMES = 10;

export interface RuleResult extends Omit<Verdict, 'isOpen'> {
  readonly name: string;
  readonly line: number;
  /** Set if it holds as far as devcap could see, but one of `blindSpots` could hide what breaks it. */
  readonly unsure: boolean;
  /** What could overturn the verdict, whether the rule holds or not: "encrypted TLS in 4 frames". */
  readonly blindSpots: readonly string[];
  /** The first offending frames. For an order, they are the steps that were found. */
  readonly frames: readonly { readonly number: number; readonly text: string }[];
}

export interface TraceResult {
  readonly name: string;
  readonly frames: number;
  readonly seconds: number;
  /** Empty if there was no trace to read. */
  readonly rules: readonly RuleResult[];
  readonly warnings: readonly string[];
  /** Set if the trace could not be read to its end. The verdicts are then those of the frames before that point. */
  readonly fault?: string;
}

const EVERY_PROTOCOL = -1;

/** A protocol's bit in a set of them. Ids that share one only cost a needless test. */
const bitOf = (id: number): number => 1 << (id % 32);

/**
 * The protocols of which a frame must have one to concern a rule. In any other frame all its fields are absent, so
 * the test gives what it gives now, before the first frame.
 */
function protocolsThatMatter(rule: Rule, evaluator: Evaluator): number {
  if (rule.kind === 'order' || filtersOf(rule).some(({ tshark }) => tshark) || evaluator.test()) return EVERY_PROTOCOL;
  const owners = fieldsOf([rule]).flatMap(ownersOf);
  return owners.reduce((set, id) => set | bitOf(id), 0);
}

function judging(
  { dissector, reader: { frame } }: Pass,
  rules: readonly Rule[],
  evaluators: readonly Evaluator[],
): FrameVisitor {
  const { packet } = dissector;
  const concerns = Int32Array.from(evaluators, (evaluator, index) => protocolsThatMatter(rules[index], evaluator));
  return () => {
    dissector.dissect(frame);
    dissector.markDisplayed();
    let present = packet.depth === 0 ? EVERY_PROTOCOL : 0;
    for (let index = 0; index < packet.depth; index++) present |= bitOf(packet.layers[index].protocol);
    for (let index = 0; index < evaluators.length; index++) {
      if ((concerns[index] & present) === 0) continue;
      if (evaluators[index].test() && !evaluators[index].take(frame.number)) concerns[index] = 0;
    }
    return true;
  };
}

/** The frames that count towards a rule's verdict. */
function questionsOf({ kind, filters, where }: Rule): Question[] {
  const scope = where ? [where] : [];
  return filters.map((filter) =>
    kind === 'all' ? { filters: scope, excluded: filter } : { filters: [...scope, filter] },
  );
}

export interface CheckOptions {
  readonly shown?: number;
  readonly progress?: Progress;
  readonly settings?: Settings;
  readonly isTwoPass?: boolean;
  readonly remedies?: Remedies;
  /** Whether second copies are left out. Where that cannot be asked for, they get no warning either. */
  readonly dedup?: boolean;
}

/** Evaluates all the rules in one pass over the inputs, which are read as one trace. */
export async function checkTrace(
  rules: readonly Rule[],
  inputs: readonly TraceInput[],
  { shown = DEFAULT_SHOWN_FRAMES, progress, settings, isTwoPass, remedies, dedup }: CheckOptions = {},
): Promise<TraceResult> {
  const started = now();
  const counts = rules.some(({ kind }) => kind === 'count');
  const copies = dedup ? 'left out' : dedup === false ? copiesFor(fieldsOf(rules), counts) : undefined;
  const summaries = new Summaries(inputs, { settings, copies });
  const filters = rules.flatMap(filtersOf);
  const firstPass = isTwoPass ? await readFirst(inputs, [], withFilters(summaries.needs, filters)) : undefined;
  const pass = new Pass(inputs, filters, firstPass?.needs ?? summaries.needs);
  const { reader, dissector } = pass;
  const reported = rules.map((): ReportedFrame[] => []);
  const evaluators = rules.map((rule, index) =>
    createEvaluator(rule, dissector.packet, () => {
      if (reported[index].length >= shown) return;
      reported[index].push(reportedFrame(dissector.packet, rule.filters));
      summaries.note(pass);
    }),
  );
  const watched = rules.map((rule) => pass.watch(questionsOf(rule)));
  const visit = judging(pass, rules, evaluators);
  while (await pass.readBatch(visit)) progress?.update(reader.frame.number, reader.position);

  const verdicts = evaluators.map((evaluator) => evaluator.verdict(reader.frame.number));
  const offending = reported.map((noted, index) => (verdicts[index].holds ? [] : noted));
  await summaries.complete(offending.flat());
  progress?.hide();
  const causes = verdicts.map(({ isOpen }, index) => (isOpen ? distinctCauses(watched[index]()) : []));
  return {
    name: inputs.map(inputName).join(', '),
    frames: reader.frame.number,
    seconds: (now() - started) / 1000,
    rules: (reader.hasOpenedFile ? rules : []).map((rule, index) => {
      const frames = offending[index].map((each) => ({ number: each.number, text: summaries.line(each) }));
      const { isOpen, ...verdict } = verdicts[index];
      // These two have messages of their own.
      const forward = isTwoPass ? undefined : fieldsOf([rule]).find((field) => field.forward);
      const others = [forward && `${forward.name}, which takes two passes`, reader.fault && 'the rest of the trace'];
      const blindSpots = [...causes[index].map(causeText), ...others.flatMap((each) => (isOpen && each) || [])];
      const unsure = verdict.holds && blindSpots.length > 0;
      return { name: rule.name, line: rule.line, ...verdict, unsure, blindSpots, frames };
    }),
    warnings: [
      ...blindWarnings(causes.flat(), remedies),
      ...[dissector.unjudgedWarning, pass.copies?.warning].flatMap((each) => each ?? []),
    ],
    fault: reader.fault?.message,
  };
}
