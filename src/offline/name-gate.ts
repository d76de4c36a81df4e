// A name can tell what runs in a cluster, so a trace gets only those of the addresses in its own frames.

import { type AddressKey, keyOf, MOST_NAMES } from '../capfile/address-names.ts';
import { type Frame, LinkType } from '../capfile/frame.ts';
import type { FrameBatch } from '../capfile/frame-batch.ts';
import { frameStart, nextHeader, TP_SNAPLEN } from '../linux/ring-frame.ts';
import { uint16 } from '../protocols/kit/bytes.ts';
import { EtherType, IpProtocol, TunnelPort } from '../protocols/kit/registered-numbers.ts';
import { keySet } from '../protocols/kit/table.ts';
import { LinkHeader } from '../protocols/link/link-header.ts';
import { RecentMap } from '../support/recent-map.ts';
import { Seen, SeenAddresses } from './seen-addresses.ts';

/** How deep in a tunnel, an ICMP error or an unknown link an IP header is looked for. */
const SEARCHED_BYTES = 128;
/** The first byte of an IPv4 header without options. */
const PLAIN_IPV4 = 0x45;
const TUNNEL_PORTS = keySet(Object.values(TunnelPort));
const isCarrier = (type: number): boolean =>
  type === EtherType.mpls ||
  type === EtherType.mplsMulticast ||
  type === EtherType.pppoeSession ||
  type === EtherType.oldQinQ;

/** Holds each name back until a frame has its address. Show it every frame just before that is written. */
export class NameGate<Name> {
  private readonly held = new RecentMap<AddressKey, Name>(MOST_NAMES);
  private readonly seen = new SeenAddresses();
  private readonly link = new LinkHeader();

  constructor(private readonly write: (name: Name) => void) {}

  /** A name can come after its frames. But an address that has passed to a new owner needs a new frame. */
  add(address: Uint8Array, name: Name): void {
    const key = keyOf(address, 0, address.length);
    const state = this.seen.lookUp(address, 0, address.length) || this.seen.earlier;
    this.held.set(key, name);
    if (state === Seen.unnamed) this.release(key);
    else if (state === Seen.named) this.seen.set(Seen.renamed);
  }

  /** For a new section, whose addresses can have other names. */
  forgetFrames(): void {
    this.seen.clear();
  }

  frame({ interface: { linkType }, bytes, start, capturedLength }: Frame): void {
    this.read(linkType, bytes, start, start + capturedLength);
  }

  batch(linkType: number, { count, bytes, words, first }: FrameBatch): void {
    for (let index = 0, header = first; index < count; index++, header = nextHeader(words, header)) {
      const start = frameStart(words, header);
      this.read(linkType, bytes, start, start + words[header + TP_SNAPLEN]);
    }
  }

  private read(linkType: number, bytes: Uint8Array, start: number, end: number): void {
    const { link } = this;
    if (linkType === LinkType.exportedPdu) return;
    let from = start;
    if (link.read(linkType, bytes, start, end)) {
      const isIpv4 = link.etherType === EtherType.ipv4;
      from = link.end;
      if (link.etherType === EtherType.arp) {
        this.pair(bytes, from + 14, from + 24, 4, end);
        return;
      }
      if (isIpv4 || link.etherType === EtherType.ipv6) {
        this.header(bytes, from, end, isIpv4);
        const protocol = bytes[from + (isIpv4 ? 9 : 6)];
        from += isIpv4 ? 4 * (bytes[from] & 0xf) : 40;
        if (protocol === IpProtocol.tcp || (protocol === IpProtocol.udp && !TUNNEL_PORTS[uint16(bytes, from + 2)]))
          return;
      } else if (!isCarrier(link.etherType)) return;
    }
    for (let at = from; at < Math.min(end, from + SEARCHED_BYTES); at++) {
      // The top bit of IPv4's flags is always clear, and an IPv6 address is too long to match by chance.
      const isIpv4 = bytes[at] === PLAIN_IPV4 && bytes[at + 6] < 0x80;
      const isIpv6 =
        bytes[at] >> 4 === 6 && uint16(bytes, at + 4) <= 9000 && bytes[at + 6] <= IpProtocol.destinationOptions;
      if (isIpv4 || isIpv6) this.header(bytes, at, end, isIpv4);
    }
  }

  private header(bytes: Uint8Array, at: number, end: number, isIpv4: boolean): void {
    if (isIpv4) this.pair(bytes, at + 12, at + 16, 4, end);
    else this.pair(bytes, at + 8, at + 24, 16, end);
  }

  private pair(bytes: Uint8Array, source: number, destination: number, width: number, end: number): void {
    if (source + width <= end) this.address(bytes, source, width);
    if (destination + width <= end) this.address(bytes, destination, width);
  }

  private address(bytes: Uint8Array, at: number, width: number): void {
    const state = this.seen.lookUp(bytes, at, width);
    if (state === Seen.unnamed || state === Seen.named) return;
    const key = this.held.size > 0 ? keyOf(bytes, at, width) : undefined;
    if (key !== undefined && this.held.has(key)) this.release(key);
    else this.seen.set(state === Seen.renamed ? Seen.named : Seen.unnamed);
  }

  /** Its address is the one that was last looked up. */
  private release(key: AddressKey): void {
    this.seen.set(Seen.named);
    this.write(this.held.take(key) as Name);
  }
}
