// RFC 791.
import { uint16, uint32 } from '../../kit/bytes.ts';
import { checksumFields, rightChecksum, UNVERIFIED } from '../../kit/checked.ts';
import type { InfoWriter } from '../../kit/columns.ts';
import { derived, flag, HEX, locatedAt, nameOf, placed } from '../../kit/declare.ts';
import type { ComputedField, Place, PlacedField } from '../../kit/field.ts';
import { FlowTable } from '../../kit/flow-table.ts';
import type { Layer } from '../../kit/packet.ts';
import { Details } from '../../kit/packet.ts';
import type { Plan, Protocol } from '../../kit/protocol.ts';
import { preference } from '../../kit/protocol.ts';
import { EtherType, IpProtocol } from '../../kit/registered-numbers.ts';
import type { Decoder } from '../../kit/table.ts';
import { DSCP_NAMES, ECN_NAMES, IP_PROTOCOLS } from '../../kit/value-strings.ts';
import { vlanAround } from '../../link/vlan.ts';
import { type Datagram, Reassembler, reassemblyFields } from '../fragments.ts';
import { hostField } from '../host-field.ts';
import { EXPERT_FIELDS, isBogus } from './expert.ts';
import { DESTINATION, finalDestination, HEADER_BYTES, OPTION_FIELDS } from './options.ts';

const [LENGTH, ID, FRAGMENT, PROTOCOL, CHECKSUM, SOURCE] = [2, 4, 6, 9, 10, 12];
const MORE_FRAGMENTS = 0x2000;
const OFFSET_MASK = 0x1fff;
const IP_SAP = 0x06;
const VALIDATION = preference('ip.check_checksum', 'Validate the header checksum', false);
const DEFRAGMENT = preference('ip.defragment', 'Join fragments', true);

/** Set only where a field that needs it is wanted. */
class IpDetail {
  stream = -1;
  /** What this frame's fragment completed. */
  datagram: Datagram | undefined;

  reset(): this {
    this.stream = -1;
    this.datagram = undefined;
    return this;
  }
}

/** Wireshark gives this for IPv6 too. */
export const ipVersion = placed('ip.version', 'Version', 'uint8', 0, { mask: 0xf0 });

const SOURCE_PLACE: Place = { offset: SOURCE, width: 4 };
const DESTINATION_PLACE: Place = { offset: DESTINATION, width: 4, shifts: true };

function addressFields(name: string, host: string, title: string, places: Place[]): [PlacedField, ComputedField] {
  const address: PlacedField = { name, title: `${title} Address`, type: 'ipv4', places };
  return [address, hostField(host, `${title} Host`, address)];
}

const stream = derived<IpDetail>('ip.stream', 'Stream index', 'uint32', ({ stream }) =>
  stream < 0 ? undefined : stream,
);
const REASSEMBLY = reassemblyFields('ip', ({ detail }) => (detail as IpDetail).datagram);

const FIELDS = [
  ipVersion,
  locatedAt(
    0,
    1,
    derived('ip.hdr_len', 'Header Length', 'uint8', (_, { bytes, start }) =>
      bytes[start] >> 4 === 4 ? 4 * (bytes[start] & 0xf) : undefined,
    ),
  ),
  placed('ip.dsfield', 'Differentiated Services Field', 'uint8', 1, HEX),
  placed('ip.dsfield.dscp', 'Differentiated Services Codepoint', 'uint8', 1, { ...DSCP_NAMES, mask: 0xfc }),
  placed('ip.dsfield.ecn', 'Explicit Congestion Notification', 'uint8', 1, { ...ECN_NAMES, mask: 0x03 }),
  locatedAt(
    LENGTH,
    2,
    derived('ip.len', 'Total Length', 'uint16', (_, { bytes, start, end, wireEnd }) =>
      start + LENGTH + 2 <= end ? uint16(bytes, start + LENGTH) || wireEnd - start : undefined,
    ),
  ),
  placed('ip.id', 'Identification', 'uint16', ID, HEX),
  placed('ip.flags', 'Flags', 'uint8', FRAGMENT, { ...HEX, mask: 0xe0 }),
  flag('ip.flags.rb', 'Reserved bit', FRAGMENT, 0x80),
  flag('ip.flags.df', "Don't fragment", FRAGMENT, 0x40),
  flag('ip.flags.mf', 'More fragments', FRAGMENT, 0x20),
  placed('ip.frag_offset', 'Fragment Offset', 'uint16', FRAGMENT, { mask: OFFSET_MASK }),
  placed('ip.ttl', 'Time to Live', 'uint8', 8),
  placed('ip.proto', 'Protocol', 'uint8', PROTOCOL, IP_PROTOCOLS),
  placed('ip.checksum', 'Header Checksum', 'uint16', CHECKSUM, HEX),
  ...checksumFields('ip', 'checksum_bad.expert', CHECKSUM),
  ...EXPERT_FIELDS,
  ...addressFields('ip.src', 'ip.src_host', 'Source', [SOURCE_PLACE]),
  ...addressFields('ip.dst', 'ip.dst_host', 'Destination', [DESTINATION_PLACE]),
  ...addressFields('ip.addr', 'ip.host', 'Source or Destination', [SOURCE_PLACE, DESTINATION_PLACE]),
  stream,
  ...OPTION_FIELDS,
  ...REASSEMBLY,
];

/** RFC 1918 and link-local addresses, which different VLANs may each use for different hosts. */
function isPrivate(address: number): boolean {
  return address >>> 24 === 10 || address >>> 20 === 0xac1 || address >>> 16 === 0xc0a8 || address >>> 16 === 0xa9fe;
}

function datagramIdentity(layer: Layer): number {
  const { bytes, start } = layer;
  const isLocal = isPrivate(uint32(bytes, start + SOURCE)) || isPrivate(uint32(bytes, start + DESTINATION));
  const vlan = isLocal ? vlanAround(layer) : 0;
  return (vlan * 0x100 + bytes[start + PROTOCOL]) * 0x10000 + uint16(bytes, start + ID);
}

function fragmentDecoder(plan: Plan): (layer: Layer, detail: IpDetail | undefined) => void {
  const protocols = plan.table('ip.proto');
  const reassembler = new Reassembler(plan, 'ip');
  const { packet } = plan;
  const joins = plan.setting(DEFRAGMENT);
  const showsFragments = plan.wants(...REASSEMBLY);
  return (layer, detail) => {
    const { bytes, start, valueEnd: payload, end, wireEnd } = layer;
    const protocol = bytes[start + PROTOCOL];
    if (!showsFragments && !protocols.leadsOn(protocol)) return;
    const field = uint16(bytes, start + FRAGMENT);
    const offset = 8 * (field & OFFSET_MASK);
    const isWhole = end === start + (uint16(bytes, start + LENGTH) || wireEnd - start);
    if (packet.quoted || !joins || !isWhole || payload === end) {
      // It cannot be reassembled, and only the first fragment has a header to read.
      const { fragmented } = packet;
      packet.fragmented = true;
      if (offset === 0) protocols.pass(protocol, bytes, payload, end, wireEnd);
      else protocols.passAsData(bytes, payload, end);
      packet.fragmented = fragmented;
      return;
    }
    const isLast = (field & MORE_FRAGMENTS) === 0;
    const datagram = reassembler.add(protocol, datagramIdentity(layer), offset, isLast, bytes.subarray(payload, end));
    if (detail) detail.datagram = datagram;
    if (datagram) protocols.pass(protocol, datagram.bytes, 0, datagram.bytes.length, datagram.bytes.length);
    else protocols.passAsData(bytes, payload, end);
  };
}

function decoder(plan: Plan): Decoder {
  const { packet, id } = plan;
  const { addresses } = packet;
  const [types, protocols] = [plan.table('ethertype'), plan.table('ip.proto')];
  const details = plan.wants(stream, ...REASSEMBLY) ? new Details(() => new IpDetail()) : undefined;
  const streams = plan.wants(stream) ? new FlowTable(plan) : undefined;
  const validates = plan.setting(VALIDATION);
  const decodeFragment = fragmentDecoder(plan);

  return (bytes, start, capturedEnd, carrierEnd) => {
    const first = bytes[start];
    if (first >> 4 === 6) {
      types.pass(EtherType.ipv6, bytes, start, capturedEnd, carrierEnd);
      return true;
    }
    const layer = packet.push(id, bytes, start, capturedEnd);
    const detail = details?.attach(layer).reset();
    const payload = start + 4 * (first & 0xf);
    layer.shift = 0;
    layer.wireEnd = carrierEnd;
    layer.isPartial = packet.quoted;
    layer.checksum = UNVERIFIED;
    if (first >> 4 !== 4 || payload < start + HEADER_BYTES) return layer.endAt(start + 1);
    if (start + LENGTH + 2 > capturedEnd) return true;
    // Segmentation offload leaves the length 0 for the hardware to fill in.
    const length = uint16(bytes, start + LENGTH) || carrierEnd - start;
    if (start + length < payload) return layer.endAt(start + LENGTH + 2);
    const wireEnd = Math.min(start + length, carrierEnd);
    const end = Math.min(wireEnd, capturedEnd);
    layer.end = end;
    layer.wireEnd = wireEnd;
    if (payload > end) return true;
    layer.valueEnd = payload;
    if (validates) layer.checksum = rightChecksum(0, bytes, start, start + CHECKSUM, payload);
    if (payload > start + HEADER_BYTES) layer.shift = finalDestination(layer) - start - DESTINATION;
    addresses.set(bytes, start + SOURCE, start + DESTINATION + layer.shift, 4);
    if (streams && detail) detail.stream = streams.numberOf(streams.find(addresses, 0, 0));
    if (uint16(bytes, start + FRAGMENT) & (MORE_FRAGMENTS | OFFSET_MASK)) decodeFragment(layer, detail);
    else if (payload < wireEnd) protocols.pass(bytes[start + PROTOCOL], bytes, payload, end, wireEnd);
    return true;
  };
}

const writeSummary: InfoWriter = (out, { bytes, start }) => {
  const protocol = bytes[start + PROTOCOL];
  const field = uint16(bytes, start + FRAGMENT);
  const name = `${nameOf(IP_PROTOCOLS, protocol) ?? 'Unknown'} (${protocol})`;
  const isFragment = field & (MORE_FRAGMENTS | OFFSET_MASK);
  out.text(isFragment ? `Fragment of ${name}, offset ${8 * (field & OFFSET_MASK)}, ID ` : name);
  if (isFragment) out.hex(uint16(bytes, start + ID), 4);
};

export const ipv4: Protocol = {
  name: 'ip',
  title: 'Internet Protocol Version 4',
  fields: FIELDS,
  claims: {
    ethertype: [EtherType.ipv4],
    'llc.dsap': [IP_SAP],
    'ip.proto': [IpProtocol.ipv4],
    exported: ['ip'],
  },
  leastBytes: 1,
  carries: ['ip.proto', 'ethertype'],
  preferences: [VALIDATION, DEFRAGMENT],
  decoder,
  endsEarly: (layer) => !isBogus(layer) && layer.start + 4 * (layer.bytes[layer.start] & 0xf) > layer.end,

  describe(layer, columns) {
    const { bytes, start, end, shift } = layer;
    columns.protocol = 'IPv4';
    columns.info = 'Malformed or cut short';
    if (start + HEADER_BYTES > end) return;
    columns.setAddresses(bytes, start + SOURCE, start + DESTINATION + shift, 4);
    columns.deferInfo(writeSummary, layer);
  },
};
