// What is remembered of each TCP connection, and which connection a segment belongs to.
import type { Frame } from '../../capfile/frame.ts';
import { FlowTable } from '../kit/flow-table.ts';
import type { Packet } from '../kit/packet.ts';
import type { Plan } from '../kit/protocol.ts';
import { RecordStore, type Stored } from '../kit/record-store.ts';
import { nanosecondsSince } from '../kit/time.ts';
import { Flights } from './flight.ts';
import { ACK, ECN_BITS, FIN, Finding, NO_SCALE, RST, type Segment, SYN, UNKNOWN_SCALE } from './segment.ts';
import { FLIGHT_LAYOUT, SENDER_LAYOUT, Sender } from './sender.ts';

/** The bits of `tcp.completeness`. */
export const Seen = { syn: 1, synAck: 2, ack: 4, data: 8, fin: 16, rst: 32 } as const;

/** More bits of a connection's history. `closedFirst` is shifted left by the side that did. */
export const Noted = { offeredAccurateEcn: 1, tookAccurateEcn: 2, fastOpenData: 4, closedFirst: 8 } as const;
/** The values of AE, CWR and ECE with which a SYN-ACK takes up Accurate ECN, as a set of bits (RFC 9768). */
const ACCURATE_ECN_ANSWERS = (1 << 0b010) | (1 << 0b011) | (1 << 0b100) | (1 << 0b110);

export class Connection {
  stream = 0;
  /** The connection's times count from this second. */
  firstSecond = Number.NaN;
  first = 0;
  /** The port that a SYN was sent to, or -1. */
  serverPort = -1;
  packets = 0;
  completeness = 0;
  noted = 0;
  latest = Number.NaN;
  synTime = Number.NaN;
  initialRtt = Number.NaN;
  readonly low = new Sender();
  readonly high = new Sender();

  sender(side: number): Sender {
    return side === 0 ? this.low : this.high;
  }

  /** Counts a segment, and tells it where in the connection it stands. */
  count(segment: Segment, frame: Frame, side: number): void {
    segment.frame = frame.number;
    segment.time = nanosecondsSince(this.firstSecond, frame);
    segment.stream = this.stream;
    segment.side = side;
    segment.packetNumber = ++this.packets;
    segment.completeness = this.completeness;
    segment.noted = this.noted;
    segment.sinceFirst = segment.time - this.first;
    segment.sincePrevious = segment.time - this.latest;
    segment.windowShift = this.sender(side).windowShift;
    this.latest = segment.time;
  }

  /** Learns what a segment tells of the connection's start and end. */
  follow(segment: Segment, side: number): void {
    const { flags, time } = segment;
    const sender = this.sender(side);
    const peer = this.sender(1 - side);
    segment.isRepeatedSyn = (flags & (SYN | ACK)) === SYN && sender.hasBase;
    this.setBases(segment, sender, peer);
    if (flags & SYN) {
      this.shakeHands(segment, sender, peer);
      this.serverPort = flags & ACK ? segment.sourcePort : segment.destinationPort;
    } else if (flags & ACK && Number.isNaN(this.initialRtt)) this.initialRtt = time - this.synTime;
    if (flags & FIN && this.noted < Noted.closedFirst) this.noted |= Noted.closedFirst << side;
    segment.initialRtt = this.initialRtt;
    this.completeness |= progress(segment);
  }

  private shakeHands(segment: Segment, sender: Sender, peer: Sender): void {
    const { flags, offeredShift } = segment;
    // RFC 7323: windows are scaled only if both SYNs offer it.
    if (offeredShift >= 0) sender.windowShift = offeredShift;
    const isRefused = sender.windowShift === UNKNOWN_SCALE || (flags & ACK && peer.windowShift === NO_SCALE);
    if (isRefused && segment.isHeaderWhole) sender.windowShift = peer.windowShift = NO_SCALE;
    const ecn = (flags & ECN_BITS) >> 6;
    if (flags & ACK) {
      if ((ACCURATE_ECN_ANSWERS >> ecn) & 1) this.noted |= Noted.tookAccurateEcn;
      return;
    }
    this.synTime = segment.time;
    this.noted &= ~Noted.offeredAccurateEcn;
    if (ecn === 0b111) this.noted |= Noted.offeredAccurateEcn;
    if (segment.length > 0) this.noted |= Noted.fastOpenData;
  }

  private setBases(segment: Segment, sender: Sender, peer: Sender): void {
    if (!sender.hasBase) {
      sender.hasBase = true;
      sender.base = segment.flags & SYN ? segment.seq : (segment.seq - 1) | 0;
    }
    if (!peer.hasBase && segment.flags & ACK) {
      peer.hasBase = true;
      peer.base = (segment.ack - 1) | 0;
    }
    segment.seqBase = sender.base;
    segment.ackBase = segment.peerBase = peer.base;
    segment.firstSeq = (sender.base + 1) | 0;
  }
}

const OWN_LAYOUT = {
  stream: 'Uint32',
  firstSecond: 'Float64',
  first: 'Int32',
  serverPort: 'Int32',
  packets: 'Uint32',
  completeness: 'Uint8',
  noted: 'Uint8',
  latest: 'Float64',
  synTime: 'Float64',
  initialRtt: 'Float64',
} as const satisfies Partial<Record<keyof Connection, Stored>>;

function progress({ flags, length, isRepeatedSyn }: Segment): number {
  let seen = 0;
  if (flags & SYN) seen = (flags & ACK ? Seen.synAck : isRepeatedSyn ? 0 : Seen.syn) | (length > 0 ? Seen.data : 0);
  else if (flags & ACK) seen = (length > 0 ? Seen.data : Seen.ack) | (flags & FIN ? Seen.fin : 0);
  return seen | (flags & RST ? Seen.rst : 0);
}

/** The current connection between each pair of sockets. */
export class Connections {
  /** Of the segment last looked up: its pair of sockets, and which end sent it. */
  flow = 0;
  side = 0;
  readonly flights = new Flights();
  private readonly flows: FlowTable;
  private readonly records: RecordStore<Connection>;
  private streams = 0;

  /** `ended` is told of each flow whose connection is forgotten, or replaced by a new one. */
  constructor(
    plan: Plan,
    measuresFlight: boolean,
    private readonly ended: (flow: number) => void,
  ) {
    const sender = Object.entries({ ...SENDER_LAYOUT, ...(measuresFlight && FLIGHT_LAYOUT) });
    const senders = ['low', 'high'].flatMap((end) => sender.map(([name, stored]) => [`${end}.${name}`, stored]));
    this.records = new RecordStore(() => new Connection(), { ...OWN_LAYOUT, ...Object.fromEntries(senders) });
    this.flows = new FlowTable(plan, (flow) => this.end(flow));
  }

  /** The connection is valid until the next is looked up. */
  find(segment: Segment, { addresses, frame }: Packet): Connection {
    this.flow = this.flows.find(addresses, segment.sourcePort, segment.destinationPort);
    this.side = this.flows.side;
    if (this.flows.isNew) return this.begin(frame);
    const known = this.records.take(this.flow, false);
    if (!(segment.flags & SYN) || !this.startsAnew(segment, known)) return known;
    segment.findings |= Finding.reusedPorts;
    this.end(this.flow);
    return this.begin(frame);
  }

  private begin({ seconds, nanoseconds }: Frame): Connection {
    const connection = this.records.take(this.flow, true);
    connection.stream = this.streams++;
    connection.firstSecond = seconds;
    connection.first = nanoseconds;
    connection.latest = nanoseconds;
    return connection;
  }

  private end(flow: number): void {
    const { low, high } = this.records.take(flow, false);
    this.flights.release(low);
    this.flights.release(high);
    this.ended(flow);
  }

  private startsAnew({ seq }: Segment, known: Connection): boolean {
    const sender = known.sender(this.side);
    const hasEnded = (known.completeness & (Seen.fin | Seen.rst)) !== 0;
    return sender.hasBase && (seq !== sender.base || hasEnded);
  }
}
