import { uint16 } from '../kit/bytes.ts';
import { flag, named, placed } from '../kit/declare.ts';
import type { Layer } from '../kit/packet.ts';
import type { Columns, Plan, Protocol } from '../kit/protocol.ts';
import { EtherType } from '../kit/registered-numbers.ts';
import type { Decoder } from '../kit/table.ts';
import {
  describeType,
  etherPayload,
  lengthField,
  padding,
  pathWithType,
  trailerFields,
  typeField,
} from './ether-payload.ts';

const TAG_BYTES = 4;
const ID_MASK = 0x0fff;

const PRIORITIES = named({
  0: 'Best Effort (default)',
  1: 'Background',
  2: 'Excellent Effort',
  3: 'Critical Applications',
  4: 'Video, < 100ms latency and jitter',
  5: 'Voice, < 10ms latency and jitter',
  6: 'Internetwork Control',
  7: 'Network Control',
});

function decodeTag(plan: Plan): Decoder {
  const { packet, id } = plan;
  const passOn = etherPayload(plan);
  return (bytes, start, end, wireEnd) => {
    const layer = packet.push(id, bytes, start, end);
    const payload = start + TAG_BYTES;
    if (payload > end) return true;
    layer.valueEnd = payload;
    passOn(uint16(bytes, start + 2), bytes, payload, end, wireEnd);
    return true;
  };
}

function describeTag({ bytes, start, end }: Layer, columns: Columns): void {
  columns.protocol = 'VLAN';
  if (start + TAG_BYTES > end) return;
  columns.info = `ID ${uint16(bytes, start) & ID_MASK}, ${describeType(uint16(bytes, start + 2))}`;
}

/** The outermost 802.1Q tag's id among the layers before this one, or 0. */
export function vlanAround({ packet, index }: Layer): number {
  const tag = packet.layers.slice(0, index).find((layer) => packet.protocols[layer.protocol] === vlan);
  return tag ? uint16(tag.bytes, tag.start) & ID_MASK : 0;
}

const VLAN_TRAILER = [padding, ...trailerFields('vlan')];

export const vlan: Protocol = {
  name: 'vlan',
  title: '802.1Q Virtual LAN',
  fields: [
    placed('vlan.priority', 'Priority', 'uint16', 0, { ...PRIORITIES, mask: 0xe000 }),
    flag('vlan.dei', 'DEI', 0, 0x1000, { ...named({ 0: 'Ineligible', 1: 'Eligible' }), width: 2 }),
    placed('vlan.id', 'ID', 'uint16', 0, { mask: ID_MASK }),
    typeField('vlan.etype', 2),
    lengthField('vlan.len', 2),
    ...VLAN_TRAILER,
  ],
  payloadFields: VLAN_TRAILER,
  claims: { ethertype: [EtherType.vlan, EtherType.oldQinQ] },
  leastBytes: 2,
  carries: ['ethertype'],
  path: pathWithType('vlan'),
  alsoShows: () => ['ethertype'],
  decoder: decodeTag,
  describe: describeTag,
};

const BRIDGE_TRAILER = [padding, ...trailerFields('ieee8021ad')];

export const providerBridge: Protocol = {
  name: 'ieee8021ad',
  title: 'IEEE 802.1ad',
  fields: [
    placed('ieee8021ad.priority', 'Priority', 'uint16', 0, { mask: 0xe000 }),
    placed('ieee8021ad.dei', 'DEI', 'uint16', 0, { mask: 0x1000 }),
    placed('ieee8021ad.id', 'ID', 'uint16', 0, { mask: ID_MASK }),
    // Wireshark files the type and the trailer under 802.1ah.
    typeField('ieee8021ah.etype', 2),
    ...BRIDGE_TRAILER,
  ],
  payloadFields: BRIDGE_TRAILER,
  claims: { ethertype: [EtherType.providerBridge] },
  leastBytes: 2,
  carries: ['ethertype'],
  path: pathWithType('ieee8021ad'),
  alsoShows: () => ['ethertype'],
  decoder: decodeTag,
  describe: describeTag,
};
