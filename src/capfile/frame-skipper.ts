import type { CaptureInterface, Frame } from './frame.ts';
import type { ReadWindow } from './read-window.ts';

/** In this order, so that a loop can add them up to count the frames that pass. */
export const Verdict = { fails: 0, passes: 1, open: 2 } as const;

/**
 * A format's loop over its usual records, as source, since a call for each frame would nearly double the time. It runs
 * from `at` to `end` in `view`, and leaves `at` on the first record that needs a visit.
 *
 * For each record it sets `verdict` to open, declares its frame's `linkType`, `start`, `captured` and `length`, and
 * runs `judge`. It stops if the verdict is then over `skipsUpTo`, and otherwise runs `passOver`.
 */
export type RecordLoop = (judge: string, passOver: string) => string;

type Skip = (
  window: ReadWindow,
  at: number,
  interfaces: readonly CaptureInterface[],
  frame: Frame,
  skipper: FrameSkipper,
) => number;

/** Makes a function of these parameters, whose body is made around the statements that judge a frame. */
export type Prefilter = <Program>(parameters: string, body: (judge: string) => string) => Program;

/** Takes the frames that passed, as the starts of their records in the window. It returns false to pause. */
export type RecordTaker = (starts: Int32Array, count: number) => boolean;

const LEAST_RECORD_BYTES = 16;

/** Lets a parser pass over the frames that a prefilter settles. */
export class FrameSkipper {
  /** That of the frame that is being visited. */
  verdict: number = Verdict.open;
  /** Without one, the frames that pass are visited. */
  taker: RecordTaker | undefined;
  isPaused = false;
  /** It has room for all the records of a window. */
  starts = new Int32Array(0);
  private readonly compiled = new Map<RecordLoop, Skip>();
  private loop: RecordLoop | undefined;
  private run: Skip = (_, at) => at;

  constructor(private readonly prefilter: Prefilter) {}

  /** Counts the frames from `at` on that need no visit in `frame`, and gives the start of the next record. */
  skip(
    loop: RecordLoop,
    window: ReadWindow,
    at: number,
    interfaces: readonly CaptureInterface[],
    frame: Frame,
  ): number {
    if (loop !== this.loop) this.switchTo(loop);
    if (LEAST_RECORD_BYTES * this.starts.length < window.end)
      this.starts = new Int32Array(2 * Math.ceil(window.end / LEAST_RECORD_BYTES));
    return this.run(window, at, interfaces, frame, this);
  }

  private switchTo(loop: RecordLoop): void {
    const passOver = 'frames++; starts[passed] = at; passed += verdict;';
    // A test that passes a limit throws again for the decoded frame, which has a number for the message.
    const body = (judge: string): string => `const { starts, taker } = skipper;
      let frames = 0, passed = 0, verdict = ${Verdict.open};
      const skipsUpTo = taker ? ${Verdict.passes} : ${Verdict.fails};
      try {\n${loop(judge, passOver)}\n} catch {}
      frame.number += frames;
      skipper.verdict = verdict;
      skipper.isPaused = passed > 0 && !taker(starts, passed);
      return at;`;
    this.loop = loop;
    this.run = this.compiled.get(loop) ?? this.prefilter('{ bytes, view, end }, at, interfaces, frame, skipper', body);
    this.compiled.set(loop, this.run);
  }
}
