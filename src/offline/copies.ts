import type { FrameVisitor } from '../capfile/record-parser.ts';
import type { TraceReader } from '../capfile/trace-reader.ts';
import type { Field } from '../protocols/kit/field.ts';
import { Duplicates } from '../sources/network/duplicates.ts';
import { isCooked } from '../sources/network/fingerprint.ts';

/** What becomes of a frame's copy on another link. Those that are left out take no frame number. */
export type CopiesRule = 'left out' | 'warned of';

/** The fields that take a second copy for something that was sent again. */
const MISLED = /^(tcp\.analysis|_ws\.(expert|col\.info)|dns\.retransmi)/i;

/** A list of fields shows a copy as what it is, so only totals and analysis get a warning for want of `--dedup`. */
export function copiesFor(fields: readonly Field[], counts: boolean): CopiesRule | undefined {
  return counts || fields.some(({ name }) => MISLED.test(name)) ? 'warned of' : undefined;
}

/** The copies in one reading of a trace. */
export class Copies extends Duplicates {
  constructor(
    rule: CopiesRule,
    private readonly reader: TraceReader,
    private readonly inputCount: number,
  ) {
    super(rule === 'left out', inputCount > 1 ? 'files' : 'file');
  }

  /** The visitor for the next batch. While a trace has one link, and after a sample has found a copy, it is `visit`. */
  around(visit: FrameVisitor): FrameVisitor {
    const { frame, interfaces } = this.reader;
    const isPlain = interfaces.length === 1 && !isCooked(interfaces[0].linkType) && this.inputCount === 1;
    if (!this.leavesOut && (isPlain || this.copies > 0)) return visit;
    return () => {
      if (this.keeps(frame)) return visit();
      frame.number--;
      return true;
    };
  }
}
