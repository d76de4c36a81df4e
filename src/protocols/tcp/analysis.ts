// Sequence analysis, by the rules in the Wireshark User's Guide ("TCP Analysis") and tshark 4.6's answers.
import type { Flights } from './flight.ts';
import { ACK, FIN, Finding, RST, type Segment, SYN, UNKNOWN_SCALE } from './segment.ts';
import { NONE, type Sender } from './sender.ts';
import { isAfter, isBefore } from './sequence.ts';

/** How soon after duplicate ACKs a resend counts as their doing, in nanoseconds. */
const FAST_RETRANSMISSION_WITHIN = 20e6;
/** How late a segment may be and still count as reordered, where the round trip is not known. */
const DEFAULT_REORDERING_WITHIN = 3e6;
const CONTROL = SYN | FIN | RST;

function fillsWindow({ seq, length }: Segment, peer: Sender): boolean {
  if (peer.windowShift === UNKNOWN_SCALE) return false;
  const shift = peer.isSynWindow ? 0 : Math.max(peer.windowShift, 0);
  return ((seq + length) | 0) === ((peer.lastAck + (peer.window << shift)) | 0);
}

/** A segment with no data, at the expected place in the stream. */
function judgeBareAck(segment: Segment, sender: Sender, peer: Sender): number {
  const { window, ack } = segment;
  if (window === 0) {
    const answersProbe = sender.window === 0 && peer.lastFindings & Finding.zeroWindowProbe;
    const step = (ack - sender.lastAck) | 0;
    if (!answersProbe || (step !== 0 && step !== 1)) return 0;
    if (step === 1) peer.next = peer.ackable = ack;
    return Finding.zeroWindowProbeAck;
  }
  if (ack !== sender.lastAck) return 0;
  if (window !== sender.window) return segment.hasSack ? Finding.duplicateAck : Finding.windowUpdate;
  if (peer.lastFindings & Finding.keepAlive) return Finding.keepAliveAck;
  return segment.isMultipath ? 0 : Finding.duplicateAck;
}

function judgeSequence(segment: Segment, sender: Sender, peer: Sender): number {
  const { seq, length, flags } = segment;
  if (length === 1 && seq === sender.next && peer.window === 0) return Finding.zeroWindowProbe;
  let findings = sender.next !== 0 && isAfter(seq, sender.next) && !(flags & RST) ? Finding.lostSegment : 0;
  if (flags & CONTROL) return findings;
  if (segment.window === 0) findings |= Finding.zeroWindow;
  if (length <= 1 && seq === ((sender.next - 1) | 0)) findings |= Finding.keepAlive;
  if (length > 0 && fillsWindow(segment, peer)) findings |= Finding.windowFull;
  if (length === 0 && seq === sender.next) findings |= judgeBareAck(segment, sender, peer);
  return findings;
}

function judgeAck({ seq, ack, flags }: Segment, sender: Sender, peer: Sender, flights: Flights): number {
  if (!(flags & ACK) || peer.ackable === 0 || !isAfter(ack, peer.ackable)) return 0;
  const followsProbe = peer.lastFindings & Finding.zeroWindowProbe;
  if (followsProbe && seq === sender.next && ack === ((sender.lastAck + 1) | 0)) {
    // The receiver took the probe's byte, so its window has opened.
    peer.next = peer.ackable = ack;
    return Finding.windowUpdate;
  }
  peer.ackable = flights.capturedFrom(ack, peer);
  return Finding.ackLostSegment;
}

/** A segment that takes up sequence numbers: is it one that was due earlier, and why? */
function judgeResend(segment: Segment, sender: Sender, peer: Sender, flights: Flights): number {
  const { seq, length, time } = segment;
  const end = (seq + length) | 0;
  if (length > 0 && peer.lastAck !== 0 && !isAfter(end, peer.lastAck)) return Finding.spuriousRetransmission;
  if (sender.next === 0 || !isBefore(seq, sender.next)) return 0;
  if (length > 1 && ((sender.next - 1) | 0) === seq) return 0;
  const sinceAck = Number.isNaN(peer.lastAckTime) ? Infinity : time - peer.lastAckTime;
  if (peer.duplicateAcks >= 2 && sinceAck < FAST_RETRANSMISSION_WITHIN) {
    if (peer.lastAck === seq || peer.didSack) return Finding.fastRetransmission;
  }
  if (sinceAck < (segment.initialRtt || DEFAULT_REORDERING_WITHIN) && flights.originalOf(segment, sender) === NONE) {
    const next = segment.flags & (SYN | FIN) ? (end + 1) | 0 : end;
    if (sender.next !== next || sender.didSkipAhead) return Finding.outOfOrder;
  }
  flights.timeResend(segment, sender);
  return Finding.retransmission;
}

function countDuplicates(segment: Segment, sender: Sender): void {
  if (segment.findings & Finding.duplicateAck) {
    segment.duplicateNumber = ++sender.duplicateAcks;
    segment.duplicateOf = sender.firstAckFrame;
  } else if (segment.ack !== sender.lastAck) {
    sender.firstAckFrame = segment.frame;
    sender.duplicateAcks = 0;
  }
}

function advance(segment: Segment, sender: Sender, peer: Sender, flights: Flights): void {
  const { seq, length, flags, findings } = segment;
  const next = (seq + length + (flags & (SYN | FIN) ? 1 : 0)) | 0;
  if (length > 0 || flags & (SYN | FIN)) flights.remember(segment, next, sender, peer);
  if (sender.next === 0 || isAfter(next, sender.next)) {
    if (length > 0 || seq !== sender.next) sender.didSkipAhead = length === 0;
    if (!(findings & Finding.zeroWindowProbe)) {
      sender.next = next;
      sender.nextFrame = segment.frame;
      sender.nextTime = segment.time;
    }
  }
  if ((seq === sender.ackable || sender.ackable === 0) && !(findings & Finding.zeroWindowProbe))
    sender.ackable = sender.next;
  sender.window = segment.window;
  sender.isSynWindow = (flags & SYN) !== 0;
  sender.lastAck = segment.ack;
  sender.lastAckTime = segment.time;
  sender.lastFindings = findings;
  sender.didSack = segment.sackCount > 0;
  sender.sackedBytes = segment.sackedBytes;
}

/** Sets the segment's findings and measurements, and moves both ends' state on. */
export function analyse(segment: Segment, sender: Sender, peer: Sender, flights: Flights): void {
  if (segment.flags & ACK) peer.knowsFlight = true;
  if (segment.isRepeatedSyn) sender.next = sender.ackable;
  segment.findings |= judgeSequence(segment, sender, peer);
  if (segment.findings & Finding.lostSegment) sender.knowsFlight = false;
  countDuplicates(segment, sender);
  segment.findings |= judgeAck(segment, sender, peer, flights);
  const takesNumbers = segment.length > 0 || segment.flags & (SYN | FIN);
  if (takesNumbers && !(segment.findings & Finding.keepAlive))
    segment.findings |= judgeResend(segment, sender, peer, flights);
  flights.acknowledge(segment, sender, peer);
  advance(segment, sender, peer, flights);
}
