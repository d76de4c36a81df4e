// `-2` and `-R`: a reading of the whole trace, from which the second one knows what lies ahead.
import type { TraceInput } from '../capfile/byte-source.ts';
import type { FrameVisitor } from '../capfile/record-parser.ts';
import type { Needs } from '../dissection/dissector.ts';
import type { Filter } from '../filter/filter.ts';
import type { Cause } from '../filter/sight.ts';
import type { Packet } from '../protocols/kit/packet.ts';
import { PassNotes } from '../protocols/kit/pass-notes.ts';
import { UsageError } from '../support/errors.ts';
import { FrameSet } from './frame-set.ts';
import { isRereadable, totalBytes } from './inputs.ts';
import { Pass, withFilters } from './pass.ts';
import { Progress } from './progress.ts';
import { HeldPieces } from './saved-matches.ts';

export interface FirstPass {
  /** For the second pass. */
  readonly needs: Needs;
  readonly warning?: string;
  /** What was hidden from the read filters. */
  readonly causes: readonly Cause[];
  /** A visitor for the second pass. It dissects every frame, and calls `visit` for those that were kept. */
  again(pass: Pass, visit: FrameVisitor): FrameVisitor;
  /** The frames from which the messages of the first `most` matches were joined. It may take a pass of its own. */
  sourcesOf(filters: readonly Filter[], reference: Packet | undefined, most?: number): Promise<FrameSet>;
}

/** As in tshark, the frames that are kept are numbered from 1, and the others still count for connections' state. */
function renumbering({ dissector, reader: { frame } }: Pass, isKept: () => boolean, visit: FrameVisitor): FrameVisitor {
  let kept = 0;
  return () => {
    const inFile = frame.number;
    frame.number = kept + 1;
    dissector.dissect(frame);
    frame.number = inFile;
    if (!isKept()) return true;
    frame.number = ++kept;
    const goesOn = visit();
    frame.number = inFile;
    return goesOn;
  };
}

/** `wanted` is all that the second pass will read. */
export async function readFirst(
  inputs: readonly TraceInput[],
  readFilters: readonly Filter[],
  wanted: Needs,
  maxRead = Number.POSITIVE_INFINITY,
): Promise<FirstPass> {
  if (!inputs.every(isRereadable))
    throw new UsageError('-2 reads the trace twice, which a pipe cannot be; name a file');
  const passNotes = new PassNotes();
  const needs = { ...withFilters(wanted, readFilters), passNotes };
  const first = new Pass(inputs, [], needs);
  const { reader } = first;
  const passes = first.testing(readFilters);
  const causes = readFilters.length > 0 ? first.watch([{ filters: readFilters }]) : undefined;
  const kept = new FrameSet();
  const isKept = (): boolean => {
    if (!passes()) return false;
    kept.add(reader.frame.number);
    return true;
  };
  const read = async (pass: Pass, visit: FrameVisitor): Promise<void> => {
    const progress = new Progress(totalBytes(inputs));
    const { frame } = pass.reader;
    let goesOn = true;
    const step = (): boolean => {
      goesOn = visit() && frame.number < maxRead;
      return goesOn;
    };
    while (goesOn && (await pass.readBatch(step))) progress.update(frame.number, pass.reader.position);
    progress.hide();
    pass.reader.close();
  };
  await read(
    first,
    renumbering(first, isKept, () => true),
  );
  passNotes.isComplete = true;
  const { hostNames } = reader.frame;
  if (hostNames) hostNames.isComplete = true;
  const later = { ...needs, hostNames };
  const again: FirstPass['again'] = (pass, visit) => renumbering(pass, () => kept.has(pass.reader.frame.number), visit);
  return {
    needs: later,
    warning: first.dissector.unjudgedWarning,
    causes: causes?.() ?? [],
    again,
    async sourcesOf(filters, reference, most = Number.POSITIVE_INFINITY) {
      const sources = new FrameSet();
      if (!passNotes.hasJoins || filters.length === 0) return sources;
      const pass = new Pass(inputs, [], later);
      const passes = pass.testing(filters, reference);
      const pieces = new HeldPieces(pass.dissector.packet, filters, () => pass.reader.frame.number);
      let matches = 0;
      const visit = (): boolean => {
        const isMatch = passes();
        if (isMatch) pass.dissector.markDisplayed();
        for (const number of pieces.next(isMatch)) sources.add(number);
        return !isMatch || ++matches < most;
      };
      await read(pass, again(pass, visit));
      return sources;
    },
  };
}
