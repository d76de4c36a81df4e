// `devcap filter`: read, dissect, filter, and hand on.
import { fstatSync } from 'node:fs';
import { type RecordTaker, Verdict } from '../capfile/frame-skipper.ts';
import type { FrameVisitor } from '../capfile/record-parser.ts';
import type { Settings } from '../dissection/settings.ts';
import type { Filter } from '../filter/filter.ts';
import { blindWarnings } from '../filter/sight.ts';
import { endBy, onStop, type Signal } from '../lifetime/signals.ts';
import { printText } from '../output/open-output.ts';
import { STDOUT } from '../output/targets.ts';
import type { Printer } from '../print/printer.ts';
import { needsOf, questionOf } from '../print/printer.ts';
import type { Field } from '../protocols/kit/field.ts';
import type { Packet } from '../protocols/kit/packet.ts';
import { InterruptedError } from '../support/errors.ts';
import { counted } from '../support/printable.ts';
import { warn } from '../support/stderr.ts';
import { copiesFor } from './copies.ts';
import { Destinations } from './destinations.ts';
import type { FirstPass } from './first-pass.ts';
import type { FrameSet } from './frame-set.ts';
import { isRereadable, totalBytes } from './inputs.ts';
import type { TraceChoice } from './output-choice.ts';
import { Pass, type PassNeeds, withFilters } from './pass.ts';
import { Progress } from './progress.ts';
import { readReference } from './reference.ts';
import { remedyFor, SavedMatches } from './saved-matches.ts';

/** After this, a signal has its usual effect, for an input that never started or an output that has stalled. */
const GRACE_MS = 1000;

export interface FilterJob {
  readonly inputs: readonly string[];
  /** A frame must pass all of them. */
  readonly filters: readonly Filter[];
  readonly settings?: Settings;
  /** Set to read the trace twice. Frames that fail one of these filters are as good as not in it. */
  readonly readFilters?: readonly Filter[];
  readonly referenceFrame?: number;
  /** Stop after reading, or after selecting, this many frames. */
  readonly maxRead?: number;
  readonly maxSelected?: number;
  readonly printer?: Printer;
  /** As in tshark, these count every frame that is read, whether or not it is selected. */
  readonly statistics?: Printer;
  readonly trace?: TraceChoice;
  readonly printsCount: boolean;
  readonly dedup?: boolean;
  /** Set where the trace is only copied for another run, which tells of its blind spots. */
  readonly isCopy?: boolean;
}

/** The fields that the job's filters, `-e` and `-z` name. */
export function namedFields({ filters, readFilters = [], printer, statistics }: FilterJob): Field[] {
  return [
    ...[...filters, ...readFilters].flatMap(({ fields }) => fields),
    ...[printer, statistics].flatMap((each) => each?.namedFields ?? []),
  ];
}

class FilterRun {
  selected = 0;
  signal: Signal | undefined;
  deadline: NodeJS.Timeout | undefined;
  saved: SavedMatches | undefined;

  constructor(
    private readonly job: FilterJob,
    private readonly pass: Pass,
    private readonly destinations: Destinations,
  ) {}

  /** Takes each frame that the reader gives. */
  visitor(reference: Packet | undefined, firstPass: FirstPass | undefined, sources?: FrameSet): FrameVisitor {
    const { pass, destinations } = this;
    const { filters, maxRead, maxSelected = Number.POSITIVE_INFINITY } = this.job;
    const { take, count, copy } = destinations;
    const { reader, dissector } = pass;
    const { inputs, readFilters } = this.job;
    const remedy = remedyFor({ inputs, isTwoPass: readFilters !== undefined, readFilter: readFilters?.[0]?.text });
    const saved = copy && new SavedMatches(dissector.packet, [...filters, ...(readFilters ?? [])], remedy);
    this.saved = saved;
    const select = take
      ? () => {
          take();
          // A frame that passed by its headers has not been dissected.
          if (reader.skipper?.verdict !== Verdict.passes) saved?.count();
          return ++this.selected < maxSelected && destinations.hasRoom;
        }
      : () => ++this.selected < maxSelected;
    if (!count && !firstPass) {
      // Only a visitor that sees every frame can stop after a number of them.
      if (maxRead !== undefined) return pass.selecting(filters, reference, select);
      return pass.prefiltering(
        filters,
        reference,
        select,
        this.job.maxSelected === undefined ? () => this.taker() : undefined,
      );
    }
    const passes = pass.testing(filters, reference);
    const judge = (): boolean => {
      count?.();
      if (passes()) {
        dissector.markDisplayed();
        return select();
      }
      if (!sources?.has(reader.frame.number)) return true;
      copy?.();
      return destinations.hasRoom;
    };
    return firstPass ? firstPass.again(pass, judge) : pass.everyFrame(judge);
  }

  private taker(): RecordTaker | undefined {
    return this.destinations.takesRecords ? this.takeRecords : undefined;
  }

  private readonly takeRecords: RecordTaker = (starts, count) => {
    this.selected += count;
    return this.destinations.takeRecords(starts, count);
  };

  async read(select: FrameVisitor): Promise<void> {
    const { job, pass, destinations } = this;
    const { reader } = pass;
    const { maxRead } = job;
    const visit = maxRead === undefined ? select : () => select() && reader.frame.number < maxRead;
    const progress = new Progress(totalBytes(job.inputs));
    const sharesTerminal = job.printer !== undefined && !fstatSync(STDOUT).isFile();
    const removeHandler = onStop((signal) => {
      this.signal = signal;
      removeHandler();
      reader.close();
      this.deadline = setTimeout(() => endBy(signal), GRACE_MS).unref();
    });
    destinations.onEnd(() => reader.close());
    try {
      for (let shown = 0; await pass.readBatch(visit); shown = this.selected) {
        if (this.selected === job.maxSelected || reader.frame.number === maxRead) break;
        if (sharesTerminal && this.selected > shown) progress.hide();
        progress.update(reader.frame.number, reader.position);
        await destinations.commit();
      }
    } finally {
      removeHandler();
      progress.hide();
      reader.close();
    }
  }
}

/** All that was selected is delivered before a fault is thrown. */
export async function runFilter(job: FilterJob): Promise<void> {
  const { inputs, filters, readFilters, settings, printer, statistics } = job;
  const counts = job.printsCount || statistics !== undefined || printer?.needs.describes === true;
  const copies = job.dedup ? 'left out' : copiesFor(namedFields(job), counts);
  const needs: PassNeeds = { ...needsOf([printer, statistics].flatMap((each) => each ?? [])), settings, copies };
  const reference = await readReference(inputs, filters, job.referenceFrame, warn, settings, needs.copies);
  const firstPass =
    readFilters &&
    (await (await import('./first-pass.ts')).readFirst(inputs, readFilters, withFilters(needs, filters), job.maxRead));
  const sources = job.trace && (await firstPass?.sourcesOf(filters, reference, job.maxSelected));
  const pass = new Pass(inputs, filters, firstPass?.needs ?? needs);
  const isWhole = filters.length === 0 && !readFilters?.length && (job.maxRead ?? job.maxSelected) === undefined;
  const destinations = await Destinations.open(job, pass, isWhole);
  const causes = pass.watch([questionOf(filters, printer), ...(statistics?.questions ?? [])], reference);
  const run = new FilterRun(job, pass, destinations);
  try {
    await run.read(run.visitor(reference, firstPass, sources));
  } finally {
    (await destinations.close()).forEach(warn);
  }
  const { fault, frame, hasOpenedFile } = pass.reader;
  if (job.printsCount && (hasOpenedFile || !fault)) await printText(`${run.selected}\n`);
  clearTimeout(run.deadline);
  const unjudged = firstPass?.warning ?? pass.dissector.unjudgedWarning;
  [
    ...blindWarnings(job.isCopy ? [] : [...(firstPass?.causes ?? []), ...causes()]),
    ...(run.saved?.warnings ?? []),
    unjudged,
    pass.copies?.warning,
  ].forEach(warn);
  if (fault) throw fault;
  // A live pipe has no other end than this, but the answer for part of a file must not pass for the whole.
  if (run.signal && inputs.some(isRereadable)) {
    throw new InterruptedError(`${run.signal} stopped the run after ${counted(frame.number, 'frame')}`);
  }
}
