// RFC 8926.

import { uint16, uint24 } from '../kit/bytes.ts';
import { flag, HEX, item, named, placed, type Walker, walked } from '../kit/declare.ts';
import type { Layer } from '../kit/packet.ts';
import type { Protocol } from '../kit/protocol.ts';
import { TunnelPort } from '../kit/registered-numbers.ts';
import { hexNumber } from '../kit/text.ts';
import { ETHERTYPES } from '../kit/value-strings.ts';

const HEADER_BYTES = 8;
const OPTION_HEADER_BYTES = 4;
/** The class and type of Cilium's option for direct server return. */
const CILIUM_SERVICE = 0x014b81;

const CLASSES = named({
  256: 'Linux',
  257: 'Open vSwitch',
  258: 'Open Virtual Networking (OVN)',
  260: 'VMware',
  331: 'Cilium',
});

const OPTIONS = item('geneve.options', 'Geneve Options', 'bytes');
const OPTION = item('geneve.option', 'Option', 'bytes');
const LENGTH = item('geneve.option.length', 'Length', 'uint8');
const OPTION_HEADER = [
  placed('geneve.option.class', 'Class', 'uint16', 0, { ...HEX, ...CLASSES }),
  placed('geneve.option.type', 'Type', 'uint8', 2, HEX),
  flag('geneve.option.type.critical', 'Critical Option', 2, 0x80, {}),
];
const DATA = item('geneve.option.unknown.data', 'Option Data', 'bytes');
const service = (family: 'ipv4' | 'ipv6', portOffset: number) => [
  placed(`geneve.option.cilium.service.${family}`, 'Cilium Service Address', family, 0),
  placed('geneve.option.cilium.service.port', 'Cilium Service Port', 'uint16', portOffset),
];
const [SERVICE_4, SERVICE_6] = [service('ipv4', 4), service('ipv6', 16)];

const optionBytes = (bytes: Uint8Array, start: number): number => 4 * (bytes[start] & 0x3f);

/** Wireshark gives the length of all the options under the name of each one's. */
function walkOptions({ bytes, start, end }: Layer, out: Walker): void {
  const stop = start + HEADER_BYTES + optionBytes(bytes, start);
  out.add(LENGTH, optionBytes(bytes, start), start, 1);
  out.span(OPTIONS, start + HEADER_BYTES, stop);
  for (let at = start + HEADER_BYTES; at + OPTION_HEADER_BYTES <= Math.min(stop, end); ) {
    const data = at + OPTION_HEADER_BYTES;
    const next = data + 4 * (bytes[at + 3] & 0x1f);
    if (next > stop) return;
    out.span(OPTION, at, next);
    out.place(OPTION_HEADER, at);
    out.add(LENGTH, next - at, at + 3, 1);
    if (uint24(bytes, at) === CILIUM_SERVICE) out.place(next - data > 16 ? SERVICE_6 : SERVICE_4, data, next);
    else out.span(DATA, data, next);
    at = next;
  }
}

export const geneve: Protocol = {
  name: 'geneve',
  title: 'Generic Network Virtualization Encapsulation',
  fields: [
    placed('geneve.version', 'Version', 'uint8', 0, { mask: 0xc0 }),
    placed('geneve.flags', 'Flags', 'uint8', 1, HEX),
    flag('geneve.flags.oam', 'Operations, Administration and Management Frame', 1, 0x80, {}),
    flag('geneve.flags.critical', 'Critical Options Present', 1, 0x40, {}),
    placed('geneve.proto_type', 'Protocol Type', 'uint16', 2, { ...HEX, ...ETHERTYPES }),
    placed('geneve.vni', 'Virtual Network Identifier (VNI)', 'uint24', 4, HEX),
    ...walked([OPTIONS, OPTION, ...OPTION_HEADER, LENGTH, DATA, ...SERVICE_4, ...SERVICE_6], walkOptions),
  ],
  claims: { 'udp.port': [TunnelPort.geneve] },
  leastBytes: 1,
  carries: ['ethertype'],

  decoder({ packet, id, table }) {
    const types = table('ethertype');
    return (bytes, start, end, wireEnd) => {
      const layer = packet.push(id, bytes, start, end);
      const payload = start + HEADER_BYTES + optionBytes(bytes, start);
      if (payload > end) return true;
      layer.valueEnd = payload;
      types.pass(uint16(bytes, start + 2), bytes, payload, end, wireEnd);
      return true;
    };
  },

  endsEarly: ({ bytes, start, end }) => start + HEADER_BYTES + optionBytes(bytes, start) > end,

  describe({ bytes, start, end }, columns) {
    columns.protocol = 'Geneve';
    if (start + HEADER_BYTES <= end) columns.info = `VNI ${hexNumber(uint24(bytes, start + 4), 6)}`;
  },
};
