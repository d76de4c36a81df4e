import { type CaptureInterface, MAX_FRAME_BYTES } from './frame.ts';
import type { FrameSkipper } from './frame-skipper.ts';

/** Called with the reader's one Frame filled in. It returns false to pause after this frame. */
export type FrameVisitor = () => boolean;

/** Turns the records in a `ReadWindow` into frames. */
export interface RecordParser {
  /** The interfaces that are declared at this point of the file. */
  readonly interfaces: readonly CaptureInterface[];
  /** Whether any interface so far has timestamps that microseconds cannot hold. */
  readonly hasNanoseconds: boolean;
  /**
   * Visits each whole frame, except any that the skipper fails. It gives the bytes that the window needs for the next
   * record, or 0 if paused.
   */
  parse(visit: FrameVisitor, skipper?: FrameSkipper): number;
}

/** What is wrong with a file's bytes. The reader adds the file's name and the last good frame. */
export class DamagedTrace extends Error {
  constructor(
    detail: string,
    readonly state: 'damaged' | 'cut short' = 'damaged',
  ) {
    super(detail);
  }
}

export function oversizedFrame(length: number): DamagedTrace {
  return new DamagedTrace(`a frame claims ${length} bytes, and the limit is ${MAX_FRAME_BYTES}`);
}
