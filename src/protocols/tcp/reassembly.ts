// Hands a connection's bytes to the protocol on top, and joins the messages for which it asks to wait. As with
// Wireshark's default settings, segments are taken in the order of capture, unless the user has them sorted first.
import type { Packet } from '../kit/packet.ts';
import type { Plan } from '../kit/protocol.ts';
import { NOBODY, type Table } from '../kit/table.ts';
import { type Conversation, ONE_MORE_SEGMENT, type Transport, UNTIL_CLOSE } from '../kit/transport.ts';
import { BufferPool } from './buffer-pool.ts';
import { REASSEMBLED_IN, REASSEMBLY_FIELDS } from './fields.ts';
import { Message, NO_BYTES } from './message.ts';
import { Prefer } from './preferences.ts';
import { ReorderBuffer } from './reorder-buffer.ts';
import { FIN, Finding, RESENT, Segment, SYN } from './segment.ts';
import { isBefore } from './sequence.ts';

const MAX_MESSAGE_BYTES = 64 << 20;
/** What all unfinished messages may take. Beyond it the oldest are given up. */
const MAX_STREAM_MEMORY = 256 << 20;
/** Roughly what a message, or a part of one, costs beside its bytes. */
const OVERHEAD_BYTES = 100;
/** How many messages each end keeps track of, for segments that come late. */
const MESSAGES_KEPT = 64;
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
  low: Stream | undefined;
  high: Stream | undefined;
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
  private readonly conversation = (): Conversation => this.streams;

  constructor(private readonly plan: Plan) {
    this.packet = plan.packet;
    this.transport = plan.packet.transport;
    this.ports = plan.table('tcp.port');
    this.isShown = plan.wants(...REASSEMBLY_FIELDS);
    this.joins = plan.setting(Prefer.reassembly);
    this.sorts = this.joins && plan.setting(Prefer.sorting);
  }

  begin(segment: Segment, flow: number, serverPort: number, sourcePort: number, destinationPort: number): void {
    const { byFlow } = this;
    while (byFlow.length <= flow) byFlow.push(undefined);
    byFlow[flow] ??= new Streams();
    this.pool.advanceTo(segment.frame);
    this.segment = segment;
    this.origin = segment.frame;
    this.streams = byFlow[flow];
    this.serverPort = serverPort;
    this.transport.open(true, sourcePort, destinationPort, this.conversation);
    this.transport.side = segment.side;
    this.transport.closing = (segment.flags & FIN) !== 0;
  }

  /** `isSound` is false for a segment with a bad checksum. */
  take(bytes: Uint8Array, start: number, end: number, wireEnd: number, isSound: boolean): void {
    const { segment, packet } = this;
    if (start < end) {
      const seq = (segment.seq + (segment.flags & SYN ? 1 : 0)) | 0;
      const standsAlone = end < wireEnd || packet.quoted || packet.fragmented || !this.joins || !isSound;
      if (segment.findings & Finding.keepAlive) this.ports.passAsData(bytes, start, end);
      else if (standsAlone) this.handOn(bytes, start, end, wireEnd, false);
      else if (this.sorts) this.takeInTurn(seq, bytes, start, end);
      else this.takeWhole(seq, bytes, start, end, (segment.findings & RESENT) !== 0);
      if (!packet.quoted) this.streams.sentData |= 1 << segment.side;
    }
    if (segment.flags & FIN && !packet.quoted) this.close();
  }

  /** Drops all that is held for a connection. */
  forget(flow: number): void {
    const streams = this.byFlow[flow];
    if (!streams) return;
    this.byFlow[flow] = undefined;
    for (const stream of [streams.low, streams.high]) {
      this.memory -= stream?.reorder?.bytes ?? 0;
      for (let message = stream?.message; message; message = message.older) this.finish(message);
    }
  }

  private get stream(): Stream | undefined {
    return this.segment.side === 0 ? this.streams.low : this.streams.high;
  }

  private openStream(): Stream {
    const stream = this.stream ?? new Stream();
    if (this.segment.side === 0) this.streams.low = stream;
    else this.streams.high = stream;
    return stream;
  }

  private takeInTurn(seq: number, bytes: Uint8Array, start: number, end: number): void {
    const stream = this.openStream();
    stream.reorder ??= new ReorderBuffer(this.segment.firstSeq);
    const { reorder } = stream;
    const isRepeat = !reorder.isNews(seq, end - start);
    this.memory -= reorder.bytes;
    if (reorder.holdsBack(seq, this.origin, bytes.subarray(start, end))) this.showPiece(start, end);
    else this.takeWhole(seq, bytes, start, end, isRepeat);
    const isFull = this.memory + reorder.bytes > MAX_STREAM_MEMORY / 2;
    for (let held = reorder.next(isFull); held; held = reorder.next(isFull)) {
      this.origin = held.frame;
      this.takeWhole(held.seq, held.bytes, 0, held.bytes.length, false);
    }
    this.memory += reorder.bytes;
  }

  private takeWhole(first: number, bytes: Uint8Array, start: number, end: number, isResent: boolean): void {
    for (let at = start; at < end; ) {
      const seq = (first + at - start) | 0;
      const message = this.messageAt(seq);
      if (message) {
        at = this.extend(message, (seq - message.seq) | 0, bytes, at, end);
        continue;
      }
      // Resent bytes count as decoded already, unless they are the first captured.
      if (isResent && this.streams.sentData & (1 << this.segment.side)) this.showPiece(at, end);
      else {
        this.handOn(bytes, at, end, end, true);
        this.keepRest(seq - at, bytes, at, end);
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
    if (message.covered < message.length) return stop;
    const { bytes: whole, length } = message;
    this.handOn(whole, 0, length, length, true, message.progress);
    if (this.transport.waitFrom === 0) this.expect(message, length);
    else {
      this.complete(message);
      this.keepRest(message.seq, whole, 0, length);
    }
    return stop;
  }

  /** Starts a message with the bytes that the decoder left waiting, if any. `seqOfZero` is that of `bytes[0]`. */
  private keepRest(seqOfZero: number, bytes: Uint8Array, start: number, end: number): void {
    const { waitFrom } = this.transport;
    if (waitFrom < start || waitFrom > end) return;
    const stream = this.openStream();
    const message = new Message((seqOfZero + waitFrom) | 0, this.pool, this.isShown);
    this.expect(message, end - waitFrom);
    if (!stream.message) stream.finishedAt = message.seq;
    message.older = stream.message;
    stream.message = message;
    stream.unfinished++;
    if (++stream.count >= 2 * MESSAGES_KEPT) this.forgetOldest(stream, message);
    this.unfinished.set(message, stream);
    this.store(message, 0, bytes, waitFrom, end);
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

  /** One with a gap that the capture never filled is no loss to warn of: Wireshark has none of it either. */
  private forgetOldest(stream: Stream, newest: Message): void {
    let last = newest;
    for (let kept = 1; last.older && kept < MESSAGES_KEPT; kept++) last = last.older;
    for (let message = last.older; message; message = message.older) this.finish(message);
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
    const { passNotes } = this.packet;
    if (passNotes)
      for (const part of parts) if (part.frame !== frame) passNotes.note(REASSEMBLED_IN.name, part.frame, frame);
    this.finish(message);
  }

  private giveUp(message: Message): void {
    this.plan.undecoded('TCP segments beyond the reassembly limit', Math.max(message.segments, 1));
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
