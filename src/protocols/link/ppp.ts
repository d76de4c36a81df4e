// RFC 1661, in PPPoE, in PPTP's GRE, or as a link of its own.
import { LinkType } from '../../capfile/frame.ts';
import { uint16 } from '../kit/bytes.ts';
import { computed, HEX } from '../kit/declare.ts';
import type { Protocol } from '../kit/protocol.ts';
import { EtherType } from '../kit/registered-numbers.ts';

/** RFC 1662's address and control, which either end may agree to leave out. */
const ALL_STATIONS = 0xff03;
/** The numbers from here on are those of control protocols, which Wireshark names as EtherTypes too. */
const FIRST_CONTROL = 0x8000;
const TYPES: Readonly<Partial<Record<number, number>>> = {
  33: EtherType.ipv4,
  87: EtherType.ipv6,
  641: EtherType.mpls,
  643: EtherType.mplsMulticast,
};

const protocolStart = (bytes: Uint8Array, start: number, end: number): number =>
  start + 2 < end && uint16(bytes, start) === ALL_STATIONS ? start + 2 : start;

/** A number ends with its first odd byte, so a leading zero may be left out. */
const widthAt = (bytes: Uint8Array, at: number): number => (bytes[at] & 1 ? 1 : 2);
const numberAt = (bytes: Uint8Array, at: number): number => (bytes[at] & 1 ? bytes[at] : uint16(bytes, at));

export const ppp: Protocol = {
  name: 'ppp',
  title: 'Point-to-Point Protocol',
  fields: [
    computed(
      'ppp.protocol',
      'Protocol',
      'uint16',
      ({ bytes, start, end }, values) => {
        const at = protocolStart(bytes, start, end);
        if (at + widthAt(bytes, at) <= end) values.add(numberAt(bytes, at), at, widthAt(bytes, at));
      },
      HEX,
    ),
  ],
  claims: { ethertype: [EtherType.ppp], linktype: [LinkType.ppp, LinkType.pppHdlc] },
  leastBytes: 2,
  carries: ['ethertype'],
  defersToTshark: true,

  decoder({ packet, id, table, undecoded }) {
    const types = table('ethertype');
    return (bytes, start, end, wireEnd) => {
      const layer = packet.push(id, bytes, start, end);
      const at = protocolStart(bytes, start, end);
      const payload = at + widthAt(bytes, at);
      if (payload > end) return true;
      layer.valueEnd = payload;
      const number = numberAt(bytes, at);
      const type = number >= FIRST_CONTROL ? number : TYPES[number];
      if (type !== undefined) types.pass(type, bytes, payload, end, wireEnd);
      else {
        undecoded('PPP that carries no plain IP');
        types.passAsData(bytes, payload, end);
      }
      return true;
    };
  },

  describe({ bytes, start, end }, columns) {
    const at = protocolStart(bytes, start, end);
    columns.protocol = 'PPP';
    if (at + widthAt(bytes, at) <= end)
      columns.info = `Protocol 0x${numberAt(bytes, at).toString(16).padStart(4, '0')}`;
  },
};
