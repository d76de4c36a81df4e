// RFC 7348.

import { uint24 } from '../kit/bytes.ts';
import { flag, HEX, named, placed } from '../kit/declare.ts';
import type { Protocol } from '../kit/protocol.ts';
import { EtherType, TunnelPort } from '../kit/registered-numbers.ts';

const VXLAN_BYTES = 8;

export const vxlan: Protocol = {
  name: 'vxlan',
  title: 'Virtual eXtensible Local Area Network',
  fields: [
    placed('vxlan.flags', 'Flags', 'uint16', 0, HEX),
    flag('vxlan.flag_g', 'GBP Extension', 0, 0x8000, { ...named({ 0: 'Not defined', 1: 'Defined' }), width: 2 }),
    flag('vxlan.flag_i', 'VXLAN Network ID (VNI)', 0, 0x0800, { width: 2 }),
    placed('vxlan.gbp', 'Group Policy ID', 'uint16', 2),
    placed('vxlan.vni', 'VXLAN Network Identifier (VNI)', 'uint24', 4),
  ],
  claims: { 'udp.port': [TunnelPort.vxlan, TunnelPort.linuxVxlan] },
  leastBytes: 1,
  carries: ['ethertype'],

  decoder({ packet, id, table }) {
    const types = table('ethertype');
    return (bytes, start, end, wireEnd) => {
      const layer = packet.push(id, bytes, start, end);
      const payload = start + VXLAN_BYTES;
      if (payload > end) return true;
      layer.valueEnd = payload;
      types.pass(EtherType.bridgedEthernet, bytes, payload, end, wireEnd);
      return true;
    };
  },

  describe({ bytes, start, end }, columns) {
    columns.protocol = 'VXLAN';
    if (start + VXLAN_BYTES <= end) columns.info = `VNI ${uint24(bytes, start + 4)}`;
  },
};
