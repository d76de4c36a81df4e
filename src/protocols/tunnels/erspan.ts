// Mirrored frames in GRE (draft-foschiano-erspan-03). Type I has no header, and GRE gives it no sequence number.
import { uint16 } from '../kit/bytes.ts';
import { flag, named, placed, walked } from '../kit/declare.ts';
import type { Layer } from '../kit/packet.ts';
import type { Protocol } from '../kit/protocol.ts';
import { EtherType } from '../kit/registered-numbers.ts';
import { GreFlag } from './gre.ts';

const [TYPE_II_BYTES, TYPE_III_BYTES, SUBHEADER_BYTES] = [8, 12, 8];
const [FRAME_TYPE, FRAME_TYPE_MASK, HAS_SUBHEADER] = [10, 0x7c00, 0x0001];
/** The header's version of each type. */
const Type = { i: -1, ii: 1, iii: 2 } as const;

const COMMON = [
  placed('erspan.version', 'Version', 'uint16', 0, { ...named({ 1: 'Type II', 2: 'Type III' }), mask: 0xf000 }),
  placed('erspan.vlan', 'Vlan', 'uint16', 0, { mask: 0x0fff }),
  placed('erspan.cos', 'COS', 'uint16', 2, { mask: 0xe000 }),
  placed('erspan.truncated', 'Truncated', 'uint16', 2, {
    ...named({ 0: 'Not truncated', 1: 'Truncated' }),
    mask: 0x0400,
  }),
  placed('erspan.spanid', 'SpanID', 'uint16', 2, { mask: 0x03ff }),
];
const TYPE_II = [...COMMON, placed('erspan.index', 'Index', 'uint32', 4, { mask: 0xfffff })];
const TYPE_III = [
  ...COMMON,
  placed('erspan.timestamp', 'Timestamp', 'uint32', 4),
  flag('erspan.direction', 'Direction', FRAME_TYPE, 0x0008, { ...named({ 0: 'Ingress', 1: 'Egress' }), width: 2 }),
];

function typeOf({ bytes, start, packet, index }: Layer): number {
  const gre = packet.layers[index - 1];
  const isNumbered = (uint16(bytes, gre.start) & GreFlag.sequence) !== 0;
  return isNumbered || uint16(bytes, gre.start + 2) === EtherType.erspan3 ? bytes[start] >> 4 : Type.i;
}

function headerEnd(layer: Layer): number {
  const { bytes, start } = layer;
  const type = typeOf(layer);
  if (type !== Type.iii) return type === Type.ii ? start + TYPE_II_BYTES : start;
  return start + TYPE_III_BYTES + (uint16(bytes, start + FRAME_TYPE) & HAS_SUBHEADER ? SUBHEADER_BYTES : 0);
}

export const erspan: Protocol = {
  name: 'erspan',
  title: 'Encapsulated Remote Switch Packet ANalysis',
  fields: walked([...TYPE_II, ...TYPE_III], (layer, out) => {
    const type = typeOf(layer);
    if (type !== Type.i)
      out.place(type === Type.ii ? TYPE_II : type === Type.iii ? TYPE_III : [COMMON[0]], layer.start);
  }),
  claims: { ethertype: [EtherType.erspan, EtherType.erspan3] },
  leastBytes: 1,
  carries: ['ethertype'],
  defersToTshark: true,

  decoder({ packet, id, table, undecoded }) {
    const types = table('ethertype');
    return (bytes, start, end, wireEnd) => {
      if (packet.protocols[packet.layers[packet.depth - 1].protocol].name !== 'gre') return false;
      const layer = packet.push(id, bytes, start, end);
      const [type, payload] = [typeOf(layer), headerEnd(layer)];
      if (payload > end) return true;
      const namesEthernet = type === Type.iii && (uint16(bytes, start + FRAME_TYPE) & FRAME_TYPE_MASK) === 0;
      if (type === Type.i || type === Type.ii || namesEthernet) {
        types.pass(EtherType.bridgedEthernet, bytes, payload, end, wireEnd);
      } else {
        undecoded('ERSPAN that carries no Ethernet');
        types.passAsData(bytes, payload, end);
      }
      return true;
    };
  },

  endsEarly: (layer) => headerEnd(layer) > layer.end,

  describe(_, columns) {
    columns.protocol = 'ERSPAN';
    columns.info = 'ERSPAN:';
  },
};
