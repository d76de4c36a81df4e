import { setImmediate as nextTurn } from 'node:timers/promises';
import { HostNames } from '../capfile/address-names.ts';
import type { TraceInput } from '../capfile/byte-source.ts';
import { FrameSkipper, type Prefilter, type RecordTaker, Verdict } from '../capfile/frame-skipper.ts';
import type { FrameVisitor } from '../capfile/record-parser.ts';
import { TraceReader } from '../capfile/trace-reader.ts';
import { Dissector, type Needs } from '../dissection/dissector.ts';
import { compilePrefilter } from '../filter/code/prefilter.ts';
import type { Filter } from '../filter/filter.ts';
import { HOST_FIELD, unseenHosts } from '../filter/host-names.ts';
import { type Cause, type Question, Sight } from '../filter/sight.ts';
import { now } from '../lifetime/clock.ts';
import type { BlindSpot } from '../protocols/kit/blind-spots.ts';
import type { Packet } from '../protocols/kit/packet.ts';
import { counted } from '../support/printable.ts';
import { Copies, type CopiesRule } from './copies.ts';

/** Reading a file never waits, so timers and signals get their turn only when the pass gives it. */
const TURN_MS = 20;
const DROPS: BlindSpot = { what: (count) => `${counted(count, 'frame')} that the capture dropped` };
const NO_FRAMES: BlindSpot = { what: () => 'any traffic, since the trace has no frames' };
const unrecorded = (why: string): BlindSpot => ({ what: () => `what the capture missed: ${why}` });
const NO_NEEDS: PassNeeds = { fields: [] };

export interface PassNeeds extends Needs {
  readonly copies?: CopiesRule;
  /** All that the trace holds, from an earlier pass. */
  readonly hostNames?: HostNames;
}

/** What a pass needs for its consumer and its filters together. */
export function withFilters(needs: PassNeeds, filters: readonly Filter[]): PassNeeds {
  return { ...needs, fields: [...filters.flatMap((filter) => filter.fields), ...needs.fields] };
}

/** One reading of a trace, with one dissector for all that its filters and its consumer read. */
export class Pass {
  readonly reader: TraceReader;
  readonly dissector: Dissector;
  readonly copies: Copies | undefined;
  private takerNow: (() => RecordTaker | undefined) | undefined;
  private turnAt = now() + TURN_MS;

  constructor(
    inputs: readonly TraceInput[],
    filters: readonly Filter[],
    private readonly needs = NO_NEEDS,
  ) {
    this.reader = new TraceReader(inputs);
    const all = withFilters(needs, filters);
    this.dissector = new Dissector(all);
    if (all.readsAll || all.fields.some(({ name }) => HOST_FIELD.test(name)))
      this.reader.frame.hostNames = needs.hostNames ?? new HostNames();
    this.copies = needs.copies && new Copies(needs.copies, this.reader, inputs.length);
  }

  /** A visitor that dissects each frame, and then calls `visit`. */
  everyFrame(visit: FrameVisitor): FrameVisitor {
    return () => {
      this.dissector.dissect(this.reader.frame);
      return visit();
    };
  }

  /** The test of whether the current frame passes all the filters. */
  testing(filters: readonly Filter[], reference?: Packet): () => boolean {
    const tests = filters.map((filter) => filter.bind(this.dissector.packet, reference));
    return tests.length === 1 ? tests[0] : () => tests.every((test) => test());
  }

  /** A visitor that dissects each frame, and calls `selected` for those that pass all the filters. */
  selecting(filters: readonly Filter[], reference: Packet | undefined, selected: FrameVisitor): FrameVisitor {
    const { dissector } = this;
    const { frame } = this.reader;
    const passes = this.testing(filters, reference);
    return () => {
      dissector.dissect(frame);
      if (!passes()) return true;
      dissector.markDisplayed();
      return selected();
    };
  }

  /**
   * The same as `selecting`, but the reader passes over the frames that fail by their headers, and visits none of them.
   * Before each batch, `takerNow` may offer to take those that pass by their headers in bulk, in place of `selected`.
   */
  prefiltering(
    filters: readonly Filter[],
    reference: Packet | undefined,
    selected: FrameVisitor,
    takerNow?: () => RecordTaker | undefined,
  ): FrameVisitor {
    const visit = this.selecting(filters, reference, selected);
    const prefilter = filters.reduce<Prefilter | undefined>(
      (found, { test }) => found ?? (test && compilePrefilter(test, this.dissector.planner)),
      undefined,
    );
    if (!prefilter || this.copies?.leavesOut) return visit;
    const skipper = new FrameSkipper(prefilter);
    this.reader.skipper = skipper;
    if (filters.length > 1 || this.needs.readsAll || this.needs.fields.length > 0) return visit;
    this.takerNow = takerNow;
    return () => (skipper.verdict === Verdict.passes ? selected() : visit());
  }

  /** Visits the frames that are at hand. It gives false at the end of the trace. */
  async readBatch(visit: FrameVisitor): Promise<boolean> {
    if (now() > this.turnAt) {
      await nextTurn();
      this.turnAt = now() + TURN_MS;
    }
    const { reader } = this;
    const visitor = this.copies?.around(visit) ?? visit;
    // The search for copies must see every frame that counts.
    if (reader.skipper) reader.skipper.taker = visitor === visit ? this.takerNow?.() : undefined;
    const goesOn = await reader.readBatch(visitor, this.turnAt);
    if (!goesOn && reader.hasEnded) this.dissector.finish();
    return goesOn;
  }

  /** Has these blind spots counted. The result gives them once the pass is over. */
  watch(questions: readonly Question[], reference?: Packet): () => Cause[] {
    const { reader, dissector } = this;
    const sights = questions.map((question) => new Sight(dissector.packet, question, reference));
    const hosts = questions.flatMap(({ filters = [], excluded }) =>
      [...filters, excluded].flatMap((each) => each?.hostNames ?? []),
    );
    if (hosts.length > 0) reader.frame.hostNames = this.needs.hostNames ?? new HostNames(true);
    return () => {
      const { frame, drops, hasOpenedFile, fault } = reader;
      const isEmpty = frame.number === 0 && hasOpenedFile && !fault;
      return [
        ...sights.flatMap(({ causes }) => causes),
        ...unseenHosts(hosts, frame.hostNames, dissector.packet.isNumeric).map((host) => ({
          spot: { what: () => host },
          count: 0,
        })),
        ...(drops.unseen ? [{ spot: unrecorded(drops.unseen), count: 0 }] : []),
        ...(drops.total > 0 ? [{ spot: DROPS, count: drops.total }] : isEmpty ? [{ spot: NO_FRAMES, count: 0 }] : []),
      ];
    };
  }
}
