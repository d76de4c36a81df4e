import { type ByteTest, compareBytes } from '../values.ts';
import { parseAddress, subnet } from './addresses.ts';

export interface SpecialBlock {
  readonly holds: ByteTest;
  readonly name: string;
  /** From the highest bit: source, destination, forwardable, globally reachable, reserved by protocol. */
  readonly mask: number;
}

/**
 * IANA's special-purpose address registries (RFC 6890), a block before any that encloses it. As in Wireshark, the
 * deprecated blocks are left out, and so are 0.0.0.0/8, 192.0.0.0/24 and 2001::/23, which are there to hold others.
 */
const REGISTRY: readonly (readonly [block: string, mask: number, name: string])[] = [
  ['0.0.0.0/32', 0b10001, '"This host on this network"'],
  ['10.0.0.0/8', 0b11100, 'Private-Use'],
  ['100.64.0.0/10', 0b11100, 'Shared Address Space'],
  ['127.0.0.0/8', 0b00001, 'Loopback'],
  ['169.254.0.0/16', 0b11001, 'Link Local'],
  ['172.16.0.0/12', 0b11100, 'Private-Use'],
  ['192.0.0.0/29', 0b11100, 'IPv4 Service Continuity Prefix'],
  ['192.0.0.8/32', 0b10000, 'IPv4 dummy address'],
  ['192.0.0.9/32', 0b11110, 'Port Control Protocol Anycast'],
  ['192.0.0.10/32', 0b11110, 'Traversal Using Relays around NAT Anycast'],
  ['192.0.0.170/31', 0b00001, 'NAT64/DNS64 Discovery'],
  ['192.0.2.0/24', 0b00000, 'Documentation (TEST-NET-1)'],
  ['192.31.196.0/24', 0b11110, 'AS112-v4'],
  ['192.52.193.0/24', 0b11110, 'AMT'],
  ['192.88.99.2/32', 0b11100, '6a44-relay anycast address'],
  ['192.168.0.0/16', 0b11100, 'Private-Use'],
  ['192.175.48.0/24', 0b11110, 'Direct Delegation AS112 Service'],
  ['198.18.0.0/15', 0b11100, 'Benchmarking'],
  ['198.51.100.0/24', 0b00000, 'Documentation (TEST-NET-2)'],
  ['203.0.113.0/24', 0b00000, 'Documentation (TEST-NET-3)'],
  ['255.255.255.255/32', 0b01001, 'Limited Broadcast'],
  ['240.0.0.0/4', 0b00001, 'Reserved'],
  ['::/128', 0b10001, 'Unspecified Address'],
  ['::1/128', 0b00001, 'Loopback Address'],
  ['::ffff:0:0/96', 0b00001, 'IPv4-mapped Address'],
  ['64:ff9b::/96', 0b11110, 'IPv4-IPv6 Translat.'],
  ['64:ff9b:1::/48', 0b11100, 'IPv4-IPv6 Translat.'],
  ['100::/64', 0b11100, 'Discard-Only Address Block'],
  ['100:0:0:1::/64', 0b10000, 'Dummy IPv6 Prefix'],
  ['2001::/32', 0b11100, 'TEREDO'],
  ['2001:1::1/128', 0b11110, 'Port Control Protocol Anycast'],
  ['2001:1::2/128', 0b11110, 'Traversal Using Relays around NAT Anycast'],
  ['2001:1::3/128', 0b11110, 'DNS-SD Service Registration Protocol Anycast'],
  ['2001:2::/48', 0b11100, 'Benchmarking'],
  ['2001:3::/32', 0b11110, 'AMT'],
  ['2001:4:112::/48', 0b11110, 'AS112-v6'],
  ['2001:20::/28', 0b11110, 'ORCHIDv2'],
  ['2001:30::/28', 0b11110, 'Drone Remote ID Protocol Entity Tags (DETs) Prefix'],
  ['2001:db8::/32', 0b00000, 'Documentation'],
  ['2002::/16', 0b11100, '6to4'],
  ['2620:4f:8000::/48', 0b11110, 'Direct Delegation AS112 Service'],
  ['3fff::/20', 0b00000, 'Documentation'],
  ['5f00::/16', 0b11100, 'Segment Routing (SRv6) SIDs'],
  ['fc00::/7', 0b11100, 'Unique-Local'],
  ['fe80::/10', 0b11001, 'Link-Local Unicast'],
];

/** The test of a subnet in CIDR notation, which fails for addresses of the other family. */
export function within(block: string): ByteTest {
  const [address, prefix] = block.split('/');
  const { first, last } = subnet(
    parseAddress(address, address.includes(':') ? 'ipv6' : 'ipv4') as Buffer,
    Number(prefix),
  );
  const { length } = first;
  return (bytes, start, end) =>
    end - start === length &&
    compareBytes(bytes, start, end, first, 0, length) >= 0 &&
    compareBytes(bytes, start, end, last, 0, length) <= 0;
}

export function specialBlocks(): SpecialBlock[] {
  return REGISTRY.map(([block, mask, name]) => ({ holds: within(block), name, mask }));
}
