// RFC 792, with router discovery (RFC 1256) and the length of a quoted packet (RFC 4884).

import { uint16 } from '../kit/bytes.ts';
import { item, named, nameOf, placed, type Walker, walked } from '../kit/declare.ts';
import { expert } from '../kit/expert.ts';
import type { PlacedField } from '../kit/field.ts';
import type { Layer } from '../kit/packet.ts';
import type { Protocol } from '../kit/protocol.ts';
import { EtherType, IpProtocol } from '../kit/registered-numbers.ts';
import { extendedEcho, HEADER_BYTES, IcmpCommon } from './common.ts';

const Type = {
  echoReply: 0,
  unreachable: 3,
  sourceQuench: 4,
  redirect: 5,
  echoRequest: 8,
  routerAdvertisement: 9,
  timeExceeded: 11,
  parameterProblem: 12,
} as const;
const ERRORS: readonly number[] = [
  Type.unreachable,
  Type.sourceQuench,
  Type.redirect,
  Type.timeExceeded,
  Type.parameterProblem,
];
const EXTENSIBLE: readonly number[] = [Type.unreachable, Type.timeExceeded, Type.parameterProblem];
const FRAGMENTATION_NEEDED = 4;
/** Where extensions start after a quoted packet whose length is not given. */
const CLASSIC_QUOTE_BYTES = 128;

const TYPES = named({
  0: 'Echo (ping) reply',
  1: 'Reserved',
  2: 'Reserved',
  3: 'Destination unreachable',
  4: 'Source quench (flow control)',
  5: 'Redirect',
  6: 'Alternate host address',
  8: 'Echo (ping) request',
  9: 'Router advertisement',
  10: 'Router solicitation',
  11: 'Time-to-live exceeded',
  12: 'Parameter problem',
  13: 'Timestamp request',
  14: 'Timestamp reply',
  15: 'Information request',
  16: 'Information reply',
  17: 'Address mask request',
  18: 'Address mask reply',
  19: 'Reserved (for security)',
  30: 'Traceroute',
  31: 'Datagram Conversion Error',
  32: 'Mobile Host Redirect',
  33: 'IPv6 Where-Are-You',
  34: 'IPv6 I-Am-Here',
  35: 'Mobile Registration Request',
  36: 'Mobile Registration Reply',
  37: 'Domain Name Request',
  38: 'Domain Name Reply',
  39: 'SKIP',
  40: 'Photuris',
  41: 'Experimental mobility protocols',
  42: 'Extended Echo request',
  43: 'Extended Echo reply',
});

const CODES: Readonly<Record<number, readonly string[]>> = {
  [Type.unreachable]: [
    'Network unreachable',
    'Host unreachable',
    'Protocol unreachable',
    'Port unreachable',
    'Fragmentation needed',
    'Source route failed',
    'Destination network unknown',
    'Destination host unknown',
    'Source host isolated',
    'Network administratively prohibited',
    'Host administratively prohibited',
    'Network unreachable for TOS',
    'Host unreachable for TOS',
    'Communication administratively filtered',
  ],
  [Type.redirect]: ['Redirect for network', 'Redirect for host'],
  [Type.timeExceeded]: ['Time to live exceeded in transit', 'Fragment reassembly time exceeded'],
};

const IDENTITY = [
  placed('icmp.ident', 'Identifier (BE)', 'uint16', 4),
  placed('icmp.seq', 'Sequence Number (BE)', 'uint16', 6),
];
const SWAPPED_IDENTITY = [
  item('icmp.ident_le', 'Identifier (LE)', 'uint16'),
  item('icmp.seq_le', 'Sequence Number (LE)', 'uint16'),
];
const TIMESTAMPS = [
  ...IDENTITY,
  placed('icmp.originate_timestamp', 'Originate Timestamp', 'uint32', 8),
  placed('icmp.receive_timestamp', 'Receive Timestamp', 'uint32', 12),
  placed('icmp.transmit_timestamp', 'Transmit Timestamp', 'uint32', 16),
];
const MASK = [...IDENTITY, placed('icmp.address_mask', 'Address Mask', 'ipv4', 8)];
const [PROBE, PROBE_REPLY] = extendedEcho('icmp');
const DEPRECATED: readonly number[] = [4, 6, 15, 16, 17, 18, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39];
const BODIES: Readonly<Record<number, readonly PlacedField[]>> = {
  [Type.echoReply]: IDENTITY,
  [Type.redirect]: [placed('icmp.redir_gw', 'Gateway Address', 'ipv4', 4)],
  [Type.echoRequest]: IDENTITY,
  [Type.routerAdvertisement]: [
    placed('icmp.num_addrs', 'Number of addresses', 'uint8', 4),
    placed('icmp.addr_entry_size', 'Address entry size', 'uint8', 5),
    placed('icmp.lifetime', 'Lifetime', 'uint16', 6),
  ],
  [Type.parameterProblem]: [placed('icmp.pointer', 'Pointer', 'uint32', 4, { width: 1 })],
  13: TIMESTAMPS,
  14: TIMESTAMPS,
  15: IDENTITY,
  16: IDENTITY,
  17: MASK,
  18: MASK,
  42: [IDENTITY[0], ...PROBE],
  43: [IDENTITY[0], ...PROBE_REPLY],
};
const MTU = [placed('icmp.mtu', 'MTU of next hop', 'uint16', 6)];
const ROUTER = [
  placed('icmp.router_address', 'Router address', 'ipv4', 0),
  placed('icmp.pref_level', 'Preference level', 'int32', 4),
];
const DATA = item('icmp.data', 'ICMP Data', 'bytes');

const common = new IcmpCommon({
  name: 'icmp',
  echoRequest: Type.echoRequest,
  echoReply: Type.echoReply,
  quotedType: EtherType.ipv4,
  badChecksumName: 'icmp.checksum_bad',
  isError: (type) => ERRORS.includes(type) && type !== Type.sourceQuench,
  pseudoHeader: () => 0,
});

function walk(layer: Layer, out: Walker): void {
  const { bytes, start, end } = layer;
  const type = bytes[start];
  const body = BODIES[type] ?? [];
  out.place(body, start);
  for (const [index, field] of SWAPPED_IDENTITY.entries()) {
    const at = start + 4 + 2 * index;
    if (body[index] === IDENTITY[index] && at + 2 <= end) out.add(field, bytes[at] | (bytes[at + 1] << 8), at, 2);
  }
  if (type === Type.unreachable && bytes[start + 1] === FRAGMENTATION_NEEDED) out.place(MTU, start);
  if (type === Type.routerAdvertisement && bytes[start + 5] === 2) {
    for (let index = 0; index < bytes[start + 4]; index++) out.place(ROUTER, start + HEADER_BYTES + 8 * index);
  }
  if (common.isEcho(layer)) out.span(DATA, start + HEADER_BYTES, end);
}

function quoteEnd(bytes: Uint8Array, start: number, end: number): number {
  const quote = start + HEADER_BYTES;
  const words = EXTENSIBLE.includes(bytes[start]) ? bytes[start + 5] : 0;
  if (words > 0) return Math.min(end, quote + 4 * words);
  const isExtended = end > quote + CLASSIC_QUOTE_BYTES && uint16(bytes, quote + 2) <= CLASSIC_QUOTE_BYTES;
  return isExtended ? quote + CLASSIC_QUOTE_BYTES : end;
}

export const icmp: Protocol = {
  name: 'icmp',
  title: 'Internet Control Message Protocol',
  fields: [
    placed('icmp.type', 'Type', 'uint8', 0, TYPES),
    expert('icmp.type.deprecated', 'Type is deprecated', 'Note', 'Deprecated', ({ bytes, start }) =>
      DEPRECATED.includes(bytes[start]),
    ),
    ...common.fields,
    ...walked([...Object.values(BODIES).flat(), ...SWAPPED_IDENTITY, ...MTU, ...ROUTER, DATA], walk),
  ],
  claims: { 'ip.proto': [IpProtocol.icmp] },
  leastBytes: 6,
  carries: ['ethertype'],
  quotes: true,
  endsEarly: ({ start, end }) => start + HEADER_BYTES > end,

  decoder(plan) {
    const open = common.opener(plan);
    const quote = common.quoter(plan);
    return (bytes, start, end, wireEnd) => {
      open(bytes, start, end, wireEnd);
      if (ERRORS.includes(bytes[start])) quote(bytes, start + HEADER_BYTES, quoteEnd(bytes, start, end));
      return true;
    };
  },

  describe(layer, columns) {
    const { bytes, start } = layer;
    columns.protocol = 'ICMP';
    const code = CODES[bytes[start]]?.[bytes[start + 1]];
    columns.info = nameOf(TYPES, bytes[start]) ?? `Unknown type ${bytes[start]}`;
    if (code) columns.info += ` (${code})`;
    if (common.isEcho(layer)) columns.info += ` ${common.describeEcho(layer)}`;
  },
};
