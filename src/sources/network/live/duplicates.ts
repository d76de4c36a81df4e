// A frame between two containers crosses the links of both, and its second copy looks like a retransmission.
import { type CaptureInterface, type Frame, LinkType } from '../../../capfile/frame.ts';
import type { FrameBatch } from '../../../capfile/frame-batch.ts';
import { uint16 } from '../../../protocols/kit/bytes.ts';
import { EtherType, IpProtocol } from '../../../protocols/kit/registered-numbers.ts';
import { counted } from '../../../support/printable.ts';
import type { Reporter } from '../../kit/source.ts';
import type { FrameSink } from './taps/tap.ts';

/** Enough for the headers of TCP over IPv6, with their timestamps. */
export const COMPARED_BYTES = 96;

const SLOTS = 1 << 16;
const WINDOW_SECONDS = 1;
/** Without --dedup, so many frames of each quarter of a second are looked at, until the first copy is seen. */
const SAMPLE_FRAMES = 256;
const ETHER_TYPE_AT = 12;
/** The offsets of what a router changes: the time to live and the header's checksum, or the hop limit. */
const IPV4_CHANGING = (1 << 8) | (1 << 10) | (1 << 11);
const IPV6_CHANGING = 1 << 7;
const IPV6_HEADER_BYTES = 40;
/** By protocol. A checksum that was left unfinished may be finished on the way. */
const CHECKSUM_AT: Readonly<Record<number, number>> = { [IpProtocol.tcp]: 16, [IpProtocol.udp]: 6 };

/** Remembers recent frames by a hash of what stays the same from link to link. */
class RecentFrames {
  private readonly hashes = new Int32Array(SLOTS);
  private readonly times = new Float64Array(SLOTS);
  private readonly links = new Array<CaptureInterface | undefined>(SLOTS).fill(undefined);

  /** A frame that comes again on the link where it was first seen has really been sent again. */
  isCopy(frame: Frame): boolean {
    const { bytes } = frame;
    const end = frame.start + Math.min(frame.capturedLength, COMPARED_BYTES);
    let from = frame.start;
    let version = bytes[from] >> 4;
    if (frame.interface.linkType === LinkType.ethernet) {
      let at = from + ETHER_TYPE_AT;
      while (at < end && (uint16(bytes, at) === EtherType.vlan || uint16(bytes, at) === EtherType.providerBridge))
        at += 4;
      version = uint16(bytes, at) === EtherType.ipv4 ? 4 : uint16(bytes, at) === EtherType.ipv6 ? 6 : 0;
      if (version !== 0) from = at + 2;
    }
    const changing = version === 4 ? IPV4_CHANGING : version === 6 ? IPV6_CHANGING : 0;
    const payload = from + (version === 4 ? 4 * (bytes[from] & 0xf) : IPV6_HEADER_BYTES);
    const checksumAt = version === 0 ? undefined : CHECKSUM_AT[bytes[from + (version === 4 ? 9 : 6)]];
    const checksum = checksumAt === undefined ? -2 : payload + checksumAt;
    // The same number of bytes on each link, whatever header comes before them.
    const last = Math.min(end, from + COMPARED_BYTES - ETHER_TYPE_AT - 6);
    let hash = frame.length - (from - frame.start);
    let slot = hash;
    for (let at = from; at < last; at++) {
      if (at === checksum || at === checksum + 1 || (at - from < 32 && ((changing >> (at - from)) & 1) === 1)) continue;
      hash = Math.imul(hash ^ bytes[at], 0x0100_0193);
      slot = Math.imul(slot ^ (slot >>> 15) ^ bytes[at], 0x2c1b_3c6d);
    }
    slot >>>= 16;
    const time = frame.seconds + frame.nanoseconds / 1e9;
    const isKnown = this.hashes[slot] === hash && Math.abs(time - this.times[slot]) < WINDOW_SECONDS;
    if (isKnown && this.links[slot] !== frame.interface) return true;
    this.hashes[slot] = hash;
    this.times[slot] = time;
    this.links[slot] = frame.interface;
    return false;
  }
}

/** Passes frames on. It leaves the copies out, or else warns of the first. */
export class Duplicates implements FrameSink {
  private recent: RecentFrames | undefined;
  private copies = 0;
  private toSample = SAMPLE_FRAMES;

  constructor(
    private readonly sink: FrameSink,
    private readonly reporter: Reporter,
    private readonly leavesOut: boolean,
    private readonly hasSeveralLinks: () => boolean,
  ) {}

  write(frame: Frame): void {
    if (!(this.isLooking && this.isCopy(frame) && this.leavesOut)) this.sink.write(frame);
  }

  writeBatch(captureInterface: CaptureInterface, batch: FrameBatch): boolean {
    return !this.isLooking && (this.sink.writeBatch?.(captureInterface, batch) ?? false);
  }

  sampleAgain(): void {
    if (this.copies === 0) this.toSample = SAMPLE_FRAMES;
  }

  report(): void {
    if (this.leavesOut) this.reporter.note(`${counted(this.copies, 'duplicate frame')} left out`);
  }

  private get isLooking(): boolean {
    return (this.leavesOut || this.toSample > 0) && this.hasSeveralLinks();
  }

  private isCopy(frame: Frame): boolean {
    this.toSample = Math.max(0, this.toSample - 1);
    this.recent ??= new RecentFrames();
    // Frames that are cut this short may differ only in what is missing.
    if (frame.capturedLength < Math.min(frame.length, COMPARED_BYTES) || !this.recent.isCopy(frame)) return false;
    this.copies++;
    this.toSample = 0;
    if (!this.leavesOut) {
      this.reporter.warn(
        'frames that cross two of the captured links are recorded twice, and TCP analysis takes them for retransmissions; --dedup keeps one copy',
      );
    }
    return true;
  }
}
