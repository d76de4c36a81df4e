// The TaZmen Sniffer Protocol, in which MikroTik's routers stream what they capture: a header, tags, then a frame.

import { uint16 } from '../kit/bytes.ts';
import { named, nameOf, placed } from '../kit/declare.ts';
import type { Protocol } from '../kit/protocol.ts';
import { EtherType, TunnelPort } from '../kit/registered-numbers.ts';

const [VERSION, HEADER_BYTES, ETHERNET] = [1, 4, 1];
const [KEEPALIVE, PORT_OPENER] = [4, 5];
const Tag = { padding: 0, end: 1 } as const;

const TYPES = named({
  0: 'Received packet',
  1: 'Packet for transmit',
  3: 'Configuration',
  4: 'Keepalive',
  5: 'Port opener',
});
const LINKS = named({
  1: 'Ethernet',
  2: 'Token Ring',
  3: 'SLIP',
  4: 'PPP',
  5: 'FDDI',
  7: 'Raw IP',
  18: 'IEEE 802.11',
  119: 'IEEE 802.11 with Prism headers',
  126: 'IEEE 802.11 with radiotap headers',
  127: 'IEEE 802.11 with AVS headers',
});

/** Beyond `end` if the last tag was not captured. */
function headerEnd(bytes: Uint8Array, start: number, end: number): number {
  let at = start + HEADER_BYTES;
  if (bytes[start + 1] >= KEEPALIVE) return at;
  while (at < end && bytes[at] !== Tag.end) at += bytes[at] === Tag.padding || at + 1 === end ? 1 : 2 + bytes[at + 1];
  return at + 1;
}

export const tzsp: Protocol = {
  name: 'tzsp',
  title: 'Tazmen Sniffer Protocol',
  fields: [
    placed('tzsp.version', 'Version', 'uint8', 0),
    placed('tzsp.type', 'Type', 'uint8', 1, TYPES),
    placed('tzsp.encap', 'Encapsulation', 'uint16', 2, LINKS),
  ],
  claims: { 'udp.port': [TunnelPort.tzsp] },
  carries: ['ethertype'],
  defersToTshark: true,

  decoder({ packet, id, table, undecoded }) {
    const types = table('ethertype');
    return (bytes, start, end, wireEnd) => {
      // Any client may be given this port.
      if (end - start < HEADER_BYTES || bytes[start] !== VERSION || bytes[start + 1] > PORT_OPENER) return false;
      const layer = packet.push(id, bytes, start, end);
      const payload = headerEnd(bytes, start, end);
      if (payload > end || bytes[start + 1] >= KEEPALIVE) return true;
      layer.valueEnd = payload;
      if (uint16(bytes, start + 2) === ETHERNET) types.pass(EtherType.bridgedEthernet, bytes, payload, end, wireEnd);
      else {
        undecoded('TZSP that carries no Ethernet');
        types.passAsData(bytes, payload, end);
      }
      return true;
    };
  },

  endsEarly: ({ bytes, start, end }) => headerEnd(bytes, start, end) > end,

  describe({ bytes, start }, columns) {
    const link = uint16(bytes, start + 2);
    columns.protocol = 'TZSP';
    columns.info = nameOf(LINKS, link) ?? `Unknown (${link})`;
  },
};
