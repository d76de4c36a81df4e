import { Icmpv6Type, IpProtocol } from '../../../protocols/kit/registered-numbers.ts';
import type { Address } from './address.ts';
import type { IpStack } from './ip-stack.ts';
import type { PacketBuffer } from './packet-buffer.ts';

const ECHO_V4 = { request: 8, reply: 0 } as const;
const ECHO_V6 = { request: Icmpv6Type.echoRequest, reply: Icmpv6Type.echoReply } as const;
/** The 56 bytes that ping(8) sends, without its timestamp. */
const ECHO_DATA = Uint8Array.from({ length: 56 }, (_, index) => index);

/** Echo over ICMP and ICMPv6. The rest of ICMPv6 is neighbour discovery's. */
export class Icmp {
  constructor(private readonly host: IpStack) {}

  sendEcho(destination: Address, identifier: number, sequence: number): void {
    const { request } = destination.isIpv6 ? ECHO_V6 : ECHO_V4;
    const packet = this.host.allocate().route(this.host.sourceFor(destination), destination);
    packet.uint32(request << 24);
    this.send(packet.uint16(identifier).uint16(sequence).append(ECHO_DATA));
  }

  receive(packet: PacketBuffer): void {
    const { bytes, start, end, source, destination } = packet;
    const { request, reply } = source.isIpv6 ? ECHO_V6 : ECHO_V4;
    if (bytes[start] === request) {
      const answer = this.host.allocate().route(destination, source);
      this.send(answer.uint32(reply << 24).append(bytes.subarray(start + 4, end)));
    } else if (source.isIpv6) this.host.ndp.receive(packet);
  }

  private send(packet: PacketBuffer): void {
    const { isIpv6 } = packet.destination;
    if (isIpv6) packet.putTransportChecksum(2, IpProtocol.icmpv6);
    else packet.putChecksum(2, packet.length);
    this.host.sendIp(packet, isIpv6 ? IpProtocol.icmpv6 : IpProtocol.icmp);
  }
}
