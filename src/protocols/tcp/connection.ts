// What is remembered of each TCP connection, and which connection a segment belongs to.
import type { Frame } from '../../capfile/frame.ts';
import { FlowTable } from '../kit/flow-table.ts';
import type { Packet } from '../kit/packet.ts';
import { NOBODY } from '../kit/table.ts';
import { nanosecondsSince } from '../kit/time.ts';
import type { Conversation } from '../kit/transport.ts';
import type { Message } from './message.ts';
import { ACK, FIN, Finding, NO_SCALE, RST, type Segment, SYN, UNKNOWN_SCALE } from './segment.ts';

/** The bits of `tcp.completeness`. */
export const Seen = { syn: 1, synAck: 2, ack: 4, data: 8, fin: 16, rst: 32 } as const;

/** A segment that awaits its acknowledgement, in a list from the newest. */
export interface Unacked {
  /** The first byte that is not acknowledged. */
  seq: number;
  readonly next: number;
  readonly frame: number;
  readonly time: number;
  /** Karn's rule: an acknowledgement of what was sent twice cannot be timed. */
  isAmbiguous: boolean;
  older: Unacked | undefined;
}

/** One end of a connection. As in Wireshark, a sequence number of 0 also stands for one that is not known yet. */
export class Sender {
  hasBase = false;
  base = 0;
  windowShift = UNKNOWN_SCALE;
  /** The last window advertised, unscaled; -1 before the first. */
  window = -1;
  /** Whether that window came in a SYN, where it is never scaled. */
  isSynWindow = false;
  /** One past the highest sequence number sent, and the frame that sent it. */
  next = 0;
  nextFrame = 0;
  nextTime = Number.NaN;
  /** The highest acknowledgement that the peer can send for what was captured. */
  ackable = 0;
  lastAck = 0;
  lastAckTime = Number.NaN;
  /** The frame that first sent `lastAck`, and how often it has been repeated. */
  firstAckFrame = 0;
  duplicateAcks = 0;
  lastFindings = 0;
  /** Set until data moves `next`, and again when an empty segment jumps ahead: the bytes before it are still to come. */
  didSkipAhead = true;
  unacked: Unacked | undefined;
  unackedCount = 0;
  /** True from the peer's first acknowledgement, or its first after a gap in the capture. */
  knowsFlight = false;
  bytesSincePush = 0;
  didPush = false;
  /** The edges of the SACK blocks last sent. */
  sackEdges: readonly number[] | undefined;
  hasSentData = false;
  /** The latest messages that span segments, in a list from the newest. */
  message: Message | undefined;
}

export class Connection implements Conversation {
  state: unknown;
  stateOwner: number | undefined;
  /** The protocol that took this connection's payload, which is then offered the rest first. */
  taker = NOBODY;
  /** The port that a SYN was sent to, or -1. */
  serverPort = -1;
  packets = 0;
  completeness = 0;
  latest = Number.NaN;
  synTime = Number.NaN;
  initialRtt = Number.NaN;
  private readonly low = new Sender();
  private readonly high = new Sender();

  constructor(
    readonly stream: number,
    /** The connection's times count from this. */
    private readonly firstSecond: number,
    private readonly first: number,
  ) {
    this.latest = first;
  }

  sender(side: number): Sender {
    return side === 0 ? this.low : this.high;
  }

  /** Counts a segment, and tells it where in the connection it stands. */
  count(segment: Segment, frame: Frame, side: number): void {
    segment.frame = frame.number;
    segment.time = nanosecondsSince(this.firstSecond, frame);
    segment.stream = this.stream;
    segment.packetNumber = ++this.packets;
    segment.completeness = this.completeness;
    segment.sinceFirst = segment.time - this.first;
    segment.sincePrevious = segment.time - this.latest;
    segment.windowShift = this.sender(side).windowShift;
    this.latest = segment.time;
  }

  /** Learns what a segment tells of the connection's start and end. */
  follow(segment: Segment, side: number, sourcePort: number, destinationPort: number): void {
    const { flags, time } = segment;
    const sender = this.sender(side);
    const peer = this.sender(1 - side);
    segment.isRepeatedSyn = (flags & (SYN | ACK)) === SYN && sender.hasBase;
    this.setBases(segment, sender, peer);
    if (flags & SYN) {
      agreeOnScaling(segment, sender, peer);
      if (!(flags & ACK)) this.synTime = time;
      this.serverPort = flags & ACK ? sourcePort : destinationPort;
    } else if (flags & ACK && Number.isNaN(this.initialRtt)) this.initialRtt = time - this.synTime;
    segment.initialRtt = this.initialRtt;
    this.completeness |= progress(segment);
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
    segment.ackBase = peer.base;
  }
}

/** RFC 7323: windows are scaled only if both SYNs offer it. */
function agreeOnScaling({ offeredShift, flags, isHeaderWhole }: Segment, sender: Sender, peer: Sender): void {
  if (offeredShift >= 0) sender.windowShift = offeredShift;
  const isRefused = sender.windowShift === UNKNOWN_SCALE || (flags & ACK && peer.windowShift === NO_SCALE);
  if (isRefused && isHeaderWhole) sender.windowShift = peer.windowShift = NO_SCALE;
}

function progress({ flags, length, isRepeatedSyn }: Segment): number {
  let seen = 0;
  if (flags & SYN) seen = flags & ACK ? Seen.synAck : isRepeatedSyn ? 0 : Seen.syn;
  else if (flags & ACK) seen = length > 0 ? Seen.data : Seen.ack;
  return seen | (flags & FIN ? Seen.fin : 0) | (flags & RST ? Seen.rst : 0);
}

/** The current connection between each pair of sockets. */
export class Connections {
  /** Which end sent the segment last looked up. */
  side = 0;
  private readonly flows = new FlowTable();
  private readonly current: Connection[] = [];
  private streams = 0;

  find(segment: Segment, { addresses, frame }: Packet, sourcePort: number, destinationPort: number): Connection {
    const flow = this.flows.find(addresses, sourcePort, destinationPort);
    this.side = this.flows.side;
    if (flow < this.current.length) {
      const known = this.current[flow];
      if (!(segment.flags & SYN) || !this.startsAnew(segment, known)) return known;
      segment.findings |= Finding.reusedPorts;
    }
    const connection = new Connection(this.streams++, frame.seconds, frame.nanoseconds);
    this.current[flow] = connection;
    return connection;
  }

  private startsAnew({ seq }: Segment, known: Connection): boolean {
    const sender = known.sender(this.side);
    const hasEnded = (known.completeness & (Seen.fin | Seen.rst)) !== 0;
    return sender.hasBase && (seq !== sender.base || hasEnded);
  }
}
