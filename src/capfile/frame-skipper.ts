import type { CaptureInterface, Frame } from './frame.ts';
import type { ReadWindow } from './read-window.ts';

/** In this order, so that a loop can add them up to count the frames that pass. */
export const Verdict = { fails: 0, passes: 1, open: 2 } as const;

/**
 * A format's loop over its usual records, as source, since a call for each frame would nearly double the time. It runs
 * from `at` to `end` in `view`, and leaves `at` on the first record that needs a visit. It may read `interfaces`, and
 * the `firstLinkType` of those.
 *
 * For each record it sets `verdict` to open, declares its frame's `linkType`, `start`, `captured` and `length`, and
 * runs `judge`. It stops if the verdict is then over `skipsUpTo`, and otherwise runs `passOver`.
 */
export type RecordLoop = (judge: string, passOver: string) => string;

type Skip = (at: number, end: number, interfaces: readonly CaptureInterface[]) => number;

/** What stays the same from call to call is bound first, so that V8 compiles it in. */
type BindSkip = (
  window: ReadWindow,
  firstLinkType: number | undefined,
  starts: Int32Array,
  frame: Frame,
  skipper: FrameSkipper,
) => Skip;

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
  private readonly compiled = new Map<RecordLoop, BindSkip>();
  private loop: RecordLoop | undefined;
  private view: DataView | undefined;
  private run: Skip = (at) => at;

  constructor(private readonly prefilter: Prefilter) {}

  /** Counts the frames from `at` on that need no visit in `frame`, and gives the start of the next record. */
  skip(
    loop: RecordLoop,
    window: ReadWindow,
    at: number,
    interfaces: readonly CaptureInterface[],
    frame: Frame,
  ): number {
    if (loop !== this.loop || window.view !== this.view) {
      const starts = new Int32Array(Math.ceil(window.bytes.length / LEAST_RECORD_BYTES));
      this.loop = loop;
      this.view = window.view;
      this.run = this.compile(loop)(window, interfaces[0]?.linkType, starts, frame, this);
    }
    return this.run(at, window.end, interfaces);
  }

  private compile(loop: RecordLoop): BindSkip {
    const passOver = 'frames++; starts[passed] = at; passed += verdict;';
    // A test that passes a limit throws again for the decoded frame, which has a number for the message.
    const body = (judge: string): string => `return (at, end, interfaces) => {
      const { taker } = skipper;
      let frames = 0, passed = 0, verdict = ${Verdict.open};
      const skipsUpTo = taker ? ${Verdict.passes} : ${Verdict.fails};
      try {\n${loop(judge, passOver)}\n} catch {}
      frame.number += frames;
      skipper.verdict = verdict;
      skipper.isPaused = passed > 0 && !taker(starts, passed);
      return at;
    };`;
    const bind =
      this.compiled.get(loop) ??
      this.prefilter<BindSkip>('{ bytes, view }, firstLinkType, starts, frame, skipper', body);
    this.compiled.set(loop, bind);
    return bind;
  }
}
