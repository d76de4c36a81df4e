// pcap records no direction, so for the frames of tcpdump and dumpcap it is told from their headers.
import { Direction, type Frame, LinkType } from '../../capfile/frame.ts';
import { cookedKind, isCooked, PACKET } from './fingerprint.ts';

const MAC_BYTES = 6;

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
