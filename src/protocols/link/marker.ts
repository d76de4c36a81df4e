// The frame that carries a comment in Wireshark when no other comes for it. dissectors/marker.lua shows it there.

import { type CaptureInterface, type Frame, type InterfaceDescription, LinkType } from '../../capfile/frame.ts';
import { textPdu } from '../devices/envelope.ts';
import { asBuffer } from '../kit/bytes.ts';
import { LINK_HEADERS } from './link-header.ts';

/** The EtherType is IEEE 802's for local experiments. */
export const MARKER = { column: 'Marker', signature: 'devcap marker: ', etherType: 0x88b5, maxBytes: 256 } as const;

const headerBytes = (linkType: number): number => LINK_HEADERS[linkType]?.[0] || 4;

/** libpcap refuses a trace whose interfaces differ in link type or snaplen, or that has two for bare IP. */
export function markerInterface({ linkType, snaplen }: InterfaceDescription): InterfaceDescription | undefined {
  return linkType === LinkType.raw ? undefined : { linkType, snaplen, name: 'markers', description: 'devcap markers' };
}

/** On a network it has no addresses, and is of no protocol that a filter would ask for. */
export function markerBytes({ linkType, snaplen }: CaptureInterface, text: string): Buffer {
  if (linkType === LinkType.exportedPdu) return textPdu(MARKER.column, text);
  const typeAt = LINK_HEADERS[linkType]?.[1];
  const header = Buffer.alloc(headerBytes(linkType));
  if (typeAt !== undefined) header.writeUInt16BE(MARKER.etherType, typeAt);
  return Buffer.concat([header, Buffer.from(MARKER.signature + text)]).subarray(
    0,
    Math.min(snaplen || MARKER.maxBytes, MARKER.maxBytes),
  );
}

export function isNetworkMarker(frame: Frame): boolean {
  return (
    frame.comments.length > 0 &&
    asBuffer(frame.data).indexOf(MARKER.signature) === headerBytes(frame.interface.linkType)
  );
}
