import { LinkType } from '../../capfile/frame.ts';
import { uint16 } from '../kit/bytes.ts';
import type { InfoWriter } from '../kit/columns.ts';
import { derived, named, placed } from '../kit/declare.ts';
import type { PlacedField } from '../kit/field.ts';
import { FlowTable } from '../kit/flow-table.ts';
import { Addresses } from '../kit/packet.ts';
import type { Protocol } from '../kit/protocol.ts';
import { EtherType, IpProtocol } from '../kit/registered-numbers.ts';
import {
  describeType,
  etherPayload,
  lengthField,
  padding,
  pathWithType,
  trailerFields,
  typeField,
} from './ether-payload.ts';

const HEADER_BYTES = 14;
const [DESTINATION, SOURCE, TYPE] = [0, 6, 12];

const SCOPES = named({
  0: 'Globally unique address (factory default)',
  1: 'Locally administered address (this is NOT the factory default)',
});
const GROUPS = named({ 0: 'Individual address (unicast)', 1: 'Group address (multicast/broadcast)' });

function addressFields(name: string, title: string, bitPrefix: string, offsets: number[]): PlacedField[] {
  return [
    placed(name, title, 'ether', offsets),
    placed(`${name}.oui`, `${title} OUI`, 'uint24', offsets),
    placed(`${bitPrefix}.lg`, 'LG bit', 'boolean', offsets, { ...SCOPES, width: 3, mask: 0x020000 }),
    placed(`${bitPrefix}.ig`, 'IG bit', 'boolean', offsets, { ...GROUPS, width: 3, mask: 0x010000 }),
  ];
}

const stream = derived<number>('eth.stream', 'Stream index', 'uint32', (index) => index);
const TRAILER = [padding, ...trailerFields('eth')];

const writeSummary: InfoWriter = (out, { bytes, start }) => out.text(describeType(uint16(bytes, start + TYPE)));

export const ethernet: Protocol = {
  name: 'eth',
  title: 'Ethernet',
  fields: [
    ...addressFields('eth.dst', 'Destination', 'eth.dst', [DESTINATION]),
    ...addressFields('eth.src', 'Source', 'eth.src', [SOURCE]),
    ...addressFields('eth.addr', 'Address', 'eth', [DESTINATION, SOURCE]),
    typeField('eth.type', TYPE),
    lengthField('eth.len', TYPE),
    stream,
    ...TRAILER,
  ],
  payloadFields: TRAILER,
  claims: {
    linktype: [LinkType.ethernet],
    ethertype: [EtherType.bridgedEthernet],
    'ip.proto': [IpProtocol.ethernet],
    exported: ['eth', 'eth_withoutfcs', 'eth_maybefcs'],
  },
  leastBytes: HEADER_BYTES,
  carries: ['ethertype'],
  path: pathWithType('eth'),
  alsoShows: () => ['ethertype'],

  decoder(plan) {
    const { packet, id } = plan;
    const passOn = etherPayload(plan);
    const streams = plan.wants(stream) ? new FlowTable(plan) : undefined;
    const addresses = new Addresses();
    return (bytes, start, end, wireEnd) => {
      const payload = start + HEADER_BYTES;
      const layer = packet.push(id, bytes, start, end);
      layer.valueEnd = payload;
      if (streams) {
        addresses.set(bytes, start + SOURCE, start + DESTINATION, 6);
        layer.detail = streams.numberOf(streams.find(addresses, 0, 0));
      }
      passOn(uint16(bytes, start + TYPE), bytes, payload, end, wireEnd);
      return true;
    };
  },

  describe(layer, columns) {
    columns.protocol = 'Ethernet';
    columns.setAddresses(layer.bytes, layer.start + SOURCE, layer.start + DESTINATION, 6);
    columns.deferInfo(writeSummary, layer);
  },
};
