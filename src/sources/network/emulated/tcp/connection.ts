import { IpProtocol } from '../../../../protocols/kit/registered-numbers.ts';
import { ACK, FIN, PSH, RST, SYN } from '../../../../protocols/tcp/segment.ts';
import type { Address } from '../address.ts';
import type { IpStack } from '../ip-stack.ts';
import { MTU, type PacketBuffer } from '../packet-buffer.ts';
import type { PortTable } from '../port-table.ts';
import { MILLISECOND, SECOND, Timer } from '../scheduler.ts';
import { CongestionControl, RetransmissionTimeout } from './congestion.ts';
import { OPTION_BYTES, Segment, WINDOW_SHIFT } from './segment.ts';
import { OutOfOrderQueue, SendQueue } from './streams.ts';

/** Applications read at once, so the window never shrinks. */
const RECEIVE_WINDOW = 0x2_0000;
const SYN_WINDOW = 64_240;
const DELAYED_ACK = 40 * MILLISECOND;
/** A connection that hears nothing for this long is reset, or leaves TIME-WAIT. */
const IDLE_TIMEOUT = 60 * SECOND;

/** RFC 9293, section 3.3.2. */
type State =
  | 'SYN-SENT'
  | 'SYN-RECEIVED'
  | 'ESTABLISHED'
  | 'FIN-WAIT-1'
  | 'FIN-WAIT-2'
  | 'CLOSING'
  | 'TIME-WAIT'
  | 'CLOSE-WAIT'
  | 'LAST-ACK'
  | 'CLOSED';
type Transitions = Readonly<Partial<Record<State, State>>>;

const ON_CLOSE: Transitions = { ESTABLISHED: 'FIN-WAIT-1', 'CLOSE-WAIT': 'LAST-ACK' };
const ON_FIN: Transitions = { ESTABLISHED: 'CLOSE-WAIT', 'FIN-WAIT-1': 'CLOSING', 'FIN-WAIT-2': 'TIME-WAIT' };
const ON_FIN_ACKED: Transitions = { 'FIN-WAIT-1': 'FIN-WAIT-2', CLOSING: 'TIME-WAIT', 'LAST-ACK': 'CLOSED' };

export interface Application {
  onOpen?(): void;
  onData(bytes: Buffer, start: number, end: number): void;
  /** Comes once, when the connection has ended, cleanly or not. */
  onEnd?(): void;
}

export interface Ends {
  readonly local: Address;
  readonly localPort: number;
  readonly remote: Address;
  readonly remotePort: number;
  readonly clientPort: number;
}

/** One end of a TCP connection. Positions count from each side's initial sequence number. */
export class Connection {
  private state: State = 'SYN-SENT';
  private readonly application: Application;
  private readonly header = new Segment();
  private readonly segmentSize: number;
  private readonly initialSequence: number;
  private readonly clockOffset: number;

  private readonly queue = new SendQueue();
  private readonly congestion: CongestionControl;
  private readonly timeout = new RetransmissionTimeout();
  private unacknowledged = 0;
  private sendNext = 0;
  private highestSent = 0;
  /** Where the FIN goes, once the application has closed. */
  private finAt = -1;
  private peerWindow = SYN_WINDOW;

  private readonly outOfOrder = new OutOfOrderQueue();
  private peerInitialSequence = 0;
  private receiveNext = 0;
  private acknowledged = 0;

  private readonly retransmission: Timer;
  private readonly delayedAck: Timer;
  private readonly expiry: Timer;

  constructor(
    private readonly host: IpStack,
    private readonly connections: PortTable<Connection>,
    private readonly ends: Ends,
    start: (connection: Connection) => Application,
  ) {
    this.header.sourcePort = ends.localPort;
    this.header.destinationPort = ends.remotePort;
    this.header.mss = MTU - (ends.remote.isIpv6 ? 60 : 40);
    this.segmentSize = this.header.mss - OPTION_BYTES;
    this.congestion = new CongestionControl(this.segmentSize);
    this.initialSequence = host.random.uint32();
    this.clockOffset = host.random.uint32();
    this.retransmission = new Timer(host.scheduler, () => this.onTimeout());
    this.delayedAck = new Timer(host.scheduler, () => this.sendAck());
    this.expiry = new Timer(host.scheduler, () => this.expire());
    this.application = start(this);
  }

  connect(): void {
    this.connections.set(this.ends.clientPort, this);
    this.expiry.start(IDLE_TIMEOUT);
    this.sendPending();
  }

  accept(syn: Segment): void {
    this.state = 'SYN-RECEIVED';
    this.synchronise(syn);
    this.connect();
  }

  write(...chunks: Uint8Array[]): void {
    if (this.finAt >= 0) return;
    for (const chunk of chunks) this.queue.add(chunk);
    this.sendPending();
  }

  close(): void {
    if (!ON_CLOSE[this.state]) return;
    this.follow(ON_CLOSE);
    this.finAt = this.queue.end;
    this.sendPending();
  }

  receive(segment: Segment, payload: PacketBuffer): void {
    if (segment.flags & RST) {
      this.enter('CLOSED');
      return;
    }
    if (segment.flags & SYN && this.state !== 'SYN-SENT') {
      // The peer has not seen the answer to its SYN.
      if (this.state === 'SYN-RECEIVED') this.sendSegment(0);
      else this.sendAck();
      return;
    }
    if (this.state === 'SYN-SENT') this.synchronise(segment);
    this.expiry.start(IDLE_TIMEOUT);
    const position = (segment.sequence - this.peerInitialSequence) >>> 0;
    const isBare = payload.length === 0 && !(segment.flags & FIN);
    if (position <= this.acknowledged) this.header.echo = segment.timestamp;
    this.takeAck(segment, isBare);
    if (!isBare) this.takeData(position, payload, (segment.flags & FIN) !== 0);
    this.sendPending();
  }

  private synchronise(syn: Segment): void {
    this.peerInitialSequence = syn.sequence;
    this.header.echo = syn.timestamp;
    this.receiveNext = 1;
  }

  private takeAck(segment: Segment, isBare: boolean): void {
    if (!(segment.flags & ACK)) return;
    const ack = (segment.acknowledgment - this.initialSequence) >>> 0;
    const gained = ack - this.unacknowledged;
    this.peerWindow = segment.flags & SYN ? segment.window : segment.window << WINDOW_SHIFT;
    if (gained <= 0) {
      const isDuplicate = gained === 0 && isBare && ack < this.highestSent;
      if (isDuplicate && this.congestion.onDuplicateAck(ack, this.highestSent)) this.sendSegment(ack);
      return;
    }
    this.unacknowledged = ack;
    this.sendNext = Math.max(this.sendNext, ack);
    this.queue.discardBefore(ack);
    this.timeout.measure(((this.clock() - segment.echo) >>> 0) * MILLISECOND);
    if (ack < this.highestSent) this.retransmission.start(this.timeout.value);
    else this.retransmission.stop();
    if (gained === ack) this.establish();
    else if (this.congestion.onNewAck(ack, gained)) this.sendSegment(ack);
    if (ack === this.finAt + 1) this.follow(ON_FIN_ACKED);
  }

  private establish(): void {
    const isActive = this.state === 'SYN-SENT';
    this.state = 'ESTABLISHED';
    if (isActive) this.sendAck();
    this.application.onOpen?.();
  }

  private takeData(position: number, payload: PacketBuffer, fin: boolean): void {
    const inOrder = position === this.receiveNext && this.outOfOrder.isEmpty;
    if (position > this.receiveNext) this.outOfOrder.hold(position, payload, fin);
    else this.deliver(position, payload.bytes, payload.start, payload.end, fin);
    for (let held = this.outOfOrder.take(this.receiveNext); held; held = this.outOfOrder.take(this.receiveNext)) {
      this.deliver(held.position, held.data, 0, held.data.length, held.fin);
    }
    // RFC 5681, section 4.2: only data that comes in order may wait for a second segment.
    const owed = this.receiveNext - this.acknowledged;
    if (inOrder && owed === 0) return;
    if (!inOrder || fin || owed > this.segmentSize) this.sendAck();
    else if (!this.delayedAck.running) this.delayedAck.start(DELAYED_ACK);
  }

  /** Hands the application whatever is new in a segment that has no gap before it. */
  private deliver(position: number, bytes: Buffer, start: number, end: number, fin: boolean): void {
    const from = start + this.receiveNext - position;
    if (from < end) {
      this.receiveNext += end - from;
      this.application.onData(bytes, from, end);
    }
    if (fin && from <= end) {
      this.receiveNext++;
      this.follow(ON_FIN);
      // Neither application has a use for a half-open connection.
      this.close();
    }
  }

  /** Sends as much as the windows allow. */
  private sendPending(): void {
    const end = this.finAt < 0 ? this.queue.end : this.finAt + 1;
    const limit = this.unacknowledged + Math.min(this.congestion.window, this.peerWindow);
    while (this.sendNext < end && Math.min(this.sendNext + this.segmentSize, end) <= limit) {
      this.sendNext = this.sendSegment(this.sendNext);
      this.highestSent = Math.max(this.highestSent, this.sendNext);
    }
  }

  /** Sends the SYN, data or FIN that starts at `position`, and gives the position after it. */
  private sendSegment(position: number): number {
    const packet = this.host.allocate();
    if (!this.retransmission.running) this.retransmission.start(this.timeout.value);
    if (position === 0 || position === this.finAt) {
      const flag = position === 0 ? SYN : FIN;
      this.transmit(packet, position, this.state === 'SYN-SENT' ? flag : flag | ACK);
      return position + 1;
    }
    const end = Math.min(position + this.segmentSize, this.queue.end);
    this.queue.copy(position, end, packet);
    this.transmit(packet, position, end === this.queue.end ? ACK | PSH : ACK);
    return end;
  }

  private sendAck(): void {
    this.transmit(this.host.allocate(), this.highestSent, ACK);
  }

  private transmit(packet: PacketBuffer, position: number, flags: number): void {
    const { header } = this;
    header.sequence = this.initialSequence + position;
    header.acknowledgment = this.peerInitialSequence + this.receiveNext;
    header.flags = flags;
    header.window = flags & SYN ? SYN_WINDOW : RECEIVE_WINDOW >> WINDOW_SHIFT;
    header.timestamp = this.clock();
    header.write(packet.route(this.ends.local, this.ends.remote));
    this.acknowledged = this.receiveNext;
    this.delayedAck.stop();
    this.host.sendIp(packet, IpProtocol.tcp);
  }

  /** The timestamp option's clock. */
  private clock(): number {
    return (this.clockOffset + Math.floor(this.host.scheduler.now / MILLISECOND)) >>> 0;
  }

  private onTimeout(): void {
    this.timeout.backOff();
    this.congestion.onLoss(this.unacknowledged, this.highestSent);
    this.sendNext = this.unacknowledged;
    this.sendPending();
  }

  private expire(): void {
    const isSilent = this.state === 'TIME-WAIT' || this.unacknowledged === 0;
    if (!isSilent) this.transmit(this.host.allocate(), this.highestSent, RST | ACK);
    this.enter('CLOSED');
  }

  private follow(transitions: Transitions): void {
    const next = transitions[this.state];
    if (next) this.enter(next);
  }

  private enter(state: State): void {
    const hadEnded = this.state === 'TIME-WAIT';
    this.state = state;
    if (state === 'CLOSED') {
      for (const timer of [this.retransmission, this.delayedAck, this.expiry]) timer.stop();
      this.connections.delete(this.ends.clientPort);
    }
    if (!hadEnded && (state === 'CLOSED' || state === 'TIME-WAIT')) this.application.onEnd?.();
  }
}
