// The segments that one end has sent and the other has not yet acknowledged.
import type { Sender, Unacked } from './connection.ts';
import { FIN, Finding, PSH, RESENT, type Segment, SYN } from './segment.ts';
import { isAfter, isBefore } from './sequence.ts';

/** Wireshark's own limit, which keeps a capture of one direction from growing without end. */
const MAX_UNACKED = 10_000;
const MAX_CREDIBLE_FLIGHT = 2e9;

export function remember(segment: Segment, next: number, sender: Sender): void {
  const { seq, frame, time, findings } = segment;
  if (sender.unackedCount >= MAX_UNACKED) return;
  const original = findings & (Finding.retransmission | Finding.spuriousRetransmission) && originalOf(segment, sender);
  if (original) original.isAmbiguous = true;
  sender.unacked = { seq, next, frame, time, isAmbiguous: (findings & RESENT) !== 0, older: sender.unacked };
  sender.unackedCount++;
}

/** The latest earlier segment that held all of this one. */
export function originalOf({ seq, length }: Segment, sender: Sender): Unacked | undefined {
  let sent = sender.unacked;
  while (sent && (isBefore(seq, sent.seq) || isAfter(seq + length, sent.next))) sent = sent.older;
  return sent;
}

/** Where the segments end that were captured one after another from `ack` on; `ack` itself if there are none. */
export function capturedFrom(ack: number, sender: Sender): number {
  let [start, end] = [ack, ack];
  for (let sent = sender.unacked; sent; sent = sent.older) {
    if (isBefore(sent.seq, ack)) continue;
    if (sent.next !== start) end = sent.next;
    start = sent.seq;
  }
  return start === ack ? end : ack;
}

/** Drops what the segment acknowledges from the peer's list, and notes the frame in which the acknowledgement ends. */
export function acknowledge(segment: Segment, peer: Sender): void {
  const { ack } = segment;
  let newer: Unacked | undefined;

  for (let sent = peer.unacked; sent; sent = sent.older) {
    const isPartial = isAfter(ack, sent.seq) && isBefore(ack, sent.next);
    if (isPartial || ack === sent.next) {
      segment.ackedFrame = sent.frame;
      segment.ackRtt = segment.time - sent.time;
      segment.isPartialAck = isPartial;
      segment.isAmbiguousAck = sent.isAmbiguous;
    }

    if (isPartial) sent.seq = ack;
    if (isAfter(sent.next, ack)) newer = sent;
    else {
      if (newer) newer.older = sent.older;
      else peer.unacked = sent.older;
      peer.unackedCount--;
    }
  }
}

export function measureFlight(segment: Segment, sender: Sender, peer: Sender): void {
  if (segment.length === 0 || !sender.knowsFlight || !sender.unacked) return;
  let lowest = Infinity;
  let highest = 0;
  for (let sent: Unacked | undefined = sender.unacked; sent; sent = sent.older) {
    lowest = Math.min(lowest, (sent.seq - sender.base) >>> 0);
    highest = Math.max(highest, (sent.next - sender.base) >>> 0);
  }
  let flight = ((highest - lowest) | 0) - (segment.flags & (SYN | FIN) ? 1 : 0);
  const edges = peer.sackEdges;
  for (let edge = 0; edges && edge < edges.length; edge += 2) flight -= (edges[edge + 1] - edges[edge]) | 0;
  segment.bytesInFlight = flight > 0 && flight < MAX_CREDIBLE_FLIGHT ? flight : 0;
  sender.bytesSincePush = (sender.didPush ? 0 : sender.bytesSincePush) + segment.length;
  sender.didPush = (segment.flags & PSH) !== 0;
  segment.bytesSincePush = sender.bytesSincePush;
}
