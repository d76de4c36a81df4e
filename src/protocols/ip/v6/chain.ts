// The layout of IPv6's chain of extension headers.
import { uint16, uint32 } from '../../kit/bytes.ts';
import type { Addresses } from '../../kit/packet.ts';
import { IpProtocol } from '../../kit/registered-numbers.ts';

export const FRAGMENT_HEADER_BYTES = 8;
/** The offset and the more-fragments bit. */
export const FRAGMENT_BITS = 0xfff9;
export const RoutingType = { source: 0, mobile: 2, segment: 4 } as const;
export const OptionType = { pad1: 0, padN: 1, tunnelLimit: 4, routerAlert: 5, jumbo: 0xc2, homeAddress: 0xc9 } as const;

export function isExtension(type: number): boolean {
  return (
    type === IpProtocol.hopByHop ||
    type === IpProtocol.routing ||
    type === IpProtocol.fragment ||
    type === IpProtocol.destinationOptions ||
    type === IpProtocol.authentication
  );
}

export function extensionBytes(type: number, bytes: Uint8Array, at: number): number {
  if (type === IpProtocol.fragment) return FRAGMENT_HEADER_BYTES;
  return type === IpProtocol.authentication ? 4 * (bytes[at + 1] + 2) : 8 * (bytes[at + 1] + 1);
}

/** The options of a hop-by-hop or destination header that lie whole before `end`. */
export function* optionsOf(bytes: Uint8Array, header: number, end: number): Generator<[start: number, end: number]> {
  const limit = Math.min(end, header + extensionBytes(IpProtocol.hopByHop, bytes, header));
  for (let at = header + 2; at < limit; ) {
    const next = bytes[at] === OptionType.pad1 ? at + 1 : at + 2 + bytes[at + 1];
    if (!(next <= limit)) return;
    yield [at, next];
    at = next;
  }
}

function findOption(type: number, length: number, bytes: Uint8Array, header: number, end: number): number | undefined {
  for (const [at, next] of optionsOf(bytes, header, end))
    if (bytes[at] === type && next === at + 2 + length) return at + 2;
  return undefined;
}

/** RFC 2675: the payload's length from a hop-by-hop header, or 0. */
export function jumboLength(bytes: Uint8Array, header: number, end: number): number {
  const at = findOption(OptionType.jumbo, 4, bytes, header, end);
  return at === undefined ? 0 : uint32(bytes, at);
}

function finalHop(bytes: Uint8Array, header: number, end: number): number | undefined {
  const [type, segmentsLeft] = [bytes[header + 2], bytes[header + 3]];
  if (segmentsLeft === 0 || end - header < 24) return undefined;
  if (type === RoutingType.source) return end - 16;
  return type === RoutingType.mobile || type === RoutingType.segment ? header + 8 : undefined;
}

/** Gives where the chain ends, and points `addresses` at the true ends: the last hop, and a mobile node's home. */
export function followChain(
  first: number,
  bytes: Uint8Array,
  start: number,
  end: number,
  addresses: Addresses,
): number {
  let at = start;
  for (let type = first; isExtension(type) && at + 2 <= end; ) {
    const next = at + extensionBytes(type, bytes, at);
    if (next > end) break;
    if (type === IpProtocol.fragment && uint16(bytes, at + 2) & FRAGMENT_BITS) return next;
    if (type === IpProtocol.routing) addresses.destination = finalHop(bytes, at, next) ?? addresses.destination;
    if (type === IpProtocol.destinationOptions) {
      addresses.source = findOption(OptionType.homeAddress, 16, bytes, at, next) ?? addresses.source;
    }
    type = bytes[at];
    at = next;
  }
  return at;
}
