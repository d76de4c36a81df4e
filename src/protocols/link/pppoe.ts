// RFC 2516. Both stages have one header. The tags of the discovery stage are not decoded.
import { LinkType } from '../../capfile/frame.ts';
import { uint16 } from '../kit/bytes.ts';
import { HEX, named, nameOf, placed } from '../kit/declare.ts';
import { type Protocol, pushLayer } from '../kit/protocol.ts';
import { EtherType } from '../kit/registered-numbers.ts';

const [CODE, LENGTH, HEADER_BYTES] = [1, 4, 6];

const CODES = named({
  0: 'Session Data',
  7: 'Active Discovery Offer (PADO)',
  9: 'Active Discovery Initiation (PADI)',
  10: 'Active Discovery Session-Grant (PADG)',
  11: 'Active Discovery Session-Credit Resp.(PADC)',
  12: 'Active Discovery Quality (PADQ)',
  25: 'Active Discovery Request (PADR)',
  101: 'Active Discovery Session-confirmation (PADS)',
  167: 'Active Discovery Terminate (PADT)',
  211: 'Active Discovery Message (PADM)',
  212: 'Active Discovery Network (PADN)',
});

const FIELDS = [
  placed('pppoe.version', 'Version', 'uint8', 0, { mask: 0xf0 }),
  placed('pppoe.type', 'Type', 'uint8', 0, { mask: 0x0f }),
  placed('pppoe.code', 'Code', 'uint8', CODE, { ...HEX, ...CODES }),
  placed('pppoe.session_id', 'Session ID', 'uint16', 2, HEX),
  placed('pppoe.payload_length', 'Payload Length', 'uint16', LENGTH),
];

const stage = (label: string, title: string): Omit<Protocol, 'claims' | 'decoder'> => ({
  name: label.toLowerCase(),
  title: `PPP-over-Ethernet ${title}`,
  fields: FIELDS,
  leastBytes: HEADER_BYTES,
  defersToTshark: true,
  describe({ bytes, start }, columns) {
    columns.protocol = label;
    columns.info = nameOf(CODES, bytes[start + CODE]) ?? 'Unknown';
  },
});

export const pppoeDiscovery: Protocol = {
  ...stage('PPPoED', 'Discovery'),
  claims: { ethertype: [EtherType.pppoeDiscovery] },
  decoder: pushLayer,
};

export const pppoeSession: Protocol = {
  ...stage('PPPoES', 'Session'),
  claims: { ethertype: [EtherType.pppoeSession], linktype: [LinkType.pppoe] },
  carries: ['ethertype'],

  decoder({ packet, id, table }) {
    const types = table('ethertype');
    return (bytes, start, end, wireEnd) => {
      const payload = start + HEADER_BYTES;
      const stop = payload + uint16(bytes, start + LENGTH);
      packet.push(id, bytes, start, end).valueEnd = payload;
      types.pass(EtherType.ppp, bytes, payload, Math.min(stop, end), Math.min(stop, wireEnd));
      return true;
    };
  },
};
