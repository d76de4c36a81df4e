// `-2` and `-R`: a reading of the whole trace, from which the second one knows what lies ahead.
import type { TraceInput } from '../capfile/byte-source.ts';
import type { FrameVisitor } from '../capfile/record-parser.ts';
import type { Filter } from '../filter/filter.ts';
import type { Needs } from '../protocols/kit/dissector.ts';
import { PassNotes } from '../protocols/kit/pass-notes.ts';
import { UsageError } from '../support/errors.ts';
import { FrameSet } from './frame-set.ts';
import { isRereadable, totalBytes } from './inputs.ts';
import { Pass, withFilters } from './pass.ts';
import { Progress } from './progress.ts';

export interface FirstPass {
  /** For the second pass. */
  readonly needs: Needs;
  readonly warning?: string;
  /** A visitor for the second pass. It dissects every frame, and calls `visit` for those that were kept. */
  again(pass: Pass, visit: FrameVisitor): FrameVisitor;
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
  const kept = new FrameSet();
  const isKept = (): boolean => {
    if (!passes()) return false;
    kept.add(reader.frame.number);
    return true;
  };
  const visit = renumbering(first, isKept, () => true);
  const progress = new Progress(totalBytes(inputs));
  while (reader.frame.number < maxRead && (await first.readBatch(() => visit() && reader.frame.number < maxRead))) {
    progress.update(reader.frame.number, reader.position);
  }
  progress.hide();
  reader.close();
  passNotes.isComplete = true;
  return {
    needs,
    warning: first.dissector.unjudgedWarning && first.warning,
    again: (pass, visitKept) => renumbering(pass, () => kept.has(pass.reader.frame.number), visitKept),
  };
}
