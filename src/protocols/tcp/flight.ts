// The segments that one end has sent and the other has not yet acknowledged.
import { withRoom } from '../kit/flow-table.ts';
import { FIN, Finding, PSH, RESENT, type Segment, SYN } from './segment.ts';
import { NONE, type Sender } from './sender.ts';
import { isAfter, isBefore } from './sequence.ts';

/** Wireshark's own limit, which keeps a capture of one direction from growing without end. */
const MAX_UNACKED = 10_000;
const MAX_CREDIBLE_FLIGHT = 2e9;

/** Every sender's list, oldest first. A segment is an index into these columns. */
export class Flights {
  /** The first byte that is not acknowledged, and the one after the last. */
  private seqs = new Int32Array(0);
  private nexts = new Int32Array(0);
  /** Negative for a segment that was sent twice, whose acknowledgement cannot be timed (Karn's rule). */
  private frames = new Int32Array(0);
  private times = new Float64Array(0);
  private newer = new Int32Array(0);
  private used = 0;
  private vacant = NONE;

  remember(segment: Segment, next: number, sender: Sender, peer: Sender): void {
    const { seq, frame, time, findings } = segment;
    if (sender.unackedCount >= MAX_UNACKED) return;
    if (findings & (Finding.retransmission | Finding.spuriousRetransmission)) {
      const original = this.originalOf(segment, sender);
      if (original !== NONE) this.frames[original] = -Math.abs(this.frames[original]);
    }
    const sent = this.allocate();
    this.seqs[sent] = seq;
    this.nexts[sent] = next;
    this.frames[sent] = findings & RESENT ? -frame : frame;
    this.times[sent] = time;
    this.newer[sent] = NONE;
    if (sender.newest === NONE) sender.oldest = sent;
    else {
      this.newer[sender.newest] = sent;
      if (isBefore(seq, this.nexts[sender.newest])) sender.isInOrder = false;
    }
    if (!this.liesAhead(sent, peer.lastAck)) sender.isSettled = false;
    sender.newest = sent;
    sender.unackedCount++;
  }

  /** The latest earlier segment that held all of this one. */
  originalOf({ seq, length }: Segment, sender: Sender): number {
    let original = NONE;
    for (let sent = sender.oldest; sent !== NONE; sent = this.newer[sent]) {
      if (!isBefore(seq, this.seqs[sent]) && !isAfter(seq + length, this.nexts[sent])) original = sent;
    }
    return original;
  }

  /** The timeout is reckoned from the first segment still unacknowledged at or after this one. */
  timeResend(segment: Segment, sender: Sender): void {
    const sent = this.firstFrom(sender.oldest, segment.seq);
    segment.rto = segment.time - (sent === NONE ? sender.nextTime : this.times[sent]);
    segment.rtoFrame = sent === NONE ? sender.nextFrame : Math.abs(this.frames[sent]);
  }

  /** Where the segments end that were captured one after another from `ack` on; `ack` itself if there are none. */
  capturedFrom(ack: number, sender: Sender): number {
    let end = ack;
    for (let sent = this.firstFrom(sender.oldest, ack); sent !== NONE && this.seqs[sent] === end; ) {
      end = this.nexts[sent];
      sent = this.firstFrom(this.newer[sent], ack);
    }
    return end;
  }

  /** Drops what the segment acknowledges from the peer's list, and notes the frame in which the acknowledgement ends. */
  acknowledge(segment: Segment, sender: Sender, peer: Sender): void {
    const { ack } = segment;
    if (ack === sender.lastAck && peer.isSettled) return;
    const { seqs, nexts, newer } = this;
    const mayStop = peer.isInOrder && peer.newest !== NONE && isAfter(nexts[peer.newest], ack);
    let kept = NONE;
    peer.isSettled = true;
    peer.isInOrder = true;
    for (let sent = peer.oldest, following = NONE; sent !== NONE; sent = following) {
      if (mayStop && this.liesAhead(sent, ack)) return;
      following = newer[sent];
      const isPartial = isAfter(ack, seqs[sent]) && isBefore(ack, nexts[sent]);
      if ((isPartial || ack === nexts[sent]) && segment.ackedFrame === 0) {
        segment.ackedFrame = Math.abs(this.frames[sent]);
        segment.ackRtt = segment.time - this.times[sent];
        segment.isPartialAck = isPartial;
        segment.isAmbiguousAck = this.frames[sent] < 0;
      }
      if (isPartial) seqs[sent] = ack;
      if (isAfter(nexts[sent], ack)) {
        if (kept !== NONE && isBefore(seqs[sent], nexts[kept])) peer.isInOrder = false;
        kept = sent;
        continue;
      }
      if (kept === NONE) peer.oldest = following;
      else newer[kept] = following;
      newer[sent] = this.vacant;
      this.vacant = sent;
      peer.unackedCount--;
    }
    peer.newest = kept;
  }

  measure(segment: Segment, sender: Sender, peer: Sender): void {
    const { oldest, newest, base } = sender;
    if (segment.length === 0 || !sender.knowsFlight || oldest === NONE) return;
    let lowest = (this.seqs[oldest] - base) >>> 0;
    let highest = (this.nexts[newest] - base) >>> 0;
    for (let sent = sender.isInOrder && lowest < highest ? NONE : oldest; sent !== NONE; sent = this.newer[sent]) {
      lowest = Math.min(lowest, (this.seqs[sent] - base) >>> 0);
      highest = Math.max(highest, (this.nexts[sent] - base) >>> 0);
    }
    const flight = ((highest - lowest) | 0) - (segment.flags & (SYN | FIN) ? 1 : 0) - peer.sackedBytes;
    segment.bytesInFlight = flight > 0 && flight < MAX_CREDIBLE_FLIGHT ? flight : 0;
    sender.bytesSincePush = (sender.didPush ? 0 : sender.bytesSincePush) + segment.length;
    sender.didPush = (segment.flags & PSH) !== 0;
    segment.bytesSincePush = sender.bytesSincePush;
  }

  /** For a sender that is no more. */
  release({ oldest, newest }: Sender): void {
    if (oldest === NONE) return;
    this.newer[newest] = this.vacant;
    this.vacant = oldest;
  }

  private liesAhead(sent: number, ack: number): boolean {
    return !isAfter(ack, this.seqs[sent]) && isAfter(this.nexts[sent], ack);
  }

  /** The first segment from `from` on that does not start before `seq`. */
  private firstFrom(from: number, seq: number): number {
    let sent = from;
    while (sent !== NONE && isBefore(this.seqs[sent], seq)) sent = this.newer[sent];
    return sent;
  }

  private allocate(): number {
    const sent = this.vacant;
    if (sent === NONE) return this.extend();
    this.vacant = this.newer[sent];
    return sent;
  }

  private extend(): number {
    const length = ++this.used;
    this.seqs = withRoom(this.seqs, length);
    this.nexts = withRoom(this.nexts, length);
    this.frames = withRoom(this.frames, length);
    this.times = withRoom(this.times, length);
    this.newer = withRoom(this.newer, length);
    return length - 1;
  }
}
