// RFC 3032. Each label is a layer. Nothing names what follows the last, so its first bits must tell (RFC 4928).

import { uint16 } from '../kit/bytes.ts';
import { named, placed } from '../kit/declare.ts';
import type { Protocol } from '../kit/protocol.ts';
import { EtherType, IpProtocol, TunnelPort } from '../kit/registered-numbers.ts';
import { NOBODY, type Table } from '../kit/table.ts';

const LABEL_BYTES = 4;
const CONTROL_WORD_BYTES = 4;
const TYPE_OFFSET = 12;

const LABELS = named({
  0: 'IPv4 Explicit-Null',
  1: 'Router Alert',
  2: 'IPv6 Explicit-Null',
  3: 'Implicit-Null',
  7: 'Entropy Label Indicator (ELI)',
  13: 'Generic Associated Channel Label (GAL)',
  14: 'OAM Alert',
});

const isBottom = (bytes: Uint8Array, label: number): boolean => (bytes[label + 2] & 1) !== 0;

/** Where a pseudowire's Ethernet frame starts, after a control word (RFC 4448) or none; -1 if it seems to have none. */
function ethernetStart(types: Table, bytes: Uint8Array, start: number, end: number): number {
  const isFrame = (at: number): boolean =>
    at + TYPE_OFFSET + 2 <= end && types.claimant(uint16(bytes, at + TYPE_OFFSET)) !== NOBODY;
  const mayHaveWord = bytes[start] >> 4 === 0;
  if (mayHaveWord && isFrame(start + CONTROL_WORD_BYTES)) return start + CONTROL_WORD_BYTES;
  return isFrame(start) ? start : mayHaveWord ? start + CONTROL_WORD_BYTES : -1;
}

export const mpls: Protocol = {
  name: 'mpls',
  title: 'MultiProtocol Label Switching Header',
  fields: [
    placed('mpls.label', 'MPLS Label', 'uint32', 0, { ...LABELS, mask: 0xfffff000 }),
    placed('mpls.exp', 'MPLS Experimental Bits', 'uint32', 0, { mask: 0xe00 }),
    placed('mpls.bottom', 'MPLS Bottom Of Label Stack', 'uint32', 0, { mask: 0x100 }),
    placed('mpls.ttl', 'MPLS TTL', 'uint32', 0, { mask: 0xff }),
  ],
  claims: {
    ethertype: [EtherType.mpls, EtherType.mplsMulticast],
    'ip.proto': [IpProtocol.mpls],
    'udp.port': [TunnelPort.mpls],
  },
  leastBytes: LABEL_BYTES,
  carries: ['ethertype'],

  decoder({ packet, id, table, undecoded }) {
    const types = table('ethertype');
    return (bytes, start, end, wireEnd) => {
      const layer = packet.push(id, bytes, start, end);
      const payload = start + LABEL_BYTES;
      layer.valueEnd = payload;
      if (payload === end) return true;
      const version = bytes[payload] >> 4;
      const type = !isBottom(bytes, start)
        ? EtherType.mpls
        : version === 4
          ? EtherType.ipv4
          : version === 6
            ? EtherType.ipv6
            : EtherType.bridgedEthernet;
      const inner = type === EtherType.bridgedEthernet ? ethernetStart(types, bytes, payload, end) : payload;
      if (inner >= 0 && inner < end) types.pass(type, bytes, inner, end, wireEnd);
      else {
        undecoded('MPLS that carries neither IP nor Ethernet');
        types.passAsData(bytes, payload, end);
      }
      return true;
    };
  },

  /** `frame.protocols` names a stack of labels once. */
  path: ({ packet, index, protocol }) => (packet.layers[index - 1].protocol === protocol ? '' : 'mpls'),
  endsEarly: ({ bytes, start, end }) => !isBottom(bytes, start) && start + 2 * LABEL_BYTES > end,

  describe(_, columns) {
    columns.protocol = 'MPLS';
    columns.info = 'MPLS Label Switched Packet';
  },
};
