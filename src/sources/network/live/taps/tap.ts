import type { CaptureInterface } from '../../../../capfile/frame.ts';
import type { Sink } from '../../../kit/source.ts';

/** Taps tell time in nanoseconds after this second, which a double holds exactly for months. */
export const TIME_ORIGIN = Math.floor(Date.now() / 1000);

export function tapTimeNow(): number {
  return (Date.now() - 1000 * TIME_ORIGIN) * 1e6;
}

/** The part of a sink that takes frames. */
export type FrameSink = Pick<Sink, 'write' | 'writeBatch'>;

export interface TapSettings {
  readonly bpf?: string;
  readonly snaplen: number;
  readonly bufferMebibytes: number;
}

/** The frames of one device, in the order in which the kernel took them. */
export interface Tap {
  /** Called when a tap that was not `ready` may have become so, or has ended. */
  onChange: () => void;
  /** Opening many taps takes seconds, in which the first would overflow, so they take in frames only from here on. */
  start?(): void;
  ready(): boolean;
  /** When ready, the next frame's time. Otherwise, a time before which no more frames will come. */
  nextTime(now: number): number;
  /** When ready, writes a batch of at least one frame, and no others from after `limit`. */
  deliver(sink: FrameSink, captureInterface: CaptureInterface, limit: number): void;
  /** How many frames were lost since the last call. */
  takeDrops(): number;
  /** Takes in no more frames. Those that it holds are still to be delivered. */
  stop(): void;
  /** Whether it was stopped, or failed, and has delivered all. */
  readonly ended: boolean;
  /** Why it ended by itself. */
  readonly failure?: string;
  close(): void;
}
