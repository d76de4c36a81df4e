// IEEE 802.2 logical link control, and SNAP.
import { uint16, uint24 } from '../kit/bytes.ts';
import { flag, HEX, item, named, nameOf, placed, type Walker, walked } from '../kit/declare.ts';
import type { Layer } from '../kit/packet.ts';
import type { Protocol } from '../kit/protocol.ts';
import { EtherType } from '../kit/registered-numbers.ts';
import { ETHERTYPES, LLC_SAPS } from '../kit/value-strings.ts';

const SNAP_SAP = 0xaa;
const UNNUMBERED_INFORMATION = 0x03;
const SNAP_BYTES = 5;
/** RFC 1042 and IEEE 802.1H: the organisations whose protocol ids are EtherTypes. */
const ETHERTYPE_OUIS = [0x000000, 0x0000f8];
/** Novell's raw 802.3 frames have IPX's unused checksum where the SAPs would be. */
const RAW_IPX = 0xffff;
const IPX_SAP = 0xe0;

const isSnap = (bytes: Uint8Array, start: number): boolean =>
  bytes[start] === SNAP_SAP && bytes[start + 1] === SNAP_SAP;
const controlBytes = (control: number): number => ((control & 3) === 3 ? 1 : 2);

const CONTROL = item('llc.control', 'Control', 'uint16', HEX);
const OUI = [placed('llc.oui', 'Organization Code', 'uint24', 0)];
const TYPE = [placed('llc.type', 'Type', 'uint16', 3, { ...HEX, ...ETHERTYPES })];

function walk({ bytes, start, end }: Layer, out: Walker): void {
  const at = start + 2;
  const width = controlBytes(bytes[at]);
  if (at + width > end) return;
  out.add(CONTROL, width === 1 ? bytes[at] : bytes[at] | (bytes[at + 1] << 8), at, width);
  if (!isSnap(bytes, start)) return;
  out.place(OUI, at + width);
  if (ETHERTYPE_OUIS.includes(uint24(bytes, at + width))) out.place(TYPE, at + width);
}

export const llc: Protocol = {
  name: 'llc',
  title: 'Logical-Link Control',
  fields: [
    placed('llc.dsap', 'DSAP', 'uint8', 0, { ...HEX, ...LLC_SAPS }),
    flag('llc.dsap.ig', 'IG Bit', 0, 1, named({ 0: 'Individual', 1: 'Group' })),
    placed('llc.ssap', 'SSAP', 'uint8', 1, { ...HEX, ...LLC_SAPS }),
    flag('llc.ssap.cr', 'CR Bit', 1, 1, named({ 0: 'Command', 1: 'Response' })),
    ...walked([CONTROL, ...OUI, ...TYPE], walk),
  ],
  claims: { ethertype: [EtherType.jumboLlc] },
  leastBytes: 2,
  carries: ['ethertype', 'llc.dsap'],

  decoder({ packet, id, table }) {
    const [types, saps] = [table('ethertype'), table('llc.dsap')];
    return (bytes, start, end, wireEnd) => {
      if (uint16(bytes, start) === RAW_IPX) {
        saps.pass(IPX_SAP, bytes, start, end, wireEnd);
        return true;
      }
      const layer = packet.push(id, bytes, start, end);
      const control = bytes[start + 2];
      const snap = start + 2 + controlBytes(control);
      const payload = isSnap(bytes, start) ? snap + SNAP_BYTES : snap;
      if (payload > end) return true;
      layer.valueEnd = payload;
      const hasInformation = control === UNNUMBERED_INFORMATION || (control & 1) === 0;
      if (!hasInformation) saps.passAsData(bytes, payload, end);
      else if (payload === snap) saps.pass(bytes[start], bytes, payload, end, wireEnd);
      else if (ETHERTYPE_OUIS.includes(uint24(bytes, snap))) {
        types.pass(uint16(bytes, snap + 3), bytes, payload, end, wireEnd);
      }
      return true;
    };
  },

  describe({ bytes, start }, columns) {
    columns.protocol = 'LLC';
    columns.info = nameOf(LLC_SAPS, bytes[start]) ?? `DSAP 0x${bytes[start].toString(16)}`;
  },
};
