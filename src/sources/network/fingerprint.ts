// What stays the same in a packet as it passes from link to link.

import { type Frame, LinkType } from '../../capfile/frame.ts';
import { uint16 } from '../../protocols/kit/bytes.ts';
import { EtherType, IpProtocol } from '../../protocols/kit/registered-numbers.ts';
import { LinkHeader } from '../../protocols/link/link-header.ts';

/** Enough for the headers of TCP over IPv6, with their timestamps. */
const PACKET_BYTES = 76;
/** The same, behind the longest of the links' headers. */
export const COMPARED_BYTES = 96;

/** The offsets of what a router changes: the traffic class, the time to live or hop limit, and the header's checksum. */
const IPV4_CHANGING = (1 << 1) | (1 << 8) | (1 << 10) | (1 << 11);
const IPV6_CHANGING = (1 << 0) | (1 << 1) | (1 << 7);
const IPV6_HEADER_BYTES = 40;
const ARP_BYTES = 28;
const ARPHRD_LOOPBACK = 772;
export const PACKET = { BROADCAST: 1, MULTICAST: 2, OUTGOING: 4 } as const;
/** By protocol. A checksum that was left unfinished may be finished on the way. */
const CHECKSUM_AT: Readonly<Record<number, number>> = { [IpProtocol.tcp]: 16, [IpProtocol.udp]: 6 };

export const isCooked = (linkType: number): boolean =>
  linkType === LinkType.linuxSll || linkType === LinkType.linuxSll2;

/** A cooked frame's `PACKET` type. */
export const cookedKind = ({ bytes, start, interface: { linkType } }: Frame): number =>
  bytes[start + (linkType === LinkType.linuxSll ? 1 : 10)];

/** Containers use the same addresses on their loopbacks, and no frame leaves one. */
function isOnLoopback({ bytes, start, interface: { linkType } }: Frame): boolean {
  if (isCooked(linkType)) return uint16(bytes, start + (linkType === LinkType.linuxSll ? 2 : 8)) === ARPHRD_LOOPBACK;
  let macs = 0;
  for (let at = start; at < start + 12; at++) macs |= bytes[at];
  return linkType === LinkType.ethernet && macs === 0;
}

/** One reused reading of a frame. */
export class Fingerprint {
  /** Two independent hashes. */
  first = 0;
  second = 0;
  isTcp = false;
  /** A broadcast or a multicast, as far as the link's header tells. */
  isForMany = false;
  /** Which of its interface's links it was on. The device `any` holds many, and tells them or at least their directions. */
  device = 0;
  private readonly link = new LinkHeader();

  /** A frame that is `cut` may differ from another only in what is missing. One that is `alone` is on no other link. */
  take(frame: Frame): 'taken' | 'cut' | 'alone' {
    const { bytes, start } = frame;
    const { linkType } = frame.interface;
    const { link } = this;
    const end = start + frame.capturedLength;
    if (!link.read(linkType, bytes, start, end) || frame.length <= link.end - start || isOnLoopback(frame))
      return 'alone';
    const type = link.etherType;
    let from = link.end;
    const isIpv4 = type === EtherType.ipv4;
    const isIp = isIpv4 || type === EtherType.ipv6;
    // A wire pads short frames, so the packet's own length counts. One that is too long for that field has 0 there.
    const stated = isIp ? uint16(bytes, from + (isIpv4 ? 2 : 4)) : type === EtherType.arp ? ARP_BYTES : 0;
    const whole = stated === 0 ? Number.POSITIVE_INFINITY : stated + (type === EtherType.ipv6 ? IPV6_HEADER_BYTES : 0);
    const length = Math.min(whole, frame.length - (from - start));
    const last = from + Math.min(length, PACKET_BYTES);
    if (last > end) return 'cut';
    const protocol = isIp ? bytes[from + (isIpv4 ? 9 : 6)] : 0;
    const changing = isIpv4 ? IPV4_CHANGING : isIp ? IPV6_CHANGING : 0;
    const payload = from + (isIpv4 ? 4 * (bytes[from] & 0xf) : IPV6_HEADER_BYTES);
    const checksum = protocol in CHECKSUM_AT ? payload + CHECKSUM_AT[protocol] : -2;
    // Only the link's addresses tell who sent a packet of another protocol.
    if (!isIp && type !== EtherType.arp && linkType === LinkType.ethernet) from = start;
    let first = length;
    let second = type;
    for (let at = from; at < last; at++) {
      if (at === checksum || at === checksum + 1 || (at - from < 32 && ((changing >> (at - from)) & 1) === 1)) continue;
      first = Math.imul(first ^ bytes[at], 0x0100_0193);
      second = Math.imul(second ^ (second >>> 15) ^ bytes[at], 0x2c1b_3c6d);
    }
    this.first = first;
    this.second = second;
    this.isTcp = protocol === IpProtocol.tcp;
    const kind = isCooked(linkType) ? cookedKind(frame) : 0;
    const index = linkType === LinkType.linuxSll2 ? uint16(bytes, start + 6) : 0;
    this.device = (index << 1) | Number(kind === PACKET.OUTGOING);
    this.isForMany =
      linkType === LinkType.ethernet
        ? (bytes[start] & 1) === 1
        : kind === PACKET.BROADCAST || kind === PACKET.MULTICAST;
    return 'taken';
  }
}
