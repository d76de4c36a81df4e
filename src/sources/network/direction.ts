// pcap records no direction, so for the frames of tcpdump and dumpcap it is told from their headers.

import { Direction, type Frame, LinkType } from '../../capfile/frame.ts';
import { uint16 } from '../../protocols/kit/bytes.ts';
import { EtherType } from '../../protocols/kit/registered-numbers.ts';
import { cookedKind, isCooked, PACKET } from './fingerprint.ts';

const MAC_BYTES = 6;
/** By EtherType: the length of an address, and where an Ethernet frame has its sender's and its receiver's. */
const ADDRESSES: Readonly<Partial<Record<number, readonly [number, number, number]>>> = {
  [EtherType.ipv4]: [4, 26, 30],
  [EtherType.ipv6]: [16, 22, 38],
  [EtherType.arp]: [4, 28, 38],
};

const isAt = (bytes: Uint8Array, at: number, mac: Uint8Array | undefined): boolean =>
  mac?.every((byte, index) => bytes[at + index] === byte) ?? false;

/** `own` is the Ethernet address of the captured link, and `peer` that of its other end. */
export function directionOf(frame: Frame, own?: Uint8Array, peer?: Uint8Array): number {
  const { bytes, start, capturedLength } = frame;
  const { linkType } = frame.interface;
  if (capturedLength < 2 * MAC_BYTES) return Direction.unknown;
  if (isCooked(linkType)) return cookedKind(frame) === PACKET.OUTGOING ? Direction.outbound : Direction.inbound;
  if (linkType !== LinkType.ethernet) return Direction.unknown;
  if (isAt(bytes, start + MAC_BYTES, own) || isAt(bytes, start, peer)) return Direction.outbound;
  return isAt(bytes, start + MAC_BYTES, peer) || isAt(bytes, start, own) ? Direction.inbound : Direction.unknown;
}

/** The Ethernet address that a frame shows for the owner of one of these IP addresses. */
export function macOf({ data }: Frame, addresses: readonly Uint8Array[]): Uint8Array | undefined {
  const [width, source = 0, destination = 0] = ADDRESSES[uint16(data, 2 * MAC_BYTES)] ?? [];
  const isOwned = (at: number): boolean => addresses.some((each) => each.length === width && isAt(data, at, each));
  if (isOwned(source)) return Buffer.from(data.subarray(MAC_BYTES, 2 * MAC_BYTES));
  return isOwned(destination) && (data[0] & 1) === 0 ? Buffer.from(data.subarray(0, MAC_BYTES)) : undefined;
}
