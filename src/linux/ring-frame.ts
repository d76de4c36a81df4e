// The header before each frame of a receive ring: struct tpacket3_hdr, and the sockaddr_ll after it.

// Indexes of its 32-bit words.
const TP_NEXT = 0;
export const TP_SEC = 1;
export const TP_NSEC = 2;
export const TP_SNAPLEN = 3;
export const TP_LEN = 4;
export const TP_STATUS = 5;
export const TP_MAC = 6;
export const TP_VLAN_TCI = 8;
export const TP_VLAN_TPID = 9;
export const SLL_FAMILY = 12;
const SLL_PKTTYPE = 14;

export const PACKET_OUTGOING = 4;

// Each takes a header as an index into the ring's words.

export const nextHeader = (words: Int32Array, header: number): number => header + (words[header + TP_NEXT] >> 2);

/** In bytes. */
export const frameStart = (words: Int32Array, header: number): number => 4 * header + (words[header + TP_MAC] & 0xffff);

/** As in pcapng: 1 for a frame that the device received, and 2 for one that it sent. */
export const frameDirection = (words: Int32Array, header: number): number =>
  1 + Number(((words[header + SLL_PKTTYPE] >> 16) & 0xff) === PACKET_OUTGOING);
