// What both versions of IP do with a payload, and the details of their layers.
import { placed } from '../declare.ts';
import type { Plan } from '../protocol.ts';
import type { Datagram } from './fragments.ts';

/** Wireshark gives this for IPv6 too. */
export const ipVersion = placed('ip.version', 'Version', 'uint8', 0, { mask: 0xf0 });

/** Set only where a field that needs it is wanted. */
export class IpDetail {
  stream = -1;
  /** What this frame's fragment completed. */
  datagram: Datagram | undefined;

  reset(): this {
    this.stream = -1;
    this.datagram = undefined;
    return this;
  }
}

type PassOn = (
  protocol: number,
  offset: number,
  bytes: Uint8Array,
  start: number,
  end: number,
  wireEnd: number,
) => void;

/** Hands on a fragment that cannot be reassembled, being quoted or cut short: only the first has a header to read. */
export function loneFragment({ packet, table }: Plan): PassOn {
  const protocols = table('ip.proto');
  return (protocol, offset, bytes, start, end, wireEnd) => {
    if (offset !== 0) {
      protocols.passAsData(bytes, start, end);
      return;
    }
    const { fragmented } = packet;
    packet.fragmented = true;
    protocols.pass(protocol, bytes, start, end, wireEnd);
    packet.fragmented = fragmented;
  };
}
