import type { CaptureInterface } from '../../../../capfile/frame.ts';
import { now, timeOfDay } from '../../../../lifetime/clock.ts';
import type { Sink } from '../../../kit/source.ts';
import type { Promiscuity } from '../options.ts';
import type { End } from '../survey/topology.ts';

/** Taps tell time in nanoseconds after this second, which a double holds exactly for months. */
export const TIME_ORIGIN = Math.floor(timeOfDay() / 1000);
/** A larger jump of the time of day is a step. */
export const STEP_NANOSECONDS = 100e6;

/** Nanoseconds after TIME_ORIGIN, for milliseconds since the epoch. */
export const sinceOrigin = (milliseconds: number): number => (milliseconds - 1000 * TIME_ORIGIN) * 1e6;

/** Tap time is the time of day without its steps. It keeps the rate of timestamps, from which `now` may drift. */
export const tapClock = {
  /** How far this machine's timestamps are ahead of tap time: the sum of the steps, as of the last `read`. */
  lead: 0,
  zero: sinceOrigin(timeOfDay()) - now() * 1e6,

  read(): number {
    const moment = now();
    const jump = sinceOrigin(timeOfDay()) - this.lead - this.at(moment);
    if (Math.abs(jump) > STEP_NANOSECONDS) this.lead += Math.round(jump);
    else this.zero += jump;
    return this.at(moment);
  },

  /** The tap time of a recent reading of `now`. */
  at(moment: number): number {
    return this.zero + moment * 1e6;
  },
};

/** The part of a sink that takes frames. */
export type FrameSink = Pick<Sink, 'write' | 'writeBatch'>;

export interface TapSettings {
  readonly bpf?: string;
  readonly snaplen: number;
  readonly bufferMebibytes: number;
  readonly promiscuous: Promiscuity;
}

export function isPromiscuous({ link }: End, { promiscuous }: TapSettings): boolean {
  return promiscuous === 'all' || (promiscuous === 'bridges' && link?.kind === 'bridge');
}

/** The frames of one device, in the order in which the kernel took them. */
export interface Tap {
  /** Called when a tap that was not `ready` may have become so, or has ended. */
  onChange: () => void;
  /** Opening many taps takes seconds, in which the first would overflow, so they take in frames only from here on. */
  start?(): void;
  ready(): boolean;
  /** When ready, the next frame's tap time. Otherwise, a time before which no more frames will come. */
  nextTime(present: number): number;
  /** When ready, writes a batch of at least one frame, and no others from after `limit`. */
  deliver(sink: FrameSink, captureInterface: CaptureInterface, limit: number): void;
  /** How many frames were lost since the last call. */
  takeDrops(): number;
  /** Set if it learns its drops only as it ends: whether it has. */
  readonly hasDropCount?: boolean;
  /** Takes in no more frames. Those that it holds are still to be delivered. */
  stop(): void;
  /** Whether it was stopped, or failed, and has delivered all. */
  readonly ended: boolean;
  /** Why it ended by itself. */
  readonly failure?: string;
  close(): void;
}
