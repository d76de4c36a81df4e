import { IpProtocol } from '../../../../protocols/kit/registered-numbers.ts';
import { ACK, HEADER_BYTES, RST, SYN } from '../../../../protocols/tcp/segment.ts';
import type { PacketBuffer } from '../packet-buffer.ts';

export const WINDOW_SHIFT = 7;
/** What a full segment's header takes from the MSS: two no-ops and the timestamps. */
export const OPTION_BYTES = 12;

const Option = { mss: 0x0204, windowScale: 0x0103_0300, timestamps: 0x0101_080a } as const;

/** A TCP header. Every segment but a reset ends its options with timestamps (RFC 7323). */
export class Segment {
  sourcePort = 0;
  destinationPort = 0;
  sequence = 0;
  acknowledgment = 0;
  flags = 0;
  window = 0;
  /** Sent in a SYN. Both ends have the same, so it is not read back. */
  mss = 0;
  timestamp = 0;
  echo = 0;

  /** Takes the header off the packet. */
  read(packet: PacketBuffer): this {
    const { view } = packet;
    const at = packet.pull((view.getUint8(packet.start + 12) >> 4) * 4);
    this.sourcePort = view.getUint16(at);
    this.destinationPort = view.getUint16(at + 2);
    this.sequence = view.getUint32(at + 4);
    this.acknowledgment = view.getUint32(at + 8);
    this.flags = view.getUint8(at + 13);
    this.window = view.getUint16(at + 14);
    this.timestamp = view.getUint32(packet.start - 8);
    this.echo = view.getUint32(packet.start - 4);
    return this;
  }

  /** Puts the header before the packet's payload. */
  write(packet: PacketBuffer): void {
    const { view, start: payload } = packet;
    if (!(this.flags & RST)) {
      const at = packet.prepend(OPTION_BYTES);
      view.setUint32(at, Option.timestamps);
      view.setUint32(at + 4, this.timestamp);
      view.setUint32(at + 8, this.echo);
    }
    if (this.flags & SYN) {
      view.setUint32(packet.prepend(4), Option.windowScale | WINDOW_SHIFT);
      view.setUint32(packet.prepend(4), (Option.mss << 16) | this.mss);
    }
    const at = packet.prepend(HEADER_BYTES);
    view.setUint32(at, (this.sourcePort << 16) | this.destinationPort);
    view.setUint32(at + 4, this.sequence);
    view.setUint32(at + 8, this.flags & ACK ? this.acknowledgment : 0);
    view.setUint32(at + 12, ((payload - at) << 26) | (this.flags << 16) | this.window);
    view.setUint32(at + 16, 0);
    packet.putTransportChecksum(16, IpProtocol.tcp);
  }
}
