// The options of IPv6 neighbour discovery: RFC 4861, 4191, 3971 and 8106.

import { asBuffer } from '../kit/bytes.ts';
import { flag, HEX, item, named, placed, type Walker } from '../kit/declare.ts';
import type { FieldDeclaration, PlacedField } from '../kit/field.ts';
import { NdOption } from '../kit/registered-numbers.ts';

/** Options are measured in these. */
const UNIT = 8;

const OPTION_TYPES = named({
  1: 'Source link-layer address',
  2: 'Target link-layer address',
  3: 'Prefix information',
  4: 'Redirected header',
  5: 'MTU',
  6: 'NBMA Shortcut Limit Option',
  7: 'Advertisement Interval',
  8: 'Home Agent Information',
  9: 'Source Address List',
  10: 'Target Address List',
  11: 'CGA',
  12: 'RSA Signature',
  13: 'Timestamp',
  14: 'Nonce',
  15: 'Trust Anchor',
  16: 'Certificate',
  17: 'IP Address/Prefix Option',
  18: 'New Router Prefix Information',
  19: 'Link-layer Address',
  20: 'Neighbor Advertisement Acknowledgment',
  21: 'PvD ID',
  23: 'MAP',
  24: 'Route Information',
  25: 'Recursive DNS Server',
  26: 'RA Flags Extension',
  27: 'Handover Key Request',
  28: 'Handover Key Reply',
  29: 'Handover Assist Information',
  30: 'Mobile Node Identifier Option',
  31: 'DNS Search List Option',
  32: 'Proxy Signature (PS)',
  33: 'Address Registration Option',
  34: '6LoWPAN Context Option',
  35: 'Authoritative Border Router',
  36: '6LoWPAN Capability Indication Option',
  37: 'DHCP Captive-Portal',
  38: 'PREF64 Option',
  39: 'Crypto-ID Parameters Option (CIPO)',
  40: 'NDP Signature Option (NDPSO)',
  41: 'Resource Directory Address Option',
  42: 'Consistent Uptime Option',
  138: 'CARD Request',
  139: 'CARD Reply',
  144: 'Encrypted DNS Option',
  253: 'RFC3692-style Experiment 1',
  254: 'RFC3692-style Experiment 2',
});
const LIFETIME = named({ 4294967295: 'Infinity' });
export const PREFERENCES = named({ 0: 'Medium', 1: 'High', 2: 'Reserved', 3: 'Low' });

const OPTION = item('icmpv6.opt', 'ICMPv6 Option', 'none');
const OPTION_HEADER = [
  placed('icmpv6.opt.type', 'Type', 'uint8', 0, OPTION_TYPES),
  placed('icmpv6.opt.length', 'Length', 'uint8', 1),
];
const PREFIX_LENGTH = placed('icmpv6.opt.prefix.length', 'Prefix Length', 'uint8', 2);
const PREFIX = placed('icmpv6.opt.prefix', 'Prefix', 'ipv6', 16);
const BODIES: Readonly<Record<number, readonly PlacedField[]>> = {
  [NdOption.prefix]: [
    PREFIX_LENGTH,
    placed('icmpv6.opt.prefix.flag', 'Flag', 'uint8', 3, HEX),
    flag('icmpv6.opt.prefix.flag.l', 'On-link flag (L)', 3, 0x80),
    flag('icmpv6.opt.prefix.flag.a', 'Autonomous address-configuration flag (A)', 3, 0x40),
    flag('icmpv6.opt.prefix.flag.r', 'Router address flag (R)', 3, 0x20),
    placed('icmpv6.opt.prefix.valid_lifetime', 'Valid Lifetime', 'uint32', 4, LIFETIME),
    placed('icmpv6.opt.prefix.preferred_lifetime', 'Preferred Lifetime', 'uint32', 8, LIFETIME),
    PREFIX,
  ],
  [NdOption.mtu]: [placed('icmpv6.opt.mtu', 'MTU', 'uint32', 4)],
  [NdOption.route]: [
    PREFIX_LENGTH,
    placed('icmpv6.opt.route_info.flag.route_preference', 'Route Preference', 'uint8', 3, {
      ...PREFERENCES,
      mask: 0x18,
    }),
    placed('icmpv6.opt.route_lifetime', 'Route Lifetime', 'uint32', 4, LIFETIME),
  ],
  [NdOption.dnsServers]: [placed('icmpv6.opt.rdnss.lifetime', 'Lifetime', 'uint32', 4, LIFETIME)],
  [NdOption.dnsSearchList]: [placed('icmpv6.opt.dnssl.lifetime', 'Lifetime', 'uint32', 4, LIFETIME)],
};
const LINK_ADDRESS = item('icmpv6.opt.linkaddr', 'Link-layer address', 'bytes', { colons: true });
const SOURCE_ADDRESS = item('icmpv6.opt.src_linkaddr', 'Source Link-layer address', 'bytes', { colons: true });
const TARGET_ADDRESS = item('icmpv6.opt.target_linkaddr', 'Target Link-layer address', 'bytes', { colons: true });
const NONCE = item('icmpv6.opt.nonce', 'Nonce', 'bytes');
const DNS_SERVER = [placed('icmpv6.opt.rdnss', 'Recursive DNS Servers', 'ipv6', 0)];
const SEARCH_DOMAIN = item('icmpv6.opt.dnssl', 'Domain Names', 'string');

export const OPTION_FIELDS: readonly FieldDeclaration[] = [
  OPTION,
  ...OPTION_HEADER,
  ...Object.values(BODIES).flat(),
  LINK_ADDRESS,
  SOURCE_ADDRESS,
  TARGET_ADDRESS,
  NONCE,
  ...DNS_SERVER,
  SEARCH_DOMAIN,
];

/** Each option's bounds. The last may be cut short, or empty, which is a fault. */
export function* optionsOf(bytes: Uint8Array, start: number, end: number): Generator<[start: number, end: number]> {
  for (let at = start; at + 2 <= end; at += UNIT * bytes[at + 1]) {
    yield [at, Math.min(end, at + UNIT * bytes[at + 1])];
    if (bytes[at + 1] === 0) return;
  }
}

function walkDomains(bytes: Uint8Array, start: number, end: number, out: Walker): void {
  for (let at = start; at < end && bytes[at] !== 0; at++) {
    const first = at;
    const labels: string[] = [];
    for (; at < end && bytes[at] !== 0; at += 1 + bytes[at]) {
      labels.push(asBuffer(bytes).toString('utf8', at + 1, Math.min(end, at + 1 + bytes[at])));
    }
    if (at < end) out.add(SEARCH_DOMAIN, labels.join('.'), first, at + 1 - first);
  }
}

/** A route's prefix is sent without its trailing zeros. */
function routePrefix(bytes: Uint8Array, start: number, end: number): Uint8Array {
  const prefix = new Uint8Array(16);
  prefix.set(bytes.subarray(start, Math.min(end, start + 16)));
  return prefix;
}

export function walkOptions(bytes: Uint8Array, start: number, limit: number, out: Walker): void {
  for (const [at, end] of optionsOf(bytes, start, limit)) {
    const type = bytes[at];
    const isWhole = end > at && end === at + UNIT * bytes[at + 1];
    out.add(OPTION, 1, at, end - at);
    out.place(OPTION_HEADER, at);
    out.place(BODIES[type] ?? [], at, end);
    if (type === NdOption.dnsServers)
      for (let server = at + UNIT; server < end; server += 16) out.place(DNS_SERVER, server, end);
    if (type === NdOption.dnsSearchList) walkDomains(bytes, at + UNIT, end, out);
    if (!isWhole) return;
    if (type === NdOption.sourceAddress || type === NdOption.targetAddress) {
      out.span(LINK_ADDRESS, at + 2, end);
      out.span(type === NdOption.sourceAddress ? SOURCE_ADDRESS : TARGET_ADDRESS, at + 2, end);
    }
    if (type === NdOption.nonce) out.span(NONCE, at + 2, end);
    if (type === NdOption.route && end > at + UNIT)
      out.add(PREFIX, routePrefix(bytes, at + UNIT, end), at + UNIT, end - at - UNIT);
  }
}
