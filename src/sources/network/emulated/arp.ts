import { EtherType } from '../../../protocols/kit/registered-numbers.ts';
import { Address, BROADCAST_MAC, HARDWARE_ETHERNET, UNKNOWN_MAC, UNSPECIFIED_IPV4 } from './address.ts';
import type { IpStack } from './ip-stack.ts';
import type { PacketBuffer } from './packet-buffer.ts';

const Operation = { request: 1, reply: 2 } as const;

/** RFC 826, with the probes and announcements of RFC 5227. */
export class Arp {
  constructor(private readonly host: IpStack) {}

  solicit(target: Address, mac = BROADCAST_MAC): void {
    this.send(Operation.request, this.host.ipv4, target, mac);
  }

  /** Asks whether an address is taken, without claiming it. */
  probe(address: Address): void {
    this.send(Operation.request, UNSPECIFIED_IPV4, address, BROADCAST_MAC);
  }

  announce(): void {
    this.solicit(this.host.ipv4);
  }

  receive({ bytes, view, start }: PacketBuffer): void {
    const { host } = this;
    if (!host.owns(Address.at(bytes, start + 24, 4))) return;
    const mac = Address.at(bytes, start + 8, 6);
    const sender = Address.at(bytes, start + 14, 4);
    if (view.getUint16(start + 6) === Operation.request) this.send(Operation.reply, host.ipv4, sender, mac);
    if (sender !== UNSPECIFIED_IPV4) host.neighbours.learn(sender, mac);
  }

  private send(operation: number, sender: Address, target: Address, mac: Address): void {
    const { host } = this;
    const packet = host.allocate().uint16(HARDWARE_ETHERNET).uint16(EtherType.ipv4).uint8(6).uint8(4);
    packet.uint16(operation).address(host.mac).address(sender);
    packet.address(operation === Operation.reply ? mac : UNKNOWN_MAC).address(target);
    host.sendFrame(packet, mac, EtherType.arp);
  }
}
