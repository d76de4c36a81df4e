// Link types with no addresses: BSD loopback, and raw IP.

import { LinkType } from '../../capfile/frame.ts';
import { uint16 } from '../kit/bytes.ts';
import { computed, derived, HEX, named } from '../kit/declare.ts';
import type { Protocol } from '../kit/protocol.ts';
import { EtherType } from '../kit/registered-numbers.ts';
import { ETHERTYPES } from '../kit/value-strings.ts';

const FAMILY_BYTES = 4;
const FIRST_TYPE = 0x600;
/** AF_INET6 differs between the BSDs. */
const FAMILY_TYPES: Readonly<Record<number, number>> = {
  2: EtherType.ipv4,
  24: EtherType.ipv6,
  28: EtherType.ipv6,
  30: EtherType.ipv6,
};
const FAMILIES = named({
  2: 'IP',
  7: 'OSI',
  16: 'Appletalk',
  23: 'Netware IPX/SPX',
  24: 'IPv6',
  28: 'IPv6',
  30: 'IPv6',
});
/** DLT_RAW's values on Linux and OpenBSD, which old files have in place of the link type. */
const OLD_RAW_LINK_TYPES = [12, 14];

/** The family is in the byte order of the machine that captured it, and is small. */
function family(bytes: Uint8Array, at: number): number {
  return uint16(bytes, at) === 0 ? uint16(bytes, at + 2) : bytes[at] | (bytes[at + 1] << 8);
}

/** FreeBSD once put an EtherType where the family belongs. Gives 0 for a family. */
function etherType(bytes: Uint8Array, at: number): number {
  const [high, low] = [uint16(bytes, at), uint16(bytes, at + 2)];
  if (high === 0) return low >= FIRST_TYPE ? low : 0;
  const type = low === 0 ? ((high & 0xff) << 8) | (high >> 8) : low;
  return type >= FIRST_TYPE ? type : 0;
}

export const loopback: Protocol = {
  name: 'null',
  title: 'Null/Loopback',
  fields: [
    computed(
      'null.family',
      'Family',
      'uint32',
      ({ bytes, start }, values) => {
        if (!etherType(bytes, start)) values.add(family(bytes, start), start, FAMILY_BYTES);
      },
      FAMILIES,
    ),
    derived('null.type', 'Type', 'uint16', (_, { bytes, start }) => etherType(bytes, start) || undefined, {
      ...HEX,
      ...ETHERTYPES,
    }),
  ],
  claims: { linktype: [LinkType.null, LinkType.loop] },
  leastBytes: FAMILY_BYTES,
  carries: ['ethertype'],

  decoder({ packet, id, table }) {
    const types = table('ethertype');
    return (bytes, start, end, wireEnd) => {
      const layer = packet.push(id, bytes, start, end);
      const payload = start + FAMILY_BYTES;

      layer.valueEnd = payload;
      const type = etherType(bytes, start) || FAMILY_TYPES[family(bytes, start)];
      if (type === undefined) types.passAsData(bytes, payload, end);
      else types.pass(type, bytes, payload, end, wireEnd);
      return true;
    };
  },

  describe(_, columns) {
    columns.protocol = 'Loopback';
  },
};

export const raw: Protocol = {
  name: 'raw',
  title: 'Raw packet data',
  fields: [],
  claims: { linktype: [LinkType.raw, LinkType.ipv4, LinkType.ipv6, ...OLD_RAW_LINK_TYPES] },
  carries: ['ethertype'],

  decoder({ packet, id, table }) {
    const types = table('ethertype');
    return (bytes, start, end, wireEnd) => {
      packet.push(id, bytes, start, end);
      const version = start < end ? bytes[start] >> 4 : 0;
      if (version === 4) types.pass(EtherType.ipv4, bytes, start, end, wireEnd);
      else if (version === 6) types.pass(EtherType.ipv6, bytes, start, end, wireEnd);
      else types.passAsData(bytes, start, end);
      return true;
    };
  },

  describe(_, columns) {
    columns.protocol = 'Raw';
  },
};
