import { uint16 } from '../../../protocols/kit/bytes.ts';
import { addToChecksum } from '../../../protocols/kit/checksum.ts';

/** An Ethernet, IPv4 or IPv6 address. Equal addresses are the same object. */
export class Address {
  private static readonly known = new Map<string, Address>();

  readonly isIpv6: boolean;
  /** Whether an IP address is a group's or the broadcast address. */
  readonly isGroup: boolean;
  /** Its share of a pseudo-header's checksum. */
  readonly sum: number;
  readonly halfWords: readonly number[];

  private constructor(readonly bytes: Uint8Array) {
    this.isIpv6 = bytes.length === 16;
    this.isGroup = bytes[0] === 0xff;
    this.sum = addToChecksum(0, bytes, 0, bytes.length);
    this.halfWords = Array.from({ length: bytes.length / 2 }, (_, index) => uint16(bytes, 2 * index));
  }

  /** The addresses of an emulation are few, so all are kept. */
  static at(bytes: Buffer, at: number, length: number): Address {
    const key = bytes.toString('latin1', at, at + length);
    const address = Address.known.get(key) ?? new Address(Buffer.from(key, 'latin1'));
    Address.known.set(key, address);
    return address;
  }

  static of(...bytes: number[]): Address {
    return Address.at(Buffer.from(bytes), 0, bytes.length);
  }
}

/** An IPv6 address from its first groups and its last bytes, with zeros between. */
export function ipv6(groups: readonly number[], tail: Iterable<number> = []): Address {
  const head = groups.flatMap((group) => [group >> 8, group & 0xff]);
  const rest = [...tail];
  return Address.of(...head, ...new Array<number>(16 - head.length - rest.length).fill(0), ...rest);
}

/** The modified EUI-64 of RFC 4291, appendix A. */
export function interfaceId({ bytes }: Address): number[] {
  return [bytes[0] ^ 2, bytes[1], bytes[2], 0xff, 0xfe, bytes[3], bytes[4], bytes[5]];
}

export function solicitedNode({ bytes }: Address): Address {
  return ipv6([0xff02], [1, 0xff, ...bytes.subarray(13)]);
}

/** The Ethernet address that frames for a group go to. */
export function groupMac({ isIpv6, bytes }: Address): Address {
  return isIpv6 ? Address.of(0x33, 0x33, ...bytes.subarray(12)) : BROADCAST_MAC;
}

export const HARDWARE_ETHERNET = 1;
export const BROADCAST_MAC = Address.of(0xff, 0xff, 0xff, 0xff, 0xff, 0xff);
export const UNKNOWN_MAC = Address.of(0, 0, 0, 0, 0, 0);
export const BROADCAST_IPV4 = Address.of(255, 255, 255, 255);
export const UNSPECIFIED_IPV4 = Address.of(0, 0, 0, 0);
export const UNSPECIFIED_IPV6 = ipv6([]);
