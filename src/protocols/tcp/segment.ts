import { viewOf } from '../../support/views.ts';
import { optionEnd } from '../ip/option-list.ts';
import { int32, uint16 } from '../kit/bytes.ts';
import type { Layer } from '../kit/packet.ts';
import type { Reassembled } from './message.ts';

export const HEADER_BYTES = 20;
export const Offset = { destinationPort: 2, seq: 4, ack: 8, flags: 12, window: 14, checksum: 16, urgent: 18 } as const;
export const [FIN, SYN, RST, PSH, ACK, URG] = [0x01, 0x02, 0x04, 0x08, 0x10, 0x20];
/** AE, CWR and ECE. */
export const ECN_BITS = 0x1c0;
/** For `layer.wireEnd`: the segment's length cannot be known, as it is quoted or in a fragment; or its header's is wrong. */
export const [UNKNOWN_END, BOGUS_END] = [-1, -2];
export const Option = {
  mss: 2,
  windowScale: 3,
  sackPermitted: 4,
  sack: 5,
  timestamps: 8,
  multipath: 30,
  fastOpen: 34,
  experiment1: 253,
  experiment2: 254,
} as const;
/** RFC 7323, appendix A: two no-operations, then the option's kind and length. */
const PADDED_TIMESTAMPS = 0x0101_080a;
const PADDED_TIMESTAMPS_BYTES = 12;
/** RFC 7413: the experiment that Fast Open was before it had a kind of its own. */
const FAST_OPEN_EXPERIMENT = 0xf989;
/** RFC 7323. */
export const MAX_WINDOW_SHIFT = 14;
/** In place of a window's shift: the handshake was not seen, or agreed on no scaling. */
export const [UNKNOWN_SCALE, NO_SCALE] = [-1, -2];

/** What the analysis can say of a segment, as bits. */
export const Finding = {
  retransmission: 1 << 0,
  fastRetransmission: 1 << 1,
  spuriousRetransmission: 1 << 2,
  outOfOrder: 1 << 3,
  reusedPorts: 1 << 4,
  lostSegment: 1 << 5,
  ackLostSegment: 1 << 6,
  windowUpdate: 1 << 7,
  windowFull: 1 << 8,
  keepAlive: 1 << 9,
  keepAliveAck: 1 << 10,
  duplicateAck: 1 << 11,
  zeroWindow: 1 << 12,
  zeroWindowProbe: 1 << 13,
  zeroWindowProbeAck: 1 << 14,
} as const;

export const RESENT = Finding.retransmission | Finding.fastRetransmission | Finding.spuriousRetransmission;

export const FLAG_BITS = 0x0fff;

/** Whether a layer was captured as far as its flags. */
export const hasHeader = ({ start, end }: Layer): boolean => start + Offset.window <= end;
export const flagsOf = ({ bytes, start }: Layer): number => uint16(bytes, start + Offset.flags) & FLAG_BITS;
export const headerBytes = (bytes: Uint8Array, start: number): number => 4 * (bytes[start + Offset.flags] >> 4);

/** Where the cookie of a Fast Open option starts, or -1 for any other option. */
export function cookieStart(bytes: Uint8Array, at: number, end: number): number {
  if (bytes[at] === Option.fastOpen) return at + 2;
  const isExperiment = (bytes[at] === Option.experiment1 || bytes[at] === Option.experiment2) && at + 4 <= end;
  return isExperiment && uint16(bytes, at + 2) === FAST_OPEN_EXPERIMENT ? at + 4 : -1;
}

/** A TCP layer's detail: the header as the analysis reads it, then all that was concluded. It is reused. */
export class Segment {
  frame = 0;
  time = Number.NaN;
  sourcePort = 0;
  destinationPort = 0;
  seq = 0;
  ack = 0;
  flags = 0;
  window = 0;
  /** Of the payload, on the wire. */
  length = 0;
  /** What the window scale option offers. */
  offeredShift = UNKNOWN_SCALE;
  hasCookie = false;
  /** The SACK option's left and right edges, in turn. */
  readonly sackEdges: number[] = [];
  sackCount = 0;
  sackedBytes = 0;
  /** Also set for an option that was captured short, before the end of its first block. */
  hasSack = false;
  isMultipath = false;
  isHeaderWhole = false;
  /** Whether its options are the usual ones, which need no walk. */
  hasOnlyTimestamps = false;

  stream = 0;
  side = 0;
  packetNumber = 0;
  /** These two are the connection's, before this segment. */
  completeness = 0;
  noted = 0;
  peerBase = 0;
  /** Where its sender's data starts. */
  firstSeq = 0;
  /** The sequence numbers that count as 0 in each direction. */
  seqBase = 0;
  ackBase = 0;
  windowShift = UNKNOWN_SCALE;
  /** Times are NaN, and frames and counts 0, where there are none. */
  sinceFirst = Number.NaN;
  sincePrevious = Number.NaN;
  initialRtt = Number.NaN;
  findings = 0;
  isRepeatedSyn = false;
  duplicateNumber = 0;
  duplicateOf = 0;
  ackedFrame = 0;
  ackRtt = Number.NaN;
  isPartialAck = false;
  isAmbiguousAck = false;
  rto = Number.NaN;
  rtoFrame = 0;
  bytesInFlight = 0;
  bytesSincePush = 0;

  /** The messages that this segment completed. */
  readonly reassembled: Reassembled[] = [];
  /** Starts and ends, in turn, of the parts of the payload that are not whole messages. */
  readonly pieces: number[] = [];

  load(bytes: Uint8Array, start: number, payload: number, end: number): void {
    const view = viewOf(bytes);
    this.sourcePort = view.getUint16(start);
    this.destinationPort = view.getUint16(start + Offset.destinationPort);
    this.seq = view.getInt32(start + Offset.seq);
    this.ack = view.getInt32(start + Offset.ack);
    this.flags = view.getUint16(start + Offset.flags) & FLAG_BITS;
    this.window = start + Offset.checksum <= end ? view.getUint16(start + Offset.window) : 0;
    this.isHeaderWhole = payload <= end;
    this.findings = 0;
    this.isRepeatedSyn = false;
    this.ackedFrame = 0;
    this.rtoFrame = 0;
    this.bytesInFlight = 0;
    this.bytesSincePush = 0;
    if (this.reassembled.length > 0) this.reassembled.length = 0;
    if (this.pieces.length > 0) this.pieces.length = 0;
    this.offeredShift = UNKNOWN_SCALE;
    this.hasCookie = false;
    this.sackCount = 0;
    this.sackedBytes = 0;
    this.hasSack = false;
    this.isMultipath = false;
    const options = start + HEADER_BYTES;
    this.hasOnlyTimestamps =
      payload === options + PADDED_TIMESTAMPS_BYTES && payload <= end && view.getInt32(options) === PADDED_TIMESTAMPS;
    if (payload > options && !this.hasOnlyTimestamps) this.loadOptions(bytes, options, Math.min(payload, end));
  }

  private loadOptions(bytes: Uint8Array, start: number, end: number): void {
    for (let at = start; at < end; ) {
      const next = optionEnd(bytes, at, end);
      const kind = bytes[at];
      if (kind === Option.sack && (next >= 0 || !this.isHeaderWhole))
        this.loadSack(bytes, at + 2, next < 0 ? end : next);
      if (next < 0) return;
      if (kind !== Option.timestamps && next > at + 1) this.loadRareOption(bytes, at, next);
      at = next;
    }
  }

  private loadRareOption(bytes: Uint8Array, at: number, end: number): void {
    const kind = bytes[at];
    if (kind === Option.windowScale && end === at + 3) this.offeredShift = Math.min(bytes[at + 2], MAX_WINDOW_SHIFT);
    else if (kind === Option.multipath) this.isMultipath = true;
    else if (kind >= Option.fastOpen) this.hasCookie ||= cookieStart(bytes, at, end) >>> 0 < end;
  }

  private loadSack(bytes: Uint8Array, start: number, end: number): void {
    this.sackCount = 2 * (Math.max(end - start, 0) >> 3);
    this.hasSack = this.sackCount > 0 || !this.isHeaderWhole;
    for (let edge = 0; edge < this.sackCount; edge++) this.sackEdges[edge] = int32(bytes, start + 4 * edge);
    this.sackedBytes = 0;
    for (let edge = 0; edge < this.sackCount; edge += 2)
      this.sackedBytes = (this.sackedBytes + this.sackEdges[edge + 1] - this.sackEdges[edge]) | 0;
  }
}
