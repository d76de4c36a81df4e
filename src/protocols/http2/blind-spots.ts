// What can keep HTTP/2 and gRPC from being seen.
import { counted } from '../../support/printable.ts';
import { type BlindSpot, START_EARLIER } from '../kit/blind-spots.ts';
import { uint24 } from '../kit/bytes.ts';
import type { Packet } from '../kit/packet.ts';
import { FrameType, HEADER_BYTES } from './frame.ts';
import { MAX_OPEN_STREAMS } from './session.ts';

const BY_PORT = '-d tcp.port==PORT,http2';
const ALL = { protocols: ['http2'] };
const HEADERS = { fields: /^(http2\.(header|request|response|time|body)|http\.|grpc)/ };
const BODIES = { protocols: ['grpc'], fields: /^http2\.(data|body)/ };

export const Blind = {
  gap: { what: 'HTTP/2 after bytes that were not captured', ...ALL },
  noPreface: {
    what: 'HTTP/2 whose start is not in the trace',
    advice: `${START_EARLIER}, or add ${BY_PORT}`,
    fields: /^http\./,
    isEvident: true,
    ...ALL,
  },
  serverFirst: {
    what: (count) => `${counted(count, 'HTTP/2 connection')} that this tshark does not find by itself`,
    advice: `add ${BY_PORT}`,
    isOldTsharks: true,
    isEvident: true,
    ...ALL,
  },
  streams: { what: `HTTP/2 with over ${MAX_OPEN_STREAMS} open streams`, remedy: 'tshark', ...ALL },
  damagedHeaders: { what: 'HTTP/2 headers that are damaged, cut short or too long', ...HEADERS },
  earlierHeaders: {
    what: 'HTTP/2 headers that repeat ones from before the trace',
    advice: START_EARLIER,
    ...HEADERS,
  },
  longBodies: { what: 'HTTP/2 bodies beyond the reassembly limit', remedy: 'tshark', ...BODIES },
  inflatedBodies: { what: 'HTTP/2 bodies that decompress to over 64 MiB', remedy: 'tshark', fields: BODIES.fields },
  lostMessage: { what: 'gRPC after a message that is cut short or too long', protocols: ['grpc'] },
  otherFields: {
    what: (count) => `${counted(count, 'frame')} of HTTP/2, which has no http fields`,
    advice: 'test its own too, such as http2.headers.status',
    // HTTP/2 has the parts of a request's target under the same names.
    fields: /^http\.(?!request\.uri\.)/,
    unless: /^(http2|grpc)/,
    isEvident: true,
  },
} satisfies Record<string, BlindSpot>;

/** A payload that nobody has taken is very likely HTTP/2 if it is a row of frames, with a client's stream among them. */
export function noteStrayFrames({ blindSpots }: Packet, bytes: Uint8Array, start: number, end: number): void {
  let at = start;
  let hasContent = false;
  while (at + HEADER_BYTES <= end && bytes[at] === 0) {
    const type = bytes[at + 3];
    const isClientStream = bytes[at + 5] < 0x80 && bytes[at + 8] % 2 === 1;
    if (type > FrameType.continuation) return;
    at += HEADER_BYTES + uint24(bytes, at);
    // The last frame may go on in the next segment, but one must be whole.
    hasContent ||= type <= FrameType.headers && isClientStream && at <= end;
  }
  if (at >= end && hasContent) blindSpots.note(Blind.noPreface);
}
