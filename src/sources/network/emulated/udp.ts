import { IpProtocol } from '../../../protocols/kit/registered-numbers.ts';
import type { Address } from './address.ts';
import type { IpStack } from './ip-stack.ts';
import type { PacketBuffer } from './packet-buffer.ts';
import { PortTable } from './port-table.ts';

const UDP_HEADER = 8;
const CHECKSUM_OFFSET = 6;

export class Udp {
  /** What takes the payloads that come to each port. */
  readonly sockets = new PortTable<(packet: PacketBuffer, sourcePort: number) => void>();

  constructor(private readonly host: IpStack) {}

  /** With `mac`, the datagram goes straight to a host that cannot answer ARP yet. */
  send(packet: PacketBuffer, sourcePort: number, destinationPort: number, mac?: Address): void {
    const { view } = packet;
    const at = packet.prepend(UDP_HEADER);
    view.setUint32(at, (sourcePort << 16) | destinationPort);
    view.setUint16(at + 4, packet.length);
    packet.putTransportChecksum(CHECKSUM_OFFSET, IpProtocol.udp);
    // Zero would mean that there is no checksum (RFC 768).
    if (view.getUint16(at + CHECKSUM_OFFSET) === 0) view.setUint16(at + CHECKSUM_OFFSET, 0xffff);
    if (mac) {
      this.host.addIpHeader(packet, IpProtocol.udp);
      this.host.sendIpFrame(packet, mac);
    } else this.host.sendIp(packet, IpProtocol.udp);
  }

  receive(packet: PacketBuffer): void {
    const at = packet.pull(UDP_HEADER);
    this.sockets.get(packet.view.getUint16(at + 2))?.(packet, packet.view.getUint16(at));
  }
}
