// The segments that one end has sent and the other has not yet acknowledged.
import type { Sender, Unacked } from './connection.ts';
import { isAfter, isBefore, PSH, type Segment } from './segment.ts';

/** Wireshark's own limit, which keeps a capture of one direction from growing without end. */
const MAX_UNACKED = 10_000;
const MAX_CREDIBLE_FLIGHT = 2e9;

export function remember({ seq, frame, time }: Segment, next: number, wasResent: boolean, sender: Sender): void {
  if (sender.unackedCount >= MAX_UNACKED) return;
  sender.unacked = { seq, next, frame, time, wasResent, older: sender.unacked };
  sender.unackedCount++;
}

/** Whether one earlier segment held all of this one. */
export function wasSent({ seq, length }: Segment, sender: Sender): boolean {
  for (let sent = sender.unacked; sent; sent = sent.older) {
    if (!isBefore(seq, sent.seq) && !isAfter(seq + length, sent.next)) return true;
  }
  return false;
}

/** Drops what the segment acknowledges from the peer's list, and notes the frame in which the acknowledgement ends. */
export function acknowledge(segment: Segment, peer: Sender): void {
  const { ack } = segment;
  let newer: Unacked | undefined;
  segment.isAmbiguousAck = false;
  for (let sent = peer.unacked; sent; sent = sent.older) {
    const isPartial = isAfter(ack, sent.seq) && isBefore(ack, sent.next);
    if (isPartial || ack === sent.next) {
      segment.ackedFrame = sent.frame;
      segment.ackRtt = segment.time - sent.time;
      segment.isPartialAck = isPartial;
      segment.isAmbiguousAck ||= sent.wasResent;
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
  if (!sender.unacked) return;
  let [lowest, highest] = [Infinity, 0];
  for (let sent: Unacked | undefined = sender.unacked; sent; sent = sent.older) {
    lowest = Math.min(lowest, (sent.seq - sender.base) >>> 0);
    highest = Math.max(highest, (sent.next - sender.base) >>> 0);
  }
  let flight = highest - lowest;
  const edges = peer.sackEdges;
  for (let edge = 0; edges && edge < edges.length; edge += 2) flight -= (edges[edge + 1] - edges[edge]) | 0;
  segment.bytesInFlight = flight > 0 && flight < MAX_CREDIBLE_FLIGHT ? flight : 0;
  sender.bytesSincePush = (sender.didPush ? 0 : sender.bytesSincePush) + segment.length;
  sender.didPush = (segment.flags & PSH) !== 0;
  segment.bytesSincePush = sender.bytesSincePush;
}
