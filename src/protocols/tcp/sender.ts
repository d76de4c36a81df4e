import type { Stored } from '../kit/record-store.ts';
import { UNKNOWN_SCALE } from './segment.ts';

/** The end of a list of unacknowledged segments. */
export const NONE = -1;

/** One end of a connection. As in Wireshark, a sequence number of 0 also stands for one that is not known yet. */
export class Sender {
  hasBase = false;
  base = 0;
  windowShift = UNKNOWN_SCALE;
  /** The last window advertised, unscaled; -1 before the first. */
  window = -1;
  /** Whether that window came in a SYN, where it is never scaled. */
  isSynWindow = false;
  /** One past the highest sequence number sent, and the frame that sent it. */
  next = 0;
  nextFrame = 0;
  nextTime = Number.NaN;
  /** The highest acknowledgement that the peer can send for what was captured. */
  ackable = 0;
  lastAck = 0;
  lastAckTime = Number.NaN;
  /** The frame that first sent `lastAck`, and how often it has been repeated. */
  firstAckFrame = 0;
  duplicateAcks = 0;
  lastFindings = 0;
  /** Set until data moves `next`, and again when an empty segment jumps ahead: the bytes before it are still to come. */
  didSkipAhead = true;
  /** Whether its last segment had SACK blocks. */
  didSack = false;
  /** Its unacknowledged segments, as a list in `Flights`. */
  oldest = NONE;
  newest = NONE;
  unackedCount = 0;
  /** Whether each of those lies after the one before. */
  isInOrder = true;
  /** Whether the peer's last acknowledgement, if it came again, would leave them as they are. */
  isSettled = true;

  /** True from the peer's first acknowledgement, or its first after a gap in the capture. */
  knowsFlight = false;
  bytesSincePush = 0;
  didPush = false;
  /** What those SACK blocks covered. */
  sackedBytes = 0;
}

/** What only the bytes in flight depend on. */
export const FLIGHT_LAYOUT = {
  knowsFlight: 'Boolean',
  bytesSincePush: 'Uint32',
  didPush: 'Boolean',
  sackedBytes: 'Int32',
} as const;

export const SENDER_LAYOUT: Record<Exclude<keyof Sender, keyof typeof FLIGHT_LAYOUT>, Stored> = {
  hasBase: 'Boolean',
  base: 'Int32',
  windowShift: 'Int8',
  window: 'Int32',
  isSynWindow: 'Boolean',
  next: 'Int32',
  nextFrame: 'Uint32',
  nextTime: 'Float64',
  ackable: 'Int32',
  lastAck: 'Int32',
  lastAckTime: 'Float64',
  firstAckFrame: 'Uint32',
  duplicateAcks: 'Int32',
  lastFindings: 'Uint16',
  didSkipAhead: 'Boolean',
  didSack: 'Boolean',
  oldest: 'Int32',
  newest: 'Int32',
  unackedCount: 'Uint16',
  isInOrder: 'Boolean',
  isSettled: 'Boolean',
};
