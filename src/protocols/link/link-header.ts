// The links that Linux captures on, for code that must find a frame's packet without a dissector.
import { type Frame, LinkType } from '../../capfile/frame.ts';
import { uint16, uint32 } from '../kit/bytes.ts';
import { EtherType, IpProtocol } from '../kit/registered-numbers.ts';

/** By link type: where the packet starts, and where its EtherType is, if it has one. */
export const LINK_HEADERS: Readonly<Record<number, readonly [bytes: number, typeAt?: number] | undefined>> = {
  [LinkType.ethernet]: [14, 12],
  [LinkType.linuxSll]: [16, 14],
  [LinkType.linuxSll2]: [20, 0],
  [LinkType.raw]: [0],
  [LinkType.ipv4]: [0],
  [LinkType.ipv6]: [0],
};

/** One reused reading of a link's header and its VLAN tags. */
export class LinkHeader {
  /** Where the packet starts, which in a short frame is past the end. */
  end = 0;
  etherType = 0;
  private linkType = -1;
  private header: (typeof LINK_HEADERS)[number];

  /** False for a link type that it does not know. */
  read(linkType: number, bytes: Uint8Array, start: number, end: number): boolean {
    if (linkType !== this.linkType) [this.linkType, this.header] = [linkType, LINK_HEADERS[linkType]];
    const { header } = this;
    if (!header) return false;
    let at = start + header[0];
    const bareType = bytes[at] >> 4 === 6 ? EtherType.ipv6 : EtherType.ipv4;
    let type = header[1] === undefined ? bareType : uint16(bytes, start + header[1]);
    for (; at + 4 <= end && (type === EtherType.vlan || type === EtherType.providerBridge); at += 4)
      type = uint16(bytes, at + 2);
    this.end = at;
    this.etherType = type;
    return true;
  }

  /** The source and destination ports of a TCP segment, as the two halves of a signed word. */
  tcpPorts({ interface: { linkType }, bytes, start, capturedLength }: Frame): number | undefined {
    const end = start + capturedLength;
    if (!this.read(linkType, bytes, start, end)) return undefined;
    const isIpv4 = this.etherType === EtherType.ipv4;
    const isTcp =
      (isIpv4 || this.etherType === EtherType.ipv6) && bytes[this.end + (isIpv4 ? 9 : 6)] === IpProtocol.tcp;
    const ports = this.end + (isIpv4 ? 4 * (bytes[this.end] & 0xf) : 40);
    return isTcp && ports + 4 <= end ? uint32(bytes, ports) | 0 : undefined;
  }
}
