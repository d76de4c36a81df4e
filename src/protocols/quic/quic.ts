// Tells QUIC from other traffic on its port, as Wireshark does, so that it does not pass for `data`. No more is decoded.
import { uint16, uint32 } from '../kit/bytes.ts';
import type { Protocol } from '../kit/protocol.ts';

const HTTPS_PORT = 443;
const LONG_HEADER = 0x80;
/** RFC 9000 and RFC 9369. The drafts' numbers all start alike. */
const VERSIONS = [0x00000001, 0x6b3343cf];
const DRAFTS = 0xff00;
/** Google's QUIC has flags, a connection id, then a version such as "Q025". */
const GOOGLE_VERSION_AT = 9;
const GOOGLE_VERSIONS = 0x5130;

function dialectOf(bytes: Uint8Array, start: number, end: number): string | undefined {
  if (end - start < GOOGLE_VERSION_AT + 4) return undefined;
  if (bytes[start] & LONG_HEADER) {
    return VERSIONS.includes(uint32(bytes, start + 1)) || uint16(bytes, start + 1) === DRAFTS ? 'quic' : undefined;
  }
  return uint16(bytes, start + GOOGLE_VERSION_AT) === GOOGLE_VERSIONS ? 'gquic' : undefined;
}

export const quic: Protocol = {
  name: 'quic',
  title: 'QUIC',
  unlisted: true,
  fields: [],
  claims: { 'udp.port': [HTTPS_PORT] },
  path: ({ detail }) => String(detail),

  /** Only the first packets of a connection can be told by their content. */
  decoder:
    ({ packet, id }) =>
    (bytes, start, end) => {
      const conversation = packet.transport.conversation();
      const dialect = conversation.stateOwner === id ? conversation.state : dialectOf(bytes, start, end);
      if (!dialect) return false;
      conversation.stateOwner = id;
      conversation.state = dialect;
      packet.push(id, bytes, start, end).detail = dialect;
      return true;
    },

  describe(_, columns) {
    columns.protocol = 'QUIC';
  },
};
