// Which rules fire at a call or a frame. It has a dissector of its own, so nothing that the trace keeps or leaves out,
// such as by `-Y`, `-c` or a slow reader, has a say.
import { Frame, LinkType } from '../../../capfile/frame.ts';
import { ownersOf } from '../../../dissection/catalogue.ts';
import { Dissector } from '../../../dissection/dissector.ts';
import { type Filter, FilterError } from '../../../filter/filter.ts';
import { compileLiveFilter } from '../../../filter/live-filter.ts';
import type { Field } from '../../../protocols/kit/field.ts';
import { PROTOCOLS } from '../../../protocols/registry.ts';
import { UsageError } from '../../../support/errors.ts';
import { counted } from '../../../support/printable.ts';
import { Random } from '../../../support/random.ts';
import { chooseSeed } from '../emulation.ts';
import type { Reporter, Sink } from '../source.ts';
import type { InjectionOptions } from './options.ts';
import { inRule, parseRules, type Rule, type Subject } from './rules.ts';

/** What a source's rules are tried on. A `Kind` is a call's operation, or a frame's direction. */
export interface Site<Kind> {
  readonly subject: Subject;
  /** The protocols that are found in its exported PDUs. */
  readonly protocols: readonly string[];
  /** Why a rule never sees this field here, where that needs saying, as words that follow its name. */
  whyAbsent(field: Field): string | undefined;
  kindsFor(rule: Rule): readonly Kind[];
  /** What a filter that matches no kind should know. */
  hint(rule: Rule): string;
  /** A frame of the kind, with only the fields that all of them have. */
  sample(kind: Kind): Uint8Array;
  /** Whether the field is the same in all of the kind, or absent from all. */
  isFixed(field: Field, kind: Kind): boolean;
}

export interface Verdict {
  /** In milliseconds. */
  readonly delay: number;
  /** The one rule that does more than delay. */
  readonly rule?: Rule;
  /** That rule's own chance. */
  readonly random: Random;
}

interface Armed<Kind> {
  readonly rule: Rule;
  readonly kinds: readonly Kind[];
  readonly random: Random;
  readonly test: () => boolean;
  /** Where its tallies are. */
  readonly at: number;
  /** Whether it fires at its next match. */
  isDue: boolean;
}

/** Of the rules that fire together, the harshest has its way, and of equals the first. Delays add to that. */
const HARSHEST_FIRST: readonly Rule['action'][] = ['unplug', 'drop', 'errno', 'flip', 'short', 'delay'];
const ENVELOPE = ['frame', 'exported_pdu'];
const ONLY_IN_TRACE = /^(frame\.(number|comment|section|interface|time_delta_displayed)|\w+\.injected$)/;
/** A rule's two numbers among the tallies. */
const Tally = { matched: 0, fired: 1, step: 2 } as const;

const firesAt = (count: number, { nth = count, every = 1, rate = 1 }: Rule, random: Random): boolean =>
  count === nth && count % every === 0 && random.chance(rate);

export function frameOf(bytes?: Uint8Array): Frame {
  const frame = new Frame();
  frame.interface = { linkType: LinkType.exportedPdu };
  if (bytes) frame.setBytes(bytes);
  return frame;
}

function whyAbsent<Kind>(field: Field, site: Site<Kind>): string | undefined {
  if (ONLY_IN_TRACE.test(field.name)) return 'is only in the trace, which is written after the rules are tried';
  if (field.name.endsWith('.masked')) return 'is only in the trace, since a rule sees the true bytes';
  const isFound = ownersOf(field).some((id) => [...ENVELOPE, ...site.protocols].includes(PROTOCOLS[id].name));
  return site.whyAbsent(field) ?? (isFound ? undefined : `is in no ${site.subject} of this source`);
}

/** The kinds that a rule can match. It throws if there are none. */
function kindsMatched<Kind>(rule: Rule, filter: Filter, site: Site<Kind>): Kind[] {
  for (const field of filter.fields) {
    const why = whyAbsent(field, site);
    if (why === undefined) continue;
    const start = filter.text.indexOf(field.name);
    const span = start < 0 ? { start: 0, end: filter.text.length } : { start, end: start + field.name.length };
    throw new FilterError(`${field.name} ${why}`, filter.text, span);
  }
  const dissector = new Dissector({ fields: filter.fields });
  const kinds = site.kindsFor(rule).filter((kind) => {
    dissector.dissect(frameOf(site.sample(kind)));
    return filter.mayGive(true, (field) => !site.isFixed(field, kind), dissector.packet)();
  });
  if (kinds.length === 0) throw new UsageError(`the filter can never match: ${site.hint(rule)}`);
  return kinds;
}

export class Matcher<Kind> {
  readonly seed: number;
  private readonly dissector: Dissector;
  private readonly rules: readonly Armed<Kind>[];
  private readonly tallies: Float64Array;

  /** Refuses a bad rule. A tracer keeps its `tallies` where devcap can read them, however it ends. */
  constructor(
    private readonly site: Site<Kind>,
    private readonly options: InjectionOptions,
    tallies?: Float64Array,
  ) {
    const compiled = parseRules(options.inject, site.subject).map((rule) =>
      inRule(rule.text, () => {
        const filter = compileLiveFilter(rule.filter);
        return { rule, filter, kinds: kindsMatched(rule, filter, site) };
      }),
    );
    this.seed = chooseSeed(options.seed);
    this.tallies = tallies ?? new Float64Array(Tally.step * compiled.length);
    this.dissector = new Dissector({ fields: compiled.flatMap(({ filter }) => filter.fields), isLive: true });
    const seeds = new Random(this.seed);
    this.rules = compiled
      .map(({ rule, filter, kinds }, index) => {
        const random = new Random(seeds.uint32());
        const test = filter.bind(this.dissector.packet);
        return { rule, kinds, random, test, at: Tally.step * index, isDue: firesAt(1, rule, random) };
      })
      .sort((one, other) => HARSHEST_FIRST.indexOf(one.rule.action) - HARSHEST_FIRST.indexOf(other.rule.action));
  }

  /** For another process, which then finds the same faults. */
  get settings(): InjectionOptions {
    return { inject: this.options.inject, seed: this.seed };
  }

  /** Whether a rule can still fire at one of this kind. */
  concerns(kind: Kind): boolean {
    return this.rules.some(
      ({ rule: { nth }, kinds, at }) => kinds.includes(kind) && !(nth && this.tallies[at + Tally.matched] >= nth),
    );
  }

  /** Whether a rule can fire at the very next one of this kind. */
  isDue(kind: Kind): boolean {
    return this.rules.some(({ kinds, isDue }) => isDue && kinds.includes(kind));
  }

  /** Says how to get the same faults again, if chance has a part and the user gave no seed. */
  announce(reporter: Reporter, sink: Sink): void {
    const byChance = this.has('flip') || this.rules.some(({ rule }) => rule.rate !== undefined);
    if (!byChance || this.options.seed !== undefined) return;
    const text = `--seed ${this.seed} repeats the faults of this run`;
    reporter.note(text);
    sink.comment(text);
  }

  /** Tells of the rules that did nothing. */
  report(reporter: Reporter, tallies = this.tallies): void {
    for (const { rule, at } of this.rules.toSorted((one, other) => one.at - other.at)) {
      const matches = counted(tallies[at + Tally.matched], this.site.subject);
      if (tallies[at + Tally.fired] === 0) reporter.warn(`--inject '${rule.text}' never fired; it matched ${matches}`);
    }
  }

  protected has(action: Rule['action']): boolean {
    return this.rules.some(({ rule }) => rule.action === action);
  }

  /** Each rule counts its own matches, whatever the others do. One that `cannot` act on this one does not match it. */
  protected match(frame: Frame, cannot: (armed: Armed<Kind>) => boolean): Verdict | undefined {
    const { tallies } = this;
    let verdict: Verdict | undefined;
    frame.number++;
    this.dissector.dissect(frame);
    for (const armed of this.rules) {
      if (cannot(armed) || !armed.test()) continue;
      const { rule, random, at, isDue } = armed;
      armed.isDue = firesAt(++tallies[at + Tally.matched] + 1, rule, random);
      if (!isDue || (verdict && rule.action !== 'delay')) continue;
      tallies[at + Tally.fired]++;
      if (rule.action === 'delay') verdict = { random, ...verdict, delay: (verdict?.delay ?? 0) + rule.amount };
      else verdict = { rule, random, delay: 0 };
    }
    return verdict;
  }
}
