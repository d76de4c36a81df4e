import { Direction } from '../../../capfile/frame.ts';
import type { Random } from '../../../support/random.ts';
import { type PacketBuffer, Slab } from './packet-buffer.ts';
import { MICROSECOND, type Scheduler, Timer } from './scheduler.ts';

/** The time from one end's transmit to the other's receive, before any `--latency`. */
const CROSSING = 15 * MICROSECOND;
/** Sending costs a varying time for the frame, and a fixed time for each byte: about 1 Gbit/s. */
const FRAME_COST = [2 * MICROSECOND, 9 * MICROSECOND] as const;
const BYTE_COST = 4;

/** Watches the client's end: what it sends, before any loss, and what reaches it. */
export interface Tap {
  record(packet: PacketBuffer, time: number, direction: number): void;
  carrierChanged(up: boolean, time: number): void;
}

export interface Impairment {
  /** The probability that a frame is lost. */
  readonly loss: number;
  readonly latency: number;
}

/** One end of the pair, with the frames that are on their way to it. */
export class LinkEnd {
  /** Takes an arriving frame, which is reused after the call. */
  onFrame: (packet: PacketBuffer) => void = () => {};
  private first: PacketBuffer | undefined;
  private last: PacketBuffer | undefined;
  private readonly timer: Timer;

  constructor(
    readonly link: Link,
    readonly tap?: Tap,
  ) {
    this.timer = new Timer(link.scheduler, () => this.deliver());
  }

  expect(packet: PacketBuffer, delay: number): void {
    packet.arrival = this.link.scheduler.now + delay;
    packet.next = undefined;
    if (this.first && this.last) this.last.next = packet;
    else {
      this.first = packet;
      this.timer.start(delay);
    }
    this.last = packet;
  }

  discardExpected(): void {
    this.first = undefined;
    this.timer.stop();
  }

  private deliver(): void {
    const { link, first: packet } = this;
    if (!packet) return;
    this.first = packet.next;
    if (this.first) link.scheduler.place(this.timer, this.first.arrival);
    this.tap?.record(packet, link.scheduler.now, Direction.inbound);
    link.scheduler.spend(link.random.integer(FRAME_COST[0], FRAME_COST[1]));
    this.onFrame(packet);
    link.release(packet);
  }
}

/** A veth pair. It delays and loses frames, and never reorders them. */
export class Link {
  readonly clientEnd: LinkEnd;
  readonly serverEnd: LinkEnd;
  private up = true;
  /** A list of those that are not in use. */
  private spare: PacketBuffer | undefined;

  constructor(
    readonly scheduler: Scheduler,
    readonly random: Random,
    readonly impairment: Impairment,
    private readonly tap: Tap,
  ) {
    this.clientEnd = new LinkEnd(this, tap);
    this.serverEnd = new LinkEnd(this);
  }

  allocate(): PacketBuffer {
    const packet = this.spare ?? this.addSlab();
    this.spare = packet.next;
    return packet.clear();
  }

  release(packet: PacketBuffer): void {
    packet.next = this.spare;
    this.spare = packet;
  }

  transmit(from: LinkEnd, packet: PacketBuffer): void {
    const { scheduler, random, impairment } = this;
    if (this.up) from.tap?.record(packet, scheduler.now, Direction.outbound);
    scheduler.spend(random.integer(FRAME_COST[0], FRAME_COST[1]) + packet.length * BYTE_COST);
    if (!this.up || random.chance(impairment.loss)) this.release(packet);
    else (from === this.clientEnd ? this.serverEnd : this.clientEnd).expect(packet, CROSSING + impairment.latency);
  }

  /** The ends of a pair share one carrier: setting either down takes both down, and what is between them is lost. */
  setCarrier(up: boolean): void {
    this.up = up;
    this.clientEnd.discardExpected();
    this.serverEnd.discardExpected();
    this.tap.carrierChanged(up, this.scheduler.now);
  }

  private addSlab(): PacketBuffer {
    const packets = new Slab().divide();
    for (const [index, packet] of packets.entries()) packet.next = packets[index + 1];
    return packets[0];
  }
}
