import type { WindowSize } from '../linux/termios-flags.ts';
import type { Layer } from '../protocols/kit/packet.ts';

/** What is known of the terminal when the first thing happens on it. */
export interface Opening {
  readonly size: WindowSize;
  /** The TERM that the output is written for, if it is known. */
  readonly term?: string;
  /** Epoch seconds. */
  readonly startTime: number;
  /** Set where each character of the output is one cell, and a wide one is followed by padding. */
  readonly hasPadding: boolean;
}

/** Where a replay goes. Times are seconds from its start. The replay waits for any promise that it is given. */
export interface Viewer {
  output(text: string, time: number): Promise<void> | undefined;
  input?(text: string, time: number): void;
  resize(size: WindowSize, time: number): void;
  close(): Promise<void>;
}

/** What one frame adds to a replay. The size comes first. */
export interface Scene {
  readonly size?: WindowSize;
  readonly output?: string;
  readonly input?: string;
}

/** Turns the frames of one terminal or console into scenes, with output that any terminal understands. */
export interface Track {
  /** As the frames so far have it. */
  readonly terminal: Omit<Opening, 'startTime'>;
  sceneOf(layer: Layer): Scene;
}

export const USUAL_SIZE: WindowSize = { rows: 24, cols: 80 };
/** A screen costs memory by the cell, and a trace can claim any size. */
const MAX_SIDE = 2000;

/** The size to replay at, if it differs from `current`. A pty whose size nobody has set has 0 for both sides. */
export function changedSize(current: WindowSize, recorded: WindowSize): WindowSize | undefined {
  const rows = Math.min(recorded.rows || current.rows, MAX_SIDE);
  const cols = Math.min(recorded.cols || current.cols, MAX_SIDE);
  return rows === current.rows && cols === current.cols ? undefined : { rows, cols };
}
