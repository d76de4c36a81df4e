import { DHCP_MAGIC_COOKIE, DhcpOption } from '../../../../protocols/kit/registered-numbers.ts';
import { Address, HARDWARE_ETHERNET, UNSPECIFIED_IPV4 } from '../address.ts';
import type { PacketBuffer } from '../packet-buffer.ts';

export const MessageType = { discover: 1, offer: 2, request: 3, ack: 5, release: 7 } as const;

const Operation = { request: 1, reply: 2 } as const;
const OPTIONS_OFFSET = 240;
/** BOOTP's size, which relays expect at the least (RFC 1542). */
const MINIMUM_LENGTH = 300;

export interface DhcpMessage {
  readonly type: number;
  readonly transaction: number;
  readonly mac: Address;
  readonly clientAddress: Address;
  readonly yourAddress: Address;
  readonly options: ReadonlyMap<number, Uint8Array>;
}

export function writeDhcp(packet: PacketBuffer, message: DhcpMessage): PacketBuffer {
  const isReply = message.type === MessageType.offer || message.type === MessageType.ack;
  packet.uint8(isReply ? Operation.reply : Operation.request);
  packet.uint8(HARDWARE_ETHERNET).uint8(6).uint8(0).uint32(message.transaction).uint32(0);
  packet.address(message.clientAddress).address(message.yourAddress);
  packet.address(UNSPECIFIED_IPV4).address(UNSPECIFIED_IPV4).address(message.mac);
  packet.zeros(OPTIONS_OFFSET - 4 - packet.length).uint32(DHCP_MAGIC_COOKIE);
  packet.uint8(DhcpOption.messageType).uint8(1).uint8(message.type);
  for (const [code, value] of message.options) packet.uint8(code).uint8(value.length).append(value);
  return packet.uint8(DhcpOption.end).zeros(Math.max(0, MINIMUM_LENGTH - packet.length));
}

export function readDhcp({ bytes, view, start }: PacketBuffer): DhcpMessage {
  const options = new Map<number, Uint8Array>();
  for (let at = start + OPTIONS_OFFSET; bytes[at] !== DhcpOption.end; at += 2 + bytes[at + 1]) {
    options.set(bytes[at], bytes.subarray(at + 2, at + 2 + bytes[at + 1]));
  }
  return {
    type: options.get(DhcpOption.messageType)?.[0] ?? 0,
    transaction: view.getUint32(start + 4),
    clientAddress: Address.at(bytes, start + 12, 4),
    yourAddress: Address.at(bytes, start + 16, 4),
    mac: Address.at(bytes, start + 28, 6),
    options,
  };
}
