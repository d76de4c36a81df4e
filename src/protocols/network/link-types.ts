import { LinkType } from '../../capfile/frame.ts';

/** For each common link type: Wireshark's own number for it, which is `frame.encap_type`, and its name. */
export const LINK_TYPES: Readonly<Record<number, readonly [encapsulation: number, name: string]>> = {
  0: [15, 'NULL/Loopback'],
  1: [1, 'Ethernet'],
  6: [2, 'Token Ring'],
  7: [8, 'ARCNET'],
  8: [3, 'SLIP'],
  9: [4, 'PPP'],
  10: [6, 'FDDI with bit-swapped MAC addresses'],
  12: [7, 'Raw IP'],
  14: [7, 'Raw IP'],
  50: [4, 'PPP'],
  51: [139, 'PPP-over-Ethernet session'],
  100: [10, 'RFC 1483 ATM'],
  101: [7, 'Raw IP'],
  104: [28, 'Cisco HDLC'],
  105: [20, 'IEEE 802.11 Wireless LAN'],
  107: [26, 'Frame Relay'],
  108: [174, 'OpenBSD loopback'],
  113: [25, 'Linux cooked-mode capture v1'],
  117: [39, 'OpenBSD PF Firewall logs'],
  119: [21, 'IEEE 802.11 plus Prism II monitor mode radio header'],
  127: [23, 'IEEE 802.11 plus radiotap radio header'],
  143: [33, 'Data Over Cable Service Interface Specification'],
  147: [45, 'USER 0'],
  148: [46, 'USER 1'],
  149: [47, 'USER 2'],
  150: [48, 'USER 3'],
  151: [49, 'USER 4'],
  152: [50, 'USER 5'],
  153: [51, 'USER 6'],
  154: [52, 'USER 7'],
  155: [53, 'USER 8'],
  156: [54, 'USER 9'],
  157: [55, 'USER 10'],
  158: [56, 'USER 11'],
  159: [57, 'USER 12'],
  160: [58, 'USER 13'],
  161: [59, 'USER 14'],
  162: [60, 'USER 15'],
  163: [24, 'IEEE 802.11 plus AVS radio header'],
  276: [210, 'Linux cooked-mode capture v2'],
};

export function linkTypeName(linkType: number): string {
  if (linkType === LinkType.notAPacket) return 'pcapng blocks that hold no packet';
  const name = LINK_TYPES[linkType]?.[1];
  return name ? `link type ${linkType} (${name})` : `link type ${linkType}`;
}
