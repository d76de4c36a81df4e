// Protocols that devcap does not decode, and must tell by their first bytes from those that it does on the same port.
import { uint16 } from '../kit/bytes.ts';
import type { Protocol } from '../kit/protocol.ts';
import type { Transport } from '../kit/transport.ts';

type Test = (bytes: Uint8Array, start: number, end: number, transport: Transport) => boolean;

/** Only the first payload of a conversation can be told by its content. */
function recognised(name: string, title: string, table: 'tcp.port' | 'udp.port', startsOne: Test): Protocol {
  return {
    name,
    title,
    unlisted: true,
    fields: [],
    claims: {},
    guessesIn: [table],
    decoder({ packet, id }) {
      const { transport } = packet;
      let hasSeenOne = false;
      return (bytes, start, end) => {
        const isFirst = startsOne(bytes, start, end, transport);
        if (!isFirst && !hasSeenOne) return false;
        const conversation = transport.conversation();
        if (isFirst) conversation.stateOwner ??= id;
        if (conversation.stateOwner !== id) return false;
        hasSeenOne = true;
        packet.push(id, bytes, start, end);
        return true;
      };
    },
    describe(_, columns) {
      columns.protocol = name.toUpperCase();
    },
  };
}

const BANNER = Buffer.from('SSH-');

export const ssh = recognised(
  'ssh',
  'SSH Protocol',
  'tcp.port',
  (bytes, start, end) =>
    end - start > BANNER.length &&
    bytes[start] === BANNER[0] &&
    BANNER.every((byte, index) => bytes[start + index] === byte),
);

/** Google's QUIC has flags, a connection id, then a version such as "Q025". */
export const gquic = recognised(
  'gquic',
  'Google QUIC',
  'udp.port',
  (bytes, start, end, { sourcePort, destinationPort }) =>
    (sourcePort === 443 || destinationPort === 443) &&
    end - start >= 13 &&
    bytes[start] < 0x80 &&
    uint16(bytes, start + 9) === 0x5130,
);
