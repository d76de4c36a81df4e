// Hands a connection's bytes to the protocol on top, and joins the messages for which it asks to wait. As with
// Wireshark's default settings, segments are taken in the order of capture, unless the user has them sorted first.
import { type BlindSpot, LEFTOVERS, UNFINISHED } from '../kit/blind-spots.ts';
import type { Packet } from '../kit/packet.ts';
import type { Plan } from '../kit/protocol.ts';
import { NOBODY, type Table } from '../kit/table.ts';
import { type Conversation, ONE_MORE_SEGMENT, type Transport, UNTIL_CLOSE } from '../kit/transport.ts';
import { BufferPool } from './buffer-pool.ts';
import { REASSEMBLED_IN, REASSEMBLY_FIELDS } from './fields.ts';
import { Gaps, isGap, Loss } from './gaps.ts';
import { Message, NO_BYTES } from './message.ts';
import { Prefer } from './preferences.ts';
import { ReorderBuffer } from './reorder-buffer.ts';
import { ACK, FIN, Finding, RESENT, Segment, SYN } from './segment.ts';
import type { Sender } from './sender.ts';
import { isBefore } from './sequence.ts';

const MAX_MESSAGE_BYTES = 64 << 20;
/** What all unfinished messages may take. Beyond it the oldest are given up. */
const MAX_STREAM_MEMORY = 256 << 20;
/** Roughly what a message, or a part of one, costs beside its bytes. */
const OVERHEAD_BYTES = 100;
/** How many messages each end keeps track of, for segments that come late. */
const MESSAGES_KEPT = 64;
const SHOW_STARTS = `with ${Prefer.reassembly.name} set to FALSE, a message counts from its start`;
const OPEN_ENDED = 1 << 30;

const costOf = ({ bytes, parts }: Message): number => bytes.length + OVERHEAD_BYTES * parts.length;

/** What one end of a connection has sent. */
class Stream {
  /** The latest messages that span segments, in a list from the newest. */
  message: Message | undefined;
  count = 0;
  /** No finished message goes on beyond this. */
  finishedAt = 0;
  unfinished = 0;
  reorder: ReorderBuffer | undefined;
  gaps: Gaps | undefined;
  /** The segments that came too late to be decoded. */
  misordered = 0;

  get mayLack(): boolean {
    return this.gaps !== undefined || this.reorder !== undefined || this.unfinished + this.misordered > 0;
  }
}

/** Only a connection with a payload has this. */
class Streams implements Conversation {
  state: unknown;
  stateOwner: number | undefined;
  onClose: (() => void) | undefined;
  /** The protocol that took this connection's payload, which is then offered the rest first. */
  taker = NOBODY;
  /** A bit for each side. */
  sentData = 0;
  /** The same for each side of which nothing had been captured when its data was acknowledged. */
  unheard = 0;
  low: Stream | undefined;
  high: Stream | undefined;

  get mayLack(): boolean {
    return this.unheard !== 0 || this.low?.mayLack === true || this.high?.mayLack === true;
  }

  open(side: number): Stream {
    const stream = (side === 0 ? this.low : this.high) ?? new Stream();
    if (side === 0) this.low = stream;
    else this.high = stream;
    return stream;
  }
}

export class Reassembly {
  private readonly packet: Packet;
  private readonly transport: Transport;
  private readonly ports: Table;
  private readonly byFlow: (Streams | undefined)[] = [];
  /** Oldest first. */
  private readonly unfinished = new Map<Message, Stream>();
  private memory = 0;
  private readonly pool = new BufferPool();
  /** Whether the segment's `pieces` and `reassembled` will be read. */
  private readonly isShown: boolean;
  private readonly joins: boolean;
  private readonly sorts: boolean;
  // The segment in hand.
  private segment = new Segment();
  private streams = new Streams();
  private serverPort = -1;
  /** The frame that brought the bytes in hand, which is an earlier one if they were held back. */
  private origin = 0;
  private fillsGap = false;
  private readonly conversation = (): Conversation => this.streams;

  constructor(plan: Plan) {
    this.packet = plan.packet;
    this.transport = plan.packet.transport;
    this.ports = plan.table('tcp.port');
    this.isShown = plan.wants(...REASSEMBLY_FIELDS);
    this.joins = plan.setting(Prefer.reassembly);
    this.sorts = this.joins && plan.setting(Prefer.sorting);
    plan.atEnd(() => {
      for (const streams of this.byFlow) if (streams?.mayLack) this.reportLosses(streams, true);
    });
  }

  begin(segment: Segment, flow: number, serverPort: number): void {
    this.pool.advanceTo(segment.frame);
    this.segment = segment;
    this.origin = segment.frame;
    this.streams = this.streamsOf(flow);
    this.serverPort = serverPort;
    this.transport.open(true, segment.sourcePort, segment.destinationPort, this.conversation);
    this.transport.side = segment.side;
    this.transport.closing = (segment.flags & FIN) !== 0;
  }

  /** `isSound` is false for a segment with a bad checksum. */
  take(bytes: Uint8Array, start: number, end: number, wireEnd: number, isSound: boolean): void {
    const { segment, packet } = this;
    if (start < end) {
      const seq = (segment.seq + (segment.flags & SYN ? 1 : 0)) | 0;
      const standsAlone = end < wireEnd || packet.quoted || packet.fragmented || !this.joins || !isSound;
      this.fillsGap = segment.findings !== 0 && this.stream?.gaps?.fill(seq, (seq + (wireEnd - start)) | 0) === true;
      if (segment.findings & Finding.keepAlive) this.ports.passAsData(bytes, start, end);
      else if (standsAlone) this.handOn(bytes, start, end, wireEnd, false);
      else if (this.sorts) this.takeInTurn(seq, bytes, start, end);
      else this.takeWhole(seq, bytes, start, end, (segment.findings & RESENT) !== 0);
      if (!packet.quoted) this.streams.sentData |= 1 << segment.side;
    }
    if (segment.flags & FIN && !packet.quoted) this.close();
  }

  /** Learns from the analysis what the capture lacks. `expected` is where the sender had got to before this segment. */
  noteGaps(flow: number, { findings, flags, side, seq, ack, firstSeq }: Segment, expected: number, peer: Sender): void {
    if (findings & Finding.lostSegment) this.addGap(flow, side, expected, seq);
    // In a trace without the handshake, the request's acknowledgement tells where the answer starts.
    if (expected === 0 && this.byFlow[flow]?.sentData) this.addGap(flow, side, firstSeq, seq);
    if (findings & Finding.ackLostSegment) this.addGap(flow, 1 - side, peer.next, ack);
    if (peer.next === 0 && flags & ACK && isGap(peer.base + 1, ack)) this.streamsOf(flow).unheard |= 1 << (1 - side);
  }

  /** Drops all that is held for a connection. */
  forget(flow: number): void {
    const streams = this.byFlow[flow];
    if (!streams) return;
    this.byFlow[flow] = undefined;
    if (streams.mayLack) this.reportLosses(streams, false);
    for (const stream of [streams.low, streams.high]) {
      this.memory -= stream?.reorder?.bytes ?? 0;
      for (let message = stream?.message; message; message = message.older) this.finish(message);
    }
  }

  private addGap(flow: number, side: number, from: number, to: number): void {
    if (!isGap(from, to)) return;
    const stream = this.streamsOf(flow).open(side);
    stream.gaps ??= new Gaps();
    stream.gaps.add(from, to);
  }

  private streamsOf(flow: number): Streams {
    const { byFlow } = this;
    while (byFlow.length <= flow) byFlow.push(undefined);
    byFlow[flow] ??= new Streams();
    return byFlow[flow];
  }

  /** A kind of loss, as it concerns the protocol that a connection carries. */
  private spot(loss: BlindSpot, { taker, sentData }: Streams): BlindSpot {
    if (taker !== NOBODY) return { ...loss, protocols: [this.packet.protocols[taker].name] };
    return sentData === 0 ? { ...loss, tables: ['tcp.port'] } : { ...loss, protocols: LEFTOVERS };
  }

  private reportLosses(streams: Streams, isAtEnd: boolean): void {
    const count = (loss: BlindSpot, times: number): void => {
      if (times > 0) this.packet.blindSpots.count(this.spot(loss, streams), times);
    };
    count(Loss.direction, streams.unheard & ~streams.sentData ? 1 : 0);
    for (const [side, stream] of [streams.low, streams.high].entries()) {
      if (!stream) continue;
      const { gaps, reorder, misordered } = stream;
      count(Loss.gap, gaps?.count ?? 0);
      count(Loss.order, misordered);
      count(Loss.late, this.sorts ? 0 : (gaps?.fills ?? 0));
      count(Loss.held, reorder?.segments ?? 0);
      for (let message = stream.message; message; message = message.older) {
        if (message.isFinished) continue;
        // It waits for bytes that are in a gap, or that came before it began.
        if (gaps && !isBefore(gaps.end, message.seq + message.covered)) count(Loss.order, gaps.count > 0 ? 0 : 1);
        else if (isAtEnd) this.showStart(streams, side, message);
        else count(UNFINISHED, 1);
      }
    }
  }

  /** Decodes what there is of a message, which may be enough to tell that nobody asks for it. */
  private showStart(streams: Streams, side: number, { bytes, covered, kept }: Message): void {
    const { packet, transport } = this;
    const end = Math.min(covered, kept);
    this.streams = streams;
    transport.open(true, 0, 0, this.conversation);
    transport.side = side;
    transport.progress = undefined;
    packet.depth = 0;
    this.ports.offer(streams.taker, bytes, 0, end, end + 1);
    // The start of a TLS record is of no use.
    const advice = packet.protocols[streams.taker].name === 'tls' ? undefined : SHOW_STARTS;
    if (packet.depth > 0) packet.blindSpots.unfinished(this.spot({ ...UNFINISHED, advice }, streams));
  }

  private get stream(): Stream | undefined {
    return this.segment.side === 0 ? this.streams.low : this.streams.high;
  }

  private takeInTurn(seq: number, bytes: Uint8Array, start: number, end: number): void {
    const stream = this.streams.open(this.segment.side);
    stream.reorder ??= new ReorderBuffer(this.segment.firstSeq);
    const { reorder } = stream;
    const isRepeat = !reorder.isNews(seq, end - start);
    this.memory -= reorder.bytes;
    if (reorder.holdsBack(seq, this.origin, bytes.subarray(start, end))) this.showPiece(start, end);
    else this.takeWhole(seq, bytes, start, end, isRepeat);
    const isFull = this.memory + reorder.bytes > MAX_STREAM_MEMORY / 2;
    for (let held = reorder.next(isFull); held; held = reorder.next(isFull)) {
      this.origin = held.frame;
      this.packet.pieces?.joinedFrom.push(held.frame);
      this.takeWhole(held.seq, held.bytes, 0, held.bytes.length, false);
    }
    this.memory += reorder.bytes;
    if (reorder.segments > 0) this.markPart();
  }

  private takeWhole(first: number, bytes: Uint8Array, start: number, end: number, isResent: boolean): void {
    for (let at = start; at < end; ) {
      const seq = (first + (at - start)) | 0;
      const message = this.messageAt(seq);
      if (message) {
        at = this.extend(message, (seq - message.seq) | 0, bytes, at, end);
        continue;
      }
      // Resent bytes count as decoded already, unless they are the first captured.
      if (isResent && this.streams.sentData & (1 << this.segment.side)) {
        this.showPiece(at, end);
        if (this.fillsGap) this.streams.open(this.segment.side).misordered++;
        else if (isBefore(seq, this.segment.firstSeq))
          this.packet.blindSpots.count(this.spot(Loss.early, this.streams));
      } else {
        this.handOn(bytes, at, end, end, true);
        this.keepRest((seq - at) | 0, bytes, at, end);
      }
      return;
    }
  }

  /** The message that this byte continues or repeats. */
  private messageAt(seq: number): Message | undefined {
    const { stream } = this;
    if (!stream || (stream.unfinished === 0 && !isBefore(seq, stream.finishedAt))) return undefined;
    let { message } = stream;
    while (message && !message.holds(seq)) message = message.older;
    return message;
  }

  /** Adds what belongs to the message, hands it on if it is then whole, and gives where the rest of the bytes start. */
  private extend(message: Message, offset: number, bytes: Uint8Array, start: number, end: number): number {
    if (offset === 0 && end - start <= message.length) {
      this.showPiece(start, end);
      return end;
    }
    if (message.takesNextSegment && offset + end - start >= message.length) {
      message.length = offset + end - start;
      message.takesNextSegment = false;
    }
    const stop = Math.min(end, start + message.length - offset);
    this.showPiece(start, stop);

    if (message.isFinished || !this.store(message, offset, bytes, start, stop)) return stop;
    if (message.covered < message.length) {
      this.markPart();
      return stop;
    }
    const { bytes: whole, length } = message;
    this.handOn(whole, 0, length, length, true, message.progress);
    if (this.transport.waitFrom === 0) {
      this.expect(message, length);
      this.markPart();
    } else {
      this.complete(message);
      this.keepRest(message.seq, whole, 0, length);
    }
    return stop;
  }

  private markPart(): void {
    if (this.packet.pieces) this.packet.pieces.isPart = true;
  }

  /** Starts a message with the bytes that the decoder left waiting, if any. `seqOfZero` is that of `bytes[0]`. */
  private keepRest(seqOfZero: number, bytes: Uint8Array, start: number, end: number): void {
    const { waitFrom } = this.transport;
    if (waitFrom < start || waitFrom > end) return;
    const stream = this.streams.open(this.segment.side);
    const message = new Message(
      (seqOfZero + waitFrom) | 0,
      this.pool,
      this.isShown || this.packet.pieces !== undefined,
    );
    this.expect(message, end - waitFrom);
    if (!stream.message) stream.finishedAt = message.seq;
    message.older = stream.message;
    stream.message = message;
    stream.unfinished++;
    if (++stream.count >= 2 * MESSAGES_KEPT) this.forgetOldest(stream, message);
    this.unfinished.set(message, stream);
    this.store(message, 0, bytes, waitFrom, end);
    this.markPart();
    if (bytes === this.packet.frame.bytes) this.showPiece(waitFrom, end);
  }

  private expect(message: Message, present: number): void {
    const { waitLength, waitKept, waitProgress } = this.transport;
    message.takesNextSegment = waitLength === ONE_MORE_SEGMENT;
    message.endsAtClose = waitLength === UNTIL_CLOSE;
    message.length = message.endsAtClose ? OPEN_ENDED : Math.min(present + Math.max(waitLength, 1), OPEN_ENDED);
    message.kept = this.isShown || waitKept < 0 ? OPEN_ENDED : waitKept;
    message.progress = waitProgress;
  }

  private close(): void {
    this.streams.onClose?.();
    const message = this.stream?.message;
    if (!message?.endsAtClose || message.isFinished) return;
    const { seq, length } = this.segment;
    const end = (seq + length - message.seq) | 0;
    if (message.covered !== end || (length === 0 && !this.store(message, end, NO_BYTES, 0, 0))) return;
    message.length = end;
    this.handOn(message.bytes, 0, end, end, false, message.progress);
    this.complete(message);
  }

  /** The server's port decides first, then the lower one. */
  private handOn(
    bytes: Uint8Array,
    start: number,
    end: number,
    wireEnd: number,
    canWait: boolean,
    progress?: unknown,
  ): void {
    const { transport, streams, ports } = this;
    transport.canWait = canWait;
    transport.waitFrom = -1;
    transport.progress = progress;

    if (ports.offer(streams.taker, bytes, start, end, wireEnd)) return;
    const { sourcePort, destinationPort } = transport;
    const first = this.serverPort >= 0 ? this.serverPort : Math.min(sourcePort, destinationPort);
    const taker = ports.passByPorts(first, sourcePort + destinationPort - first, bytes, start, end, wireEnd);
    if (taker !== NOBODY && !this.packet.quoted) streams.taker = taker;
  }

  /** False if the message is too long, and was given up. */
  private store(message: Message, offset: number, bytes: Uint8Array, start: number, end: number): boolean {
    const stop = offset + end - start;
    if (Math.min(stop, message.kept) > MAX_MESSAGE_BYTES || stop >= OPEN_ENDED) {
      this.giveUp(message);
      return false;
    }
    this.memory -= costOf(message);
    message.add(this.origin, offset, bytes, start, end);
    this.memory += costOf(message);
    if (this.memory <= MAX_STREAM_MEMORY) return true;
    for (const oldest of this.unfinished.keys()) {
      if (this.memory <= MAX_STREAM_MEMORY * 0.75) break;
      this.giveUp(oldest);
    }
    return !message.isFinished;
  }

  private forgetOldest(stream: Stream, newest: Message): void {
    let last = newest;
    for (let kept = 1; last.older && kept < MESSAGES_KEPT; kept++) last = last.older;
    for (let message = last.older; message; message = message.older) {
      if (!message.isFinished && !stream.gaps?.count) stream.misordered++;
      this.finish(message);
    }
    last.older = undefined;
    stream.count = MESSAGES_KEPT;
  }

  private showPiece(start: number, end: number): void {
    if (this.isShown && this.origin === this.segment.frame) this.segment.pieces.push(start, end);
  }

  private complete(message: Message): void {
    const { bytes, length, parts } = message;
    const { frame, reassembled } = this.segment;
    if (this.isShown) reassembled.push({ bytes, length, parts });
    const { passNotes, pieces } = this.packet;
    if (passNotes) passNotes.hasJoins = true;
    for (const part of parts) {
      if (part.frame === frame) continue;
      passNotes?.note(REASSEMBLED_IN.name, part.frame, frame);
      pieces?.joinedFrom.push(part.frame);
    }
    this.finish(message);
  }

  private giveUp(message: Message): void {
    this.packet.blindSpots.count({ ...Loss.limit, tables: ['tcp.port'] }, Math.max(message.segments, 1));
    this.finish(message);
  }

  private finish(message: Message): void {
    const stream = this.unfinished.get(message);
    if (!stream) return;
    const end = (message.seq + message.length) | 0;
    if (isBefore(stream.finishedAt, end)) stream.finishedAt = end;
    stream.unfinished--;
    this.unfinished.delete(message);
    this.memory -= costOf(message);
    message.finish();
  }
}
