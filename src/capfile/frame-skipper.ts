import type { Frame } from './frame.ts';
import type { ReadWindow } from './read-window.ts';

export const Verdict = { open: 0, passes: 1, fails: 2 } as const;

/** Frames of one link type in one buffer, as a column for each property. */
interface FrameRun {
  readonly linkType: number;
  readonly bytes: Uint8Array;
  readonly view: DataView;
  readonly count: number;
  readonly starts: Int32Array;
  readonly lengths: Int32Array;
  readonly verdicts: Uint8Array;
}

/** Settles what verdicts it can, all of which are `open` before. */
export type Prefilter = (run: FrameRun) => void;

export const RUN_CAPACITY = 1024;

/** Lets a parser pass over the frames that a prefilter fails. They are judged a run at a time, since a call for each would cost more. */
export class FrameSkipper implements FrameRun {
  linkType = 0;
  bytes: Uint8Array = Buffer.alloc(0);
  view: DataView = new DataView(new ArrayBuffer(0));
  count = 0;
  /** The entry after the last is where a frame would start in the record that follows the run. */
  readonly starts = new Int32Array(RUN_CAPACITY + 1);
  readonly lengths = new Int32Array(RUN_CAPACITY);
  readonly verdicts = new Uint8Array(RUN_CAPACITY);
  /** That of the frame that is being visited. */
  verdict: number = Verdict.open;
  private next = 0;

  constructor(private readonly prefilter: Prefilter) {}

  /** Whether the parser must list more frames. */
  get isSpent(): boolean {
    return this.next >= this.count;
  }

  /** For when the buffer's content has moved. */
  forget(): void {
    this.count = 0;
  }

  /** Judges the frames that the parser has put in `starts` and `lengths`. */
  classify(linkType: number, { bytes, view }: ReadWindow, count: number): void {
    this.linkType = linkType;
    this.bytes = bytes;
    this.view = view;
    this.count = count;
    this.next = 0;
    if (count === 0) return;
    this.verdicts.fill(Verdict.open, 0, count);
    this.prefilter(this);
  }

  /** Counts the failed frames in `frame`, and gives the start of the next one, which the parser must visit. */
  passOver(frame: Frame): number {
    const { verdicts, count, next } = this;
    let index = next;
    while (index < count && verdicts[index] === Verdict.fails) index++;
    frame.number += index - next;
    this.verdict = index < count ? verdicts[index] : Verdict.open;
    this.next = index + 1;
    return this.starts[index];
  }
}
