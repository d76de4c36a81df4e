import type { HostNames } from './address-names.ts';

/** The link types that devcap writes or decodes, from the tcpdump.org registry. */
export const LinkType = {
  /** Not in the registry: a pcapng block that Wireshark numbers as a frame, though it holds no packet. */
  notAPacket: 0x1_0000,
  null: 0,
  ethernet: 1,
  ppp: 9,
  pppHdlc: 50,
  pppoe: 51,
  raw: 101,
  loop: 108,
  linuxSll: 113,
  /** The registry's USER2. */
  pktapOnMacos: 149,
  ipv4: 228,
  ipv6: 229,
  exportedPdu: 252,
  pktap: 258,
  linuxSll2: 276,
} as const;

/** The two low bits of pcapng's packet flags. */
export const Direction = { unknown: 0, inbound: 1, outbound: 2 } as const;

/** The largest frame that Wireshark accepts. */
export const MAX_FRAME_BYTES = 262_144;

export interface InterfaceDescription {
  readonly linkType: number;
  /** 0 or absent for no limit. */
  readonly snaplen?: number;
  readonly name?: string;
  readonly description?: string;
  readonly comments?: readonly string[];
  /** The capture filter that was in force. */
  readonly filter?: string;
}

export interface CaptureInterface extends InterfaceDescription {
  /** Its number within its section; absent in classic pcap, which has none. */
  readonly id?: number;
  /** Its pcapng section, counted from 1. */
  readonly section?: number;
}

/** How a comment starts that tells of something which its capture could not record. */
export const NOT_SEEN = 'Not seen: ';

export const NO_COMMENTS: readonly string[] = [];

/**
 * One frame, as a window on a buffer that someone else owns. Readers and sources fill one Frame again and again, so
 * whoever keeps a frame beyond the call that gave it must `copy` it.
 */
export class Frame {
  /** Counted from 1, by the reader or the capture loop. */
  number = 0;
  interface: CaptureInterface = { linkType: LinkType.ethernet };
  /** Since the epoch. */
  seconds = 0;
  nanoseconds = 0;
  /** False for a record without a timestamp, such as a simple packet block. Its time is then 0. */
  timed = true;
  bytes: Uint8Array = Buffer.alloc(0);
  start = 0;
  capturedLength = 0;
  /** The length on the wire. */
  length = 0;
  /** pcapng's packet flags, of which the low bits are a `Direction`. */
  flags = 0;
  comments: readonly string[] = NO_COMMENTS;
  /** The text of each block of TLS secrets that the trace has had so far. */
  readonly tlsSecrets: string[] = [];
  /** Set by a reader that wants the names which the trace gives. */
  hostNames: HostNames | undefined;

  /** Points the frame at bytes that were captured whole. */
  setBytes(bytes: Uint8Array, start = 0, length = bytes.length - start): void {
    this.bytes = bytes;
    this.start = start;
    this.capturedLength = length;
    this.length = length;
  }

  get data(): Uint8Array {
    return this.bytes.subarray(this.start, this.start + this.capturedLength);
  }

  /** Nanoseconds since the epoch. */
  get time(): bigint {
    return BigInt(this.seconds) * 1_000_000_000n + BigInt(this.nanoseconds);
  }

  copy(): Frame {
    return Object.assign(new Frame(), this, { bytes: Buffer.from(this.data), start: 0 });
  }
}
