import type { CaptureInterface, Frame } from '../../../../capfile/frame.ts';
import type { FrameBatch } from '../../../../capfile/frame-batch.ts';
import { UsageError } from '../../../../support/errors.ts';
import { counted } from '../../../../support/printable.ts';
import type { Reporter } from '../../../kit/source.ts';
import { Duplicates } from '../../duplicates.ts';
import { COMPARED_BYTES } from '../../fingerprint.ts';
import type { VethOptions } from '../options.ts';
import type { FrameSink } from './tap.ts';

export function checkDedup({ dedup, snaplen }: Pick<VethOptions, 'dedup' | 'snaplen'>): void {
  if (dedup && snaplen > 0 && snaplen < COMPARED_BYTES) {
    throw new UsageError(
      `--dedup tells frames apart by their first ${COMPARED_BYTES} bytes; raise --snaplen to that, or do without`,
    );
  }
}

/** Passes a capture's frames on. It leaves the copies out, or else warns of the first. */
export class DedupSink implements FrameSink {
  hasHadFrames = false;
  private readonly duplicates: Duplicates;
  private second = 0;
  private hasWarned = false;

  constructor(
    private readonly sink: FrameSink,
    private readonly reporter: Reporter,
    leavesOut: boolean,
    private readonly hasSeveralLinks: () => boolean,
  ) {
    this.duplicates = new Duplicates(leavesOut, 'live');
  }

  write(frame: Frame): void {
    const { duplicates } = this;
    if (this.looksAt(frame.seconds)) {
      if (!duplicates.keeps(frame)) return;
      if (duplicates.copies > 0 && !duplicates.leavesOut) this.warn();
    }
    this.sink.write(frame);
  }

  writeBatch(captureInterface: CaptureInterface, batch: FrameBatch): boolean {
    return !this.looksAt(batch.second) && (this.sink.writeBatch?.(captureInterface, batch) ?? false);
  }

  report(): void {
    const { leavesOut, copies } = this.duplicates;
    if (leavesOut) this.reporter.note(`${counted(copies, 'duplicate frame')} left out`);
    this.warn();
  }

  /** Each second brings a new sample. */
  private looksAt(second: number): boolean {
    this.hasHadFrames = true;
    if (second !== this.second) {
      this.second = second;
      this.duplicates.sampleAgain();
    }
    return this.duplicates.isLooking && this.hasSeveralLinks();
  }

  private warn(): void {
    const { warning } = this.duplicates;
    if (warning && !this.hasWarned) this.reporter.warn(warning);
    this.hasWarned ||= warning !== undefined;
  }
}
