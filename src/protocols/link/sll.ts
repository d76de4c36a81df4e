// Linux cooked captures, versions 1 and 2, as made on the `any` device.
import { LinkType } from '../../capfile/frame.ts';
import { formatEther } from '../kit/addresses.ts';
import { type BlindSpot, LEFTOVERS } from '../kit/blind-spots.ts';
import { uint16 } from '../kit/bytes.ts';
import { HEX, item, named, nameOf, placed, type Walker, walked } from '../kit/declare.ts';
import type { PlacedField } from '../kit/field.ts';
import type { Layer } from '../kit/packet.ts';
import type { Protocol } from '../kit/protocol.ts';
import { EtherType } from '../kit/registered-numbers.ts';
import { ETHERTYPES, HARDWARE_TYPES } from '../kit/value-strings.ts';
import { describeType, padding, trailerFields } from './ether-payload.ts';

const PACKET_TYPES = named({
  0: 'Unicast to us',
  1: 'Broadcast',
  2: 'Multicast',
  3: 'Unicast to another host',
  4: 'Sent by us',
});
export const ARPHRD = { ipgre: 778, netlink: 824 } as const;
/** Protocol numbers up to this are Linux's own, not EtherTypes. */
export const LAST_LINUX_TYPE = 1536;
const LINUX_TYPES: Readonly<Record<number, number>> = { 3: EtherType.bridgedEthernet, 4: EtherType.jumboLlc };

interface Version {
  readonly headerBytes: number;
  readonly protocolAt: number;
  readonly hardwareAt: number;
  /** The low bytes of the packet type and the address's length. */
  readonly packetTypeAt: number;
  readonly addressLengthAt: number;
  readonly addressAt: number;
  readonly fields: readonly PlacedField[];
}

function headerFields(packetType: number, hardware: number, addressLength: number, width: number): PlacedField[] {
  return [
    placed('sll.pkttype', 'Packet type', 'uint16', packetType, { ...PACKET_TYPES, width }),
    placed('sll.hatype', 'Link-layer address type', 'uint16', hardware, HARDWARE_TYPES),
    placed('sll.halen', 'Link-layer address length', 'uint16', addressLength, { width }),
  ];
}

const V1: Version = {
  headerBytes: 16,
  protocolAt: 14,
  hardwareAt: 2,
  packetTypeAt: 1,
  addressLengthAt: 5,
  addressAt: 6,
  fields: headerFields(0, 2, 4, 2),
};
const V2: Version = {
  headerBytes: 20,
  protocolAt: 0,
  hardwareAt: 8,
  packetTypeAt: 10,
  addressLengthAt: 11,
  addressAt: 12,
  fields: [...headerFields(10, 8, 11, 1), placed('sll.ifindex', 'Interface index', 'uint32', 4)],
};

const SOURCE_ETHER = [placed('sll.src.eth', 'Source', 'ether', 0)];
const SOURCE_IPV4 = [placed('sll.src.ipv4', 'Source', 'ipv4', 0)];
const SOURCE_OTHER = item('sll.src.other', 'Source', 'bytes');
const ETHERTYPE = [placed('sll.etype', 'Protocol', 'uint16', 0, { ...HEX, ...ETHERTYPES })];
const LINUX_TYPE = [placed('sll.ltype', 'Protocol', 'uint16', 0, HEX)];
const GRE_TYPE = [placed('sll.gretype', 'Protocol', 'uint16', 0, HEX)];

const versionOf = ({ packet }: Pick<Layer, 'packet'>): Version =>
  packet.frame.interface.linkType === LinkType.linuxSll2 ? V2 : V1;

function protocolField(layer: Layer): PlacedField[] {
  const { bytes, start } = layer;
  const { hardwareAt, protocolAt } = versionOf(layer);
  if (uint16(bytes, start + protocolAt) <= LAST_LINUX_TYPE) return LINUX_TYPE;
  return uint16(bytes, start + hardwareAt) === ARPHRD.ipgre ? GRE_TYPE : ETHERTYPE;
}

function walk(layer: Layer, out: Walker): void {
  const { bytes, start } = layer;
  const version = versionOf(layer);
  const address = start + version.addressAt;
  const length = bytes[start + version.addressLengthAt];
  out.place(version.fields, start);
  if (length === 6) out.place(SOURCE_ETHER, address);
  else if (length === 4) out.place(SOURCE_IPV4, address);
  else out.span(SOURCE_OTHER, address, address + Math.min(length, 8));
  out.place(protocolField(layer), start + version.protocolAt);
}

const TRAILER = [padding, ...trailerFields('sll')];

const NETLINK: BlindSpot = { what: 'netlink', remedy: 'tshark', protocols: LEFTOVERS };

export const sll: Protocol = {
  name: 'sll',
  title: 'Linux cooked-mode capture',
  fields: [
    ...walked(
      [...V2.fields, ...SOURCE_ETHER, ...SOURCE_IPV4, SOURCE_OTHER, ...ETHERTYPE, ...LINUX_TYPE, ...GRE_TYPE],
      walk,
    ),
    ...TRAILER,
  ],
  payloadFields: TRAILER,
  claims: { linktype: [LinkType.linuxSll, LinkType.linuxSll2] },
  leastBytes: 4,
  carries: ['ethertype'],
  path: (layer) => (layer.next && protocolField(layer) === ETHERTYPE ? 'sll:ethertype' : 'sll'),
  alsoShows: () => ['ethertype'],

  decoder(plan) {
    const { packet, id } = plan;
    const types = plan.table('ethertype');
    return (bytes, start, end, wireEnd) => {
      const { headerBytes, protocolAt, hardwareAt } = versionOf(plan);
      const layer = packet.push(id, bytes, start, end);
      const payload = start + headerBytes;
      if (payload > end) return true;
      layer.valueEnd = payload;
      const protocol = uint16(bytes, start + protocolAt);
      const type = protocol > LAST_LINUX_TYPE ? protocol : (LINUX_TYPES[protocol] ?? protocol);
      if (uint16(bytes, start + hardwareAt) === ARPHRD.netlink) plan.packet.blindSpots.note(NETLINK);
      else types.pass(type, bytes, payload, end, wireEnd);
      return true;
    };
  },

  describe(layer, columns) {
    const { bytes, start, end } = layer;
    const { headerBytes, addressAt, addressLengthAt, packetTypeAt, protocolAt } = versionOf(layer);
    columns.protocol = 'SLL';
    if (start + headerBytes > end) return;
    columns.source = formatEther(bytes, start + addressAt, Math.min(bytes[start + addressLengthAt], 8));
    const direction = nameOf(PACKET_TYPES, bytes[start + packetTypeAt]) ?? 'Unknown direction';
    columns.info = `${direction}, ${describeType(uint16(bytes, start + protocolAt))}`;
  },
};
