import type { Random } from '../../../support/random.ts';
import type { Address } from './address.ts';
import type { Neighbours } from './neighbours.ts';
import type { PacketBuffer } from './packet-buffer.ts';
import type { Scheduler } from './scheduler.ts';

export const DEFAULT_HOP_LIMIT = 64;

/** What a host's Ethernet and IP layers offer to the protocols above them. */
export interface IpStack {
  readonly scheduler: Scheduler;
  readonly random: Random;
  readonly neighbours: Neighbours;
  readonly ndp: { receive(packet: PacketBuffer): void };
  readonly mac: Address;
  readonly linkLocal: Address;
  ipv4: Address;
  ipv6: Address;
  allocate(): PacketBuffer;
  ephemeralPort(): number;
  sourceFor(destination: Address): Address;
  owns(address: Address): boolean;
  sendIp(packet: PacketBuffer, protocol: number, hopLimit?: number): void;
  addIpHeader(packet: PacketBuffer, protocol: number, hopLimit?: number): void;
  sendIpFrame(packet: PacketBuffer, mac: Address): void;
  sendFrame(packet: PacketBuffer, mac: Address, type: number): void;
}
