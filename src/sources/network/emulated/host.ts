import { EtherType, IpProtocol } from '../../../protocols/kit/registered-numbers.ts';
import type { Random } from '../../../support/random.ts';
import { type Address, groupMac, interfaceId, ipv6, UNSPECIFIED_IPV4, UNSPECIFIED_IPV6 } from './address.ts';
import { Arp } from './arp.ts';
import { Icmp } from './icmp.ts';
import { DEFAULT_HOP_LIMIT, type IpStack } from './ip-stack.ts';
import type { LinkEnd } from './link.ts';
import { NeighbourDiscovery } from './ndp.ts';
import { Neighbours } from './neighbours.ts';
import type { PacketBuffer } from './packet-buffer.ts';
import type { Scheduler } from './scheduler.ts';
import { Tcp } from './tcp/tcp.ts';
import { Udp } from './udp.ts';

const ETHERNET_HEADER = 14;
const VLAN_TAG = 4;
const IPV4_HEADER = 20;
const IPV6_HEADER = 40;
const DONT_FRAGMENT = 0x4000;
/** Wireshark knows no protocol by any of these, so it goes by the server's port. */
const EPHEMERAL_PORTS = [60_100, 65_535] as const;

export const UNTAGGED = 0;

/** The VLAN that a frame belongs to. */
export function vlanOf({ view, start }: PacketBuffer): number {
  return view.getUint16(start + 12) === EtherType.vlan ? view.getUint16(start + 14) & 0xfff : UNTAGGED;
}

/** One host's network stack on one VLAN: Ethernet and IP here, and a member for each protocol above. */
export class Host implements IpStack {
  readonly scheduler: Scheduler;
  readonly random: Random;
  readonly neighbours: Neighbours;
  readonly arp = new Arp(this);
  readonly ndp: NeighbourDiscovery;
  readonly icmp = new Icmp(this);
  readonly udp = new Udp(this);
  readonly tcp = new Tcp(this);
  readonly linkLocal: Address;
  /** Unspecified while it has none. */
  ipv4 = UNSPECIFIED_IPV4;
  ipv6 = UNSPECIFIED_IPV6;
  private identification: number;
  private port: number;

  constructor(
    private readonly end: LinkEnd,
    readonly mac: Address,
    readonly vlan: number,
  ) {
    this.scheduler = end.link.scheduler;
    this.random = end.link.random;
    this.linkLocal = ipv6([0xfe80], interfaceId(mac));
    this.neighbours = new Neighbours(this.scheduler, this);
    this.ndp = new NeighbourDiscovery(this);
    this.identification = this.random.integer(0, 0xffff);
    this.port = this.random.integer(...EPHEMERAL_PORTS);
  }

  allocate(): PacketBuffer {
    return this.end.link.allocate();
  }

  /** Ports go up in small steps, so that none comes round again while its connection lingers. */
  ephemeralPort(): number {
    this.port += this.random.integer(1, 2);
    if (this.port > EPHEMERAL_PORTS[1]) this.port = EPHEMERAL_PORTS[0];
    return this.port;
  }

  sourceFor(destination: Address): Address {
    if (!destination.isIpv6) return this.ipv4;
    return destination.bytes[0] >= 0xfe ? this.linkLocal : this.ipv6;
  }

  owns(address: Address): boolean {
    if (address === UNSPECIFIED_IPV4 || address === UNSPECIFIED_IPV6) return false;
    return address === this.ipv4 || address === this.ipv6 || address === this.linkLocal;
  }

  /** Sends to a group, or to a neighbour if the source address is still this host's. */
  sendIp(packet: PacketBuffer, protocol: number, hopLimit = DEFAULT_HOP_LIMIT): void {
    this.addIpHeader(packet, protocol, hopLimit);
    if (packet.destination.isGroup) this.sendIpFrame(packet, groupMac(packet.destination));
    else if (this.owns(packet.source)) this.neighbours.send(packet);
  }

  addIpHeader(packet: PacketBuffer, protocol: number, hopLimit = DEFAULT_HOP_LIMIT): void {
    const { view, source, destination, length } = packet;
    if (destination.isIpv6) {
      const at = packet.prepend(IPV6_HEADER);
      view.setUint32(at, 0x6000_0000);
      view.setUint32(at + 4, (length << 16) | (protocol << 8) | hopLimit);
      packet.putAddress(packet.putAddress(at + 8, source), destination);
      return;
    }
    const at = packet.prepend(IPV4_HEADER);
    this.identification = (this.identification + 1) & 0xffff;
    view.setUint32(at, 0x4500_0000 | packet.length);
    view.setUint32(at + 4, (this.identification << 16) | DONT_FRAGMENT);
    view.setUint16(at + 8, (hopLimit << 8) | protocol);
    packet.putAddress(packet.putAddress(at + 12, source), destination);
    packet.putChecksum(10, IPV4_HEADER);
  }

  solicit(target: Address, mac?: Address): void {
    (target.isIpv6 ? this.ndp : this.arp).solicit(target, mac);
  }

  sendIpFrame(packet: PacketBuffer, mac: Address): void {
    this.sendFrame(packet, mac, packet.destination.isIpv6 ? EtherType.ipv6 : EtherType.ipv4);
  }

  /** A veth device does not pad short frames. */
  sendFrame(packet: PacketBuffer, mac: Address, type: number): void {
    packet.view.setUint16(packet.prepend(2), type);
    if (this.vlan !== UNTAGGED) packet.view.setUint32(packet.prepend(VLAN_TAG), (EtherType.vlan << 16) | this.vlan);
    packet.putAddress(packet.putAddress(packet.prepend(12), mac), this.mac);
    this.end.link.transmit(this.end, packet);
  }

  receive(packet: PacketBuffer): void {
    packet.pull(ETHERNET_HEADER + (this.vlan === UNTAGGED ? 0 : VLAN_TAG));
    const type = packet.view.getUint16(packet.start - 2);
    if (type === EtherType.arp) this.arp.receive(packet);
    else if (type === EtherType.ipv4) this.receiveIp(packet, packet.bytes[packet.pull(IPV4_HEADER) + 9]);
    else this.receiveIp(packet, packet.bytes[packet.pull(IPV6_HEADER) + 6]);
  }

  private receiveIp(packet: PacketBuffer, protocol: number): void {
    // A DHCP client listens below IP, since its offer comes to an address that is not yet its own.
    if (protocol === IpProtocol.udp) this.udp.receive(packet);
    else if (!packet.destination.isGroup && !this.owns(packet.destination)) return;
    else if (protocol === IpProtocol.tcp) this.tcp.receive(packet);
    else if (protocol === IpProtocol.icmp || protocol === IpProtocol.icmpv6) this.icmp.receive(packet);
  }
}
