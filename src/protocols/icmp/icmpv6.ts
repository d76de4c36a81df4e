// RFC 4443, with neighbour discovery (RFC 4861) and multicast listener discovery (RFC 2710 and 3810).
import { formatIpv6 } from '../kit/addresses.ts';
import { uint16 } from '../kit/bytes.ts';
import { addToChecksum } from '../kit/checksum.ts';
import { flag, HEX, item, named, nameOf, placed, SET, type Walker, walked } from '../kit/declare.ts';
import type { PlacedField } from '../kit/field.ts';
import type { Layer, Packet } from '../kit/packet.ts';
import type { Protocol } from '../kit/protocol.ts';
import { EtherType, IpProtocol, NdOption, Icmpv6Type as Type } from '../kit/registered-numbers.ts';
import { extendedEcho, HEADER_BYTES, IcmpCommon } from './common.ts';
import { OPTION_FIELDS, optionsOf, PREFERENCES, walkOptions } from './neighbour-discovery.ts';

/** Where the options start in each message of neighbour discovery. */
const OPTIONS_AT: Readonly<Record<number, number>> = {
  [Type.routerSolicitation]: 8,
  [Type.routerAdvertisement]: 16,
  [Type.neighbourSolicitation]: 24,
  [Type.neighbourAdvertisement]: 24,
  [Type.redirect]: 40,
};
/** A query of version 2 is told by its length. */
const QUERY_V2_BYTES = 28;
const RECORD_BYTES = 20;

const TYPES = named({
  1: 'Destination Unreachable',
  2: 'Packet Too Big',
  3: 'Time Exceeded',
  4: 'Parameter Problem',
  100: 'Private experimentation',
  101: 'Private experimentation',
  127: 'Reserved for expansion of ICMPv6 error messages',
  128: 'Echo (ping) request',
  129: 'Echo (ping) reply',
  130: 'Multicast Listener Query',
  131: 'Multicast Listener Report',
  132: 'Multicast Listener Done',
  133: 'Router Solicitation',
  134: 'Router Advertisement',
  135: 'Neighbor Solicitation',
  136: 'Neighbor Advertisement',
  137: 'Redirect',
  138: 'Router Renumbering',
  139: 'Node Information Query',
  140: 'Node Information Reply',
  141: 'Inverse Neighbor Discovery Solicitation',
  142: 'Inverse Neighbor Discovery Advertisement',
  143: 'Multicast Listener Report Message v2',
  144: 'Home Agent Address Discovery Request',
  145: 'Home Agent Address Discovery Reply',
  146: 'Mobile Prefix Solicitation',
  147: 'Mobile Prefix Advertisement',
  148: 'Certification Path Solicitation',
  149: 'Certification Path Advertisement',
  150: 'Experimental Mobility',
  151: 'Multicast Router Advertisement',
  152: 'Multicast Router Solicitation',
  153: 'Multicast Router Termination',
  154: 'FMIPv6',
  155: 'RPL Control',
  156: 'Locator Update',
  157: 'Duplicate Address Request',
  158: 'Duplicate Address Confirmation',
  159: 'MPL Control Message',
  160: 'Extended Echo request',
  161: 'Extended Echo reply',
  200: 'Private experimentation',
  201: 'Private experimentation',
  255: 'Reserved for expansion of ICMPv6 informational messages',
});
const RECORD_TYPES = named({
  1: 'Include',
  2: 'Exclude',
  3: 'Changed to include',
  4: 'Changed to exclude',
  5: 'Allow new sources',
  6: 'Block old sources',
});

const ECHO = [
  placed('icmpv6.echo.identifier', 'Identifier', 'uint16', 4, HEX),
  placed('icmpv6.echo.sequence_number', 'Sequence', 'uint16', 6),
];
const GROUP = placed('icmpv6.mld.multicast_address', 'Multicast Address', 'ipv6', 8);
const LISTENER = [placed('icmpv6.mld.maximum_response_delay', 'Maximum Response Delay [ms]', 'uint16', 4), GROUP];
const WIDE = { ...SET, width: 4 };

const [PROBE, PROBE_REPLY] = extendedEcho('icmpv6');
const BODIES: Readonly<Record<number, readonly PlacedField[]>> = {
  [Type.packetTooBig]: [placed('icmpv6.mtu', 'MTU', 'uint32', 4)],
  [Type.parameterProblem]: [placed('icmpv6.pointer', 'Pointer', 'uint32', 4)],
  [Type.echoRequest]: ECHO,
  [Type.echoReply]: ECHO,
  160: [ECHO[0], ...PROBE],
  161: [ECHO[0], ...PROBE_REPLY],
  [Type.listenerQuery]: LISTENER,
  [Type.listenerReport]: LISTENER,
  [Type.listenerDone]: LISTENER,
  [Type.routerAdvertisement]: [
    placed('icmpv6.nd.ra.cur_hop_limit', 'Cur hop limit', 'uint8', 4),
    placed('icmpv6.nd.ra.flag', 'Flags', 'uint8', 5, HEX),
    flag('icmpv6.nd.ra.flag.m', 'Managed address configuration', 5, 0x80),
    flag('icmpv6.nd.ra.flag.o', 'Other configuration', 5, 0x40),
    flag('icmpv6.nd.ra.flag.h', 'Home Agent', 5, 0x20),
    placed('icmpv6.nd.ra.flag.prf', 'Default Router Preference', 'uint8', 5, { ...PREFERENCES, mask: 0x18 }),
    placed('icmpv6.nd.ra.router_lifetime', 'Router lifetime (s)', 'uint16', 6),
    placed('icmpv6.nd.ra.reachable_time', 'Reachable time (ms)', 'uint32', 8),
    placed('icmpv6.nd.ra.retrans_timer', 'Retrans timer (ms)', 'uint32', 12),
  ],
  [Type.neighbourSolicitation]: [placed('icmpv6.nd.ns.target_address', 'Target Address', 'ipv6', 8)],
  [Type.neighbourAdvertisement]: [
    placed('icmpv6.nd.na.flag', 'Flags', 'uint32', 4, HEX),
    flag('icmpv6.nd.na.flag.r', 'Router', 4, 0x80000000, WIDE),
    flag('icmpv6.nd.na.flag.s', 'Solicited', 4, 0x40000000, WIDE),
    flag('icmpv6.nd.na.flag.o', 'Override', 4, 0x20000000, WIDE),
    placed('icmpv6.nd.na.target_address', 'Target Address', 'ipv6', 8),
  ],
  [Type.redirect]: [
    placed('icmpv6.nd.rd.target_address', 'Target Address', 'ipv6', 8),
    placed('icmpv6.rd.na.destination_address', 'Destination Address', 'ipv6', 24),
  ],
  [Type.listenerReportV2]: [placed('icmpv6.mldr.nb_mcast_records', 'Number of Multicast Address Records', 'uint16', 6)],
};

const QUERY_V2 = [
  GROUP,
  flag('icmpv6.mld.flag.s', 'Suppress Router-Side Processing', 24, 0x08, {}),
  placed('icmpv6.mld.flag.qrv', "QRV (Querier's Robustness Variable)", 'uint8', 24, { mask: 0x07 }),
  placed('icmpv6.mld.nb_sources', 'Number of Sources', 'uint16', 26),
];
const QUERY_SOURCE = [placed('icmpv6.mld.source_address', 'Source Address', 'ipv6', 0)];
const RECORD = item('icmpv6.mldr.mar', 'Multicast Address Record', 'none');
const RECORD_HEADER = [
  placed('icmpv6.mldr.mar.record_type', 'Record Type', 'uint8', 0, RECORD_TYPES),
  placed('icmpv6.mldr.mar.aux_data_len', 'Aux Data Len', 'uint8', 1),
  placed('icmpv6.mldr.mar.nb_sources', 'Number of Sources', 'uint16', 2),
  placed('icmpv6.mldr.mar.multicast_address', 'Multicast Address', 'ipv6', 4),
];
const RECORD_SOURCE = [placed('icmpv6.mldr.mar.source_address', 'Source Address', 'ipv6', 0)];

function placeAddresses(field: PlacedField[], start: number, count: number, end: number, out: Walker): void {
  for (let at = start; at < Math.min(end, start + 16 * count); at += 16) out.place(field, at);
}

function walkRecords({ bytes, start, end }: Layer, out: Walker): void {
  let at = start + HEADER_BYTES;
  for (let left = uint16(bytes, start + 6); left > 0 && at < end; left--) {
    const sources = uint16(bytes, at + 2);
    out.add(RECORD, 1);
    out.place(RECORD_HEADER, at);
    placeAddresses(RECORD_SOURCE, at + RECORD_BYTES, sources, end, out);
    at += RECORD_BYTES + 16 * sources + 4 * bytes[at + 1];
  }
}

function walk(layer: Layer, out: Walker): void {
  const { bytes, start, end } = layer;
  const type = bytes[start];
  if (type === Type.listenerQuery && end - start >= QUERY_V2_BYTES) {
    out.place(QUERY_V2, start);
    placeAddresses(QUERY_SOURCE, start + QUERY_V2_BYTES, uint16(bytes, start + 26), end, out);
  } else out.place(BODIES[type] ?? [], start);
  if (type === Type.listenerReportV2) walkRecords(layer, out);
  if (type in OPTIONS_AT) walkOptions(bytes, start + OPTIONS_AT[type], end, out);
}

function pseudoHeader({ addresses: { bytes, source, destination, width } }: Packet, length: number): number {
  const sum = addToChecksum(length + IpProtocol.icmpv6, bytes, source, source + width);
  return addToChecksum(sum, bytes, destination, destination + width);
}

const common = new IcmpCommon({
  name: 'icmpv6',
  echoRequest: Type.echoRequest,
  echoReply: Type.echoReply,
  quotedType: EtherType.ipv6,
  badChecksumName: 'icmpv6.checksum_bad.expert',
  isError: (type) => type < Type.echoRequest,
  pseudoHeader,
});

export const icmpv6: Protocol = {
  name: 'icmpv6',
  title: 'Internet Control Message Protocol v6',
  fields: [
    placed('icmpv6.type', 'Type', 'uint8', 0, TYPES),
    ...common.fields,
    ...walked(
      [...Object.values(BODIES), QUERY_V2, QUERY_SOURCE, RECORD, RECORD_HEADER, RECORD_SOURCE, OPTION_FIELDS].flat(),
      walk,
    ),
  ],
  claims: { 'ip.proto': [IpProtocol.icmpv6] },

  carries: ['ethertype'],
  quotes: true,
  endsEarly: ({ start, end }) => start + HEADER_BYTES > end,

  decoder(plan) {
    const open = common.opener(plan);
    const quote = common.quoter(plan);
    return (bytes, start, end, wireEnd) => {
      open(bytes, start, end, wireEnd);
      const type = bytes[start];
      if (type >= Type.unreachable && type <= Type.parameterProblem) quote(bytes, start + HEADER_BYTES, end);
      if (type !== Type.redirect) return true;
      for (const [at, stop] of optionsOf(bytes, start + OPTIONS_AT[type], end)) {
        if (bytes[at] === NdOption.redirectedHeader) quote(bytes, at + HEADER_BYTES, stop);
      }
      return true;
    };
  },

  describe(layer, columns) {
    const { bytes, start, end } = layer;
    columns.protocol = 'ICMPv6';
    if (start >= end) return;

    const type = bytes[start];
    const hasTarget = type === Type.neighbourSolicitation || type === Type.neighbourAdvertisement;
    columns.info = nameOf(TYPES, type) ?? `Unknown type ${type}`;
    if (hasTarget && start + OPTIONS_AT[type] <= end) columns.info += ` for ${formatIpv6(bytes, start + HEADER_BYTES)}`;
    if (common.isEcho(layer)) columns.info += ` ${common.describeEcho(layer)}`;
  },
};
