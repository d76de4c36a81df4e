// IPv6's extension headers, each of which is a protocol of its own in Wireshark, and the authentication header.
import { uint16, uint32 } from '../../kit/bytes.ts';
import { computed, flag, HEX, item, named, nameOf, placed, type Walker, walked, YES } from '../../kit/declare.ts';
import type { Field, PlacedField } from '../../kit/field.ts';
import type { Layer } from '../../kit/packet.ts';
import type { Plan, Protocol } from '../../kit/protocol.ts';
import { IpProtocol } from '../../kit/registered-numbers.ts';
import type { Decoder } from '../../kit/table.ts';
import { IP_PROTOCOLS } from '../../kit/value-strings.ts';
import { type Datagram, Reassembler, reassemblyFields } from '../fragments.ts';
import { extensionBytes, FRAGMENT_BITS, FRAGMENT_HEADER_BYTES, OptionType, optionsOf, RoutingType } from './chain.ts';

const OPTION_TYPES = named({
  0: 'Pad1',
  1: 'PadN',
  4: 'Tunnel Encapsulation Limit',
  5: 'Router Alert',
  7: 'CALIPSO',
  8: 'SMF_DPD',
  15: 'Performance and Diagnostic Metrics',
  19: 'Application-Aware IPv6 Networking (APN6)',
  30: 'Experimental (0x1E)',
  35: 'RPL Option',
  38: 'Quick-Start',
  48: 'Path MTU Option',
  49: 'IOAM Option',
  62: 'Experimental (0x3E)',
  65: 'Tunnel Payload Forwarding (TPF) Information',
  94: 'Experimental (0x5E)',
  99: 'RPL Option (deprecated)',
  109: 'MPL Option',
  126: 'Experimental (0x7E)',
  138: 'Endpoint Identification',
  139: 'ILNP Nonce',
  140: 'Line-Identification Option',
  158: 'Experimental (0x9E)',
  190: 'Experimental (0xBE)',
  194: 'Jumbo Payload',
  201: 'Home Address',
  222: 'Experimental (0xDE)',
  238: 'IP_DFF',
  254: 'Experimental (0xFE)',
});
const ROUTER_ALERTS = named({
  0: 'MLD',
  1: 'RSVP',
  2: 'Active Network',
});
const ROUTING_TYPES = named({
  0: 'Source Route',
  1: 'Nimrod',
  2: 'Type 2 Routing',
  3: 'RPL Source Route',
  4: 'Segment Routing',
  5: 'Compact Routing Header 16',
  6: 'Compact Routing Header 32',
  253: 'Experiment 1',
  254: 'Experiment 2',
});

const OPTION = item('ipv6.opt', 'IPv6 Option', 'none');
const PAD1 = item('ipv6.opt.pad1', 'Pad1', 'none');
const OPTION_HEADER = [
  placed('ipv6.opt.type', 'Type', 'uint8', 0, { ...HEX, ...OPTION_TYPES }),
  placed('ipv6.opt.length', 'Length', 'uint8', 1),
];
const OPTION_BODIES: Readonly<Record<number, PlacedField[]>> = {
  [OptionType.tunnelLimit]: [placed('ipv6.opt.tel', 'Tunnel Encapsulation Limit', 'uint8', 2)],
  [OptionType.routerAlert]: [placed('ipv6.opt.router_alert', 'Router Alert', 'uint16', 2, ROUTER_ALERTS)],
  [OptionType.jumbo]: [placed('ipv6.opt.jumbo', 'Payload Length', 'uint32', 2)],
  [OptionType.homeAddress]: [placed('ipv6.opt.mipv6.home_address', 'MIPv6 Home Address', 'ipv6', 2)],
};

const OPTION_FIELDS = walked([OPTION, PAD1, ...OPTION_HEADER, ...Object.values(OPTION_BODIES).flat()], (layer, out) => {
  const { bytes } = layer;
  for (const [at, end] of optionsOf(bytes, layer.start, layer.end)) {
    out.span(OPTION, at, end);
    if (bytes[at] === OptionType.pad1) out.span(PAD1, at, end);
    out.place(OPTION_HEADER, at, end);
    out.place(OPTION_BODIES[bytes[at]] ?? [], at, end);
  }
});

const ROUTE_ADDRESSES: Readonly<Record<number, PlacedField[]>> = {
  [RoutingType.source]: [placed('ipv6.routing.src.addr', 'Address', 'ipv6', 0)],
  [RoutingType.mobile]: [placed('ipv6.routing.mipv6.home_address', 'Home Address', 'ipv6', 0)],
  [RoutingType.segment]: [placed('ipv6.routing.srh.addr', 'Address', 'ipv6', 0)],
};
const LAST_SEGMENT = [placed('ipv6.routing.srh.last_entry', 'Last Entry', 'uint8', 4)];

function walkRoute({ bytes, start, valueEnd }: Layer, out: Walker): void {
  const type = bytes[start + 2];
  const isSegmented = type === RoutingType.segment;
  const end = isSegmented ? Math.min(valueEnd, start + 24 + 16 * bytes[start + 4]) : valueEnd;
  if (isSegmented) out.place(LAST_SEGMENT, start);
  for (let at = start + 8; at < end; at += 16) out.place(ROUTE_ADDRESSES[type] ?? [], at, end);
}

function lengthFields(name: string): Field[] {
  return [
    placed(`${name}.nxt`, 'Next Header', 'uint8', 0, IP_PROTOCOLS),
    placed(`${name}.len`, 'Length', 'uint8', 1),
    computed(`${name}.len_oct`, 'Length in bytes', 'uint16', ({ bytes, start }, values) => {
      values.add(extensionBytes(IpProtocol.hopByHop, bytes, start), start + 1, 1);
    }),
  ];
}

function extension(type: number, name: string, title: string, fields: readonly Field[]): Protocol {
  return {
    name,
    title,
    fields,
    claims: { 'ip.proto': [type] },
    leastBytes: 2,
    carries: ['ip.proto'],
    decoder({ packet, id, table }) {
      const protocols = table('ip.proto');
      return (bytes, start, end, wireEnd) => {
        const layer = packet.push(id, bytes, start, end);
        const payload = start + extensionBytes(type, bytes, start);
        if (payload > end) return true;
        layer.valueEnd = payload;
        if (payload < wireEnd) protocols.pass(bytes[start], bytes, payload, end, wireEnd);
        return true;
      };
    },
  };
}

export const hopByHop = extension(IpProtocol.hopByHop, 'ipv6.hopopts', 'IPv6 Hop-by-Hop Option', [
  ...lengthFields('ipv6.hopopts'),
  ...OPTION_FIELDS,
]);

export const destinationOptions = extension(
  IpProtocol.destinationOptions,
  'ipv6.dstopts',
  'Destination Options for IPv6',
  [...lengthFields('ipv6.dstopts'), ...OPTION_FIELDS],
);

export const routing = extension(IpProtocol.routing, 'ipv6.routing', 'Routing Header for IPv6', [
  ...lengthFields('ipv6.routing'),
  placed('ipv6.routing.type', 'Type', 'uint8', 2, ROUTING_TYPES),
  placed('ipv6.routing.segleft', 'Segments Left', 'uint8', 3),
  ...walked([...LAST_SEGMENT, ...Object.values(ROUTE_ADDRESSES).flat()], walkRoute),
]);

export const authentication = extension(IpProtocol.authentication, 'ah', 'Authentication Header', [
  placed('ah.next_header', 'Next header', 'uint8', 0, IP_PROTOCOLS),
  placed('ah.length', 'Length', 'uint8', 1),
  placed('ah.spi', 'AH SPI', 'uint32', 4, HEX),
  placed('ah.sequence', 'AH Sequence', 'uint32', 8),
]);

const REASSEMBLY = reassemblyFields('ipv6', ({ detail }) => detail as Datagram | undefined);

function fragmentDecoder(plan: Plan): Decoder {
  const { packet, id } = plan;
  const protocols = plan.table('ip.proto');
  const reassembler = new Reassembler(plan, 'ipv6');

  return (bytes, start, end, wireEnd) => {
    const layer = packet.push(id, bytes, start, end);
    const payload = start + FRAGMENT_HEADER_BYTES;
    layer.detail = undefined;
    layer.valueEnd = payload;
    const [next, bits] = [bytes[start], uint16(bytes, start + 2) & FRAGMENT_BITS];
    const offset = bits & ~1;
    if (bits === 0) protocols.pass(next, bytes, payload, end, wireEnd);
    else if (packet.quoted || end < wireEnd) protocols.passAsData(bytes, payload, end);
    else {
      const datagram = reassembler.add(
        next,
        uint32(bytes, start + 4),
        offset,
        bits === offset,
        bytes.subarray(payload, end),
      );
      layer.detail = datagram;
      if (datagram) protocols.pass(next, datagram.bytes, 0, datagram.bytes.length, datagram.bytes.length);
      else protocols.passAsData(bytes, payload, end);
    }
    return true;
  };
}

export const fragmentHeader: Protocol = {
  name: 'ipv6.fraghdr',
  title: 'Fragment Header for IPv6',
  fields: [
    placed('ipv6.fraghdr.nxt', 'Next header', 'uint8', 0, IP_PROTOCOLS),
    placed('ipv6.fraghdr.offset', 'Offset', 'uint16', 2, { mask: 0xfff8 }),
    flag('ipv6.fraghdr.more', 'More Fragments', 2, 0x0001, { ...YES, width: 2 }),
    placed('ipv6.fraghdr.ident', 'Identification', 'uint32', 4, HEX),
    ...REASSEMBLY,
  ],
  claims: { 'ip.proto': [IpProtocol.fragment] },
  leastBytes: FRAGMENT_HEADER_BYTES,
  carries: ['ip.proto'],
  decoder: fragmentDecoder,

  describe({ bytes, start }, columns) {
    const name = `${nameOf(IP_PROTOCOLS, bytes[start]) ?? 'Unknown'} (${bytes[start]})`;
    const identity = uint32(bytes, start + 4)
      .toString(16)
      .padStart(8, '0');
    columns.info = `Fragment of ${name}, offset ${uint16(bytes, start + 2) & 0xfff8}, ID ${identity}`;
  },
};
