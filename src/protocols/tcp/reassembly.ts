// Hands a connection's bytes to the protocol on top, and joins the messages for which it asks to wait. As with
// Wireshark's default settings, segments are taken in the order of capture, and are not sorted first.
import type { Packet } from '../kit/packet.ts';
import type { Plan } from '../kit/protocol.ts';
import { NOBODY, type Table } from '../kit/table.ts';
import { ONE_MORE_SEGMENT, type Transport, UNTIL_CLOSE } from '../kit/transport.ts';
import { BufferPool } from './buffer-pool.ts';
import { Connection, type Sender } from './connection.ts';
import { REASSEMBLY_FIELDS } from './fields.ts';
import { Message, NO_BYTES } from './message.ts';
import { FIN, Finding, RESENT, Segment, SYN } from './segment.ts';

const MAX_MESSAGE_BYTES = 64 << 20;
/** What all unfinished messages may take. Beyond it the oldest are given up. */
const MAX_STREAM_MEMORY = 256 << 20;
/** Roughly what a message, or a part of one, costs beside its bytes. */
const OVERHEAD_BYTES = 100;
/** How many messages each end keeps track of, for segments that come late. */
const MESSAGES_KEPT = 64;
const OPEN_ENDED = 1 << 30;

/** A Buffer's own `subarray` is several times slower. */
const view = ({ buffer, byteOffset }: Uint8Array, start: number, end: number): Uint8Array =>
  new Uint8Array(buffer, byteOffset + start, end - start);

const costOf = ({ bytes, parts }: Message): number => bytes.length + OVERHEAD_BYTES * parts.length;

export class Reassembly {
  private readonly packet: Packet;
  private readonly transport: Transport;
  private readonly ports: Table;
  /** Oldest first. */
  private readonly unfinished = new Set<Message>();
  private memory = 0;
  private readonly pool = new BufferPool();
  /** Whether the segment's `pieces` and `reassembled` will be read. */
  private readonly isShown: boolean;
  // The segment in hand.
  private segment = new Segment();
  private connection = new Connection(0, 0, 0);
  private sender: Sender = this.connection.sender(0);
  private readonly conversation = (): Connection => this.connection;

  constructor(private readonly plan: Plan) {
    this.packet = plan.packet;
    this.transport = plan.packet.transport;
    this.ports = plan.table('tcp.port');
    this.isShown = plan.wants(...REASSEMBLY_FIELDS);
  }

  begin(segment: Segment, connection: Connection, side: number, sourcePort: number, destinationPort: number): void {
    this.pool.advanceTo(segment.frame);
    this.segment = segment;
    this.connection = connection;
    this.sender = connection.sender(side);
    this.transport.open(true, sourcePort, destinationPort, this.conversation);
    this.transport.side = side;
    this.transport.closing = (segment.flags & FIN) !== 0;
  }

  take(bytes: Uint8Array, start: number, end: number, wireEnd: number): void {
    const { segment, sender, packet } = this;
    if (start < end) {
      if (segment.findings & Finding.keepAlive) this.ports.passAsData(bytes, start, end);
      else if (end < wireEnd || packet.quoted || packet.fragmented) this.handOn(bytes, start, end, wireEnd, false);
      else this.takeWhole(bytes, start, end);
      if (!packet.quoted) sender.hasSentData = true;
    }
    if (segment.flags & FIN && !packet.quoted) this.close();
  }

  private takeWhole(bytes: Uint8Array, start: number, end: number): void {
    const first = this.segment.seq + (this.segment.flags & SYN ? 1 : 0);
    for (let at = start; at < end; ) {
      const seq = (first + at - start) | 0;
      const message = this.messageAt(seq);
      if (!message) {
        this.takeFresh(seq, bytes, at, end);
        return;
      }
      at = this.extend(message, (seq - message.seq) | 0, bytes, at, end);
    }
  }

  /** Bytes that belong to no earlier message. Resent ones count as decoded already, unless they are the first captured. */
  private takeFresh(seq: number, bytes: Uint8Array, start: number, end: number): void {
    if (this.segment.findings & RESENT && this.sender.hasSentData) this.showPiece(start, end);
    else {
      this.handOn(bytes, start, end, end, true);
      this.keepRest(seq - start, bytes, start, end);
    }
  }

  /** The message that this byte continues or repeats. */
  private messageAt(seq: number): Message | undefined {
    let { message } = this.sender;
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

    if (message.isFinished || !this.store(message, offset, view(bytes, start, stop))) return stop;
    if (message.covered < message.length) return stop;
    const { bytes: whole, length } = message;
    this.handOn(whole, 0, length, length, true);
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
    const message = new Message((seqOfZero + waitFrom) | 0, this.pool);
    this.expect(message, end - waitFrom);
    message.older = this.sender.message;
    this.sender.message = message;
    this.forgetOldest(message);
    this.unfinished.add(message);
    this.store(message, 0, view(bytes, waitFrom, end));
    if (bytes === this.packet.frame.bytes) this.showPiece(waitFrom, end);
  }

  private expect(message: Message, present: number): void {
    const { waitLength } = this.transport;
    message.takesNextSegment = waitLength === ONE_MORE_SEGMENT;
    message.endsAtClose = waitLength === UNTIL_CLOSE;
    message.length = message.endsAtClose ? OPEN_ENDED : Math.min(present + Math.max(waitLength, 1), OPEN_ENDED);
  }

  private close(): void {
    const message = this.sender.message;
    if (!message?.endsAtClose || message.isFinished) return;
    const { seq, length, frame } = this.segment;
    const end = (seq + length - message.seq) | 0;
    if (message.covered !== end) return;
    if (length === 0) message.add(frame, end, NO_BYTES);
    this.memory += length === 0 ? OVERHEAD_BYTES : 0;
    message.length = end;

    this.handOn(message.bytes, 0, end, end, false);
    this.complete(message);
  }

  /** The server's port decides first, then the lower one. */
  private handOn(bytes: Uint8Array, start: number, end: number, wireEnd: number, canWait: boolean): void {
    const { transport, connection, ports } = this;
    transport.canWait = canWait;
    transport.waitFrom = -1;

    if (ports.offer(connection.taker, bytes, start, end, wireEnd)) return;
    const { sourcePort, destinationPort } = transport;
    const first = connection.serverPort >= 0 ? connection.serverPort : Math.min(sourcePort, destinationPort);
    const taker = ports.passByPorts(first, sourcePort + destinationPort - first, bytes, start, end, wireEnd);
    if (taker !== NOBODY && !this.packet.quoted) connection.taker = taker;
  }

  /** False if the message is too long, and was given up. */
  private store(message: Message, offset: number, data: Uint8Array): boolean {
    if (offset + data.length > MAX_MESSAGE_BYTES) {
      this.giveUp(message);
      return false;
    }
    this.memory -= costOf(message);
    message.add(this.segment.frame, offset, data);
    this.memory += costOf(message);
    if (this.memory <= MAX_STREAM_MEMORY) return true;
    for (const oldest of this.unfinished) {
      if (this.memory <= MAX_STREAM_MEMORY * 0.75) break;
      this.giveUp(oldest);
    }
    return !message.isFinished;
  }

  /** One with a gap that the capture never filled is no loss to warn of: Wireshark has none of it either. */
  private forgetOldest(newest: Message): void {
    let last = newest;
    for (let kept = 1; last.older && kept < MESSAGES_KEPT; kept++) last = last.older;
    if (last.older && !last.older.isFinished) this.finish(last.older);
    last.older = undefined;
  }

  private showPiece(start: number, end: number): void {
    if (this.isShown) this.segment.pieces.push(start, end);
  }

  private complete(message: Message): void {
    const { bytes, length, parts } = message;
    if (this.isShown) this.segment.reassembled.push({ bytes, length, parts });
    this.finish(message);
  }

  private giveUp(message: Message): void {
    this.plan.undecoded('TCP segments beyond the reassembly limit', Math.max(message.parts.length, 1));
    this.finish(message);
  }

  private finish(message: Message): void {
    this.unfinished.delete(message);
    this.memory -= costOf(message);
    message.finish();
  }
}
