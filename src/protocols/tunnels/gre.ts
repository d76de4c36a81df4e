// RFC 2784, 2890 and 2637.

import { ENCAPSULATIONS } from '../foreign/foreign.ts';
import { uint16 } from '../kit/bytes.ts';
import { flag, HEX, named, placed, type Walker, walked, YES } from '../kit/declare.ts';
import type { PlacedField } from '../kit/field.ts';
import type { Layer } from '../kit/packet.ts';
import type { Protocol } from '../kit/protocol.ts';
import { EtherType, IpProtocol, TunnelPort } from '../kit/registered-numbers.ts';
import { NOBODY } from '../kit/table.ts';
import { GRE_TYPES } from '../kit/value-strings.ts';
import { describeType } from '../link/ether-payload.ts';

const GRE_BYTES = 4;
export const GreFlag = {
  checksum: 0x8000,
  routing: 0x4000,
  key: 0x2000,
  sequence: 0x1000,
  strict: 0x0800,
  ack: 0x0080,
};
/** A keepalive's answer, OSI, the control of bonding, CDP and NHRP. Any other type may hide IP. */
const SIGNALLING = [0, 0x00fe, 0x0101, 0x2000, 0x2001, 0xb7ea];

const CHECKSUM = [placed('gre.checksum', 'Checksum', 'uint16', 0, HEX), placed('gre.offset', 'Offset', 'uint16', 2)];
const KEY = [placed('gre.key', 'Key', 'uint32', 0, HEX)];
const PPTP_KEY = [
  placed('gre.key.payload_length', 'Payload Length', 'uint16', 0),
  placed('gre.key.call_id', 'Call ID', 'uint16', 2),
];
const SEQUENCE = [placed('gre.sequence_number', 'Sequence Number', 'uint32', 0)];
const ACKNOWLEDGEMENT = [placed('gre.ack_number', 'Acknowledgment Number', 'uint32', 0)];

/** Passes over the optional words, each of four bytes, and gives where they end. */
function walkWords(bytes: Uint8Array, start: number, out?: Walker): number {
  const flags = uint16(bytes, start);
  const isPptp = uint16(bytes, start + 2) === EtherType.ppp;
  let at = start + GRE_BYTES;
  const word = (mask: number, fields: PlacedField[]): void => {
    if ((flags & mask) === 0) return;
    out?.place(fields, at);
    at += 4;
  };
  word(GreFlag.checksum | GreFlag.routing, CHECKSUM);
  word(GreFlag.key, isPptp ? PPTP_KEY : KEY);
  word(GreFlag.sequence, SEQUENCE);
  if (isPptp) word(GreFlag.ack, ACKNOWLEDGEMENT);
  return at;
}

/** RFC 1701's source route entries end with an empty one. */
function routeEnd(bytes: Uint8Array, start: number, end: number): number {
  let at = start;
  while (at + 4 <= end && (uint16(bytes, at) !== 0 || bytes[at + 3] !== 0)) at += 4 + bytes[at + 3];
  return at + 4;
}

const greFlag = (name: string, title: string, mask: number): PlacedField =>
  flag(`gre.flags.${name}`, title, 0, mask, { ...YES, width: 2 });

export const gre: Protocol = {
  name: 'gre',
  title: 'Generic Routing Encapsulation',
  fields: [
    placed('gre.flags_and_version', 'Flags and Version', 'uint16', 0, HEX),
    greFlag('checksum', 'Checksum Bit', GreFlag.checksum),
    greFlag('routing', 'Routing Bit', GreFlag.routing),
    greFlag('key', 'Key Bit', GreFlag.key),
    greFlag('sequence_number', 'Sequence Number Bit', GreFlag.sequence),
    greFlag('strict_source_route', 'Strict Source Route Bit', GreFlag.strict),
    placed('gre.flags.version', 'Version', 'uint16', 0, { ...named({ 0: 'GRE', 1: 'Enhanced GRE' }), mask: 0x0007 }),
    placed('gre.proto', 'Protocol Type', 'uint16', 2, { ...HEX, ...GRE_TYPES }),
    ...walked([...CHECKSUM, ...KEY, ...PPTP_KEY, ...SEQUENCE, ...ACKNOWLEDGEMENT], ({ bytes, start }: Layer, out) => {
      walkWords(bytes, start, out);
    }),
  ],
  claims: { 'ip.proto': [IpProtocol.gre], 'udp.port': [TunnelPort.gre] },
  leastBytes: GRE_BYTES,
  carries: ['ethertype'],

  decoder({ packet, id, table, undecoded }) {
    const types = table('ethertype');
    return (bytes, start, end, wireEnd) => {
      const layer = packet.push(id, bytes, start, end);

      const words = walkWords(bytes, start);
      const payload = uint16(bytes, start) & GreFlag.routing ? routeEnd(bytes, words, end) : words;
      if (payload > end) return true;
      layer.valueEnd = payload;
      if (payload >= wireEnd) return true;
      const type = uint16(bytes, start + 2);
      if (types.claimant(type) === NOBODY && !ENCAPSULATIONS.ethertype?.[type] && !SIGNALLING.includes(type)) {
        undecoded('GRE that carries neither IP nor Ethernet');
      }
      types.pass(type, bytes, payload, end, wireEnd);
      return true;
    };
  },

  describe({ bytes, start }, columns) {
    columns.protocol = 'GRE';
    columns.info = `Encapsulated ${describeType(uint16(bytes, start + 2))}`;
  },
};
