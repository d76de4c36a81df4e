// The framing of gRPC's messages. A layer holds those that one frame of HTTP/2 completes.
import { decompress } from '../http/body.ts';
import type { BlindSpot } from '../kit/blind-spots.ts';
import { uint32 } from '../kit/bytes.ts';
import { item, named, placed, type Walker, walked } from '../kit/declare.ts';
import type { Layer } from '../kit/packet.ts';
import { type Protocol, pushLayer } from '../kit/protocol.ts';

const PREFIX_BYTES = 5;
const COMPRESSED = 0x01;

export const GRPC_STATUSES = named({
  ...`OK CANCELLED UNKNOWN INVALID_ARGUMENT DEADLINE_EXCEEDED NOT_FOUND ALREADY_EXISTS PERMISSION_DENIED
  RESOURCE_EXHAUSTED FAILED_PRECONDITION ABORTED OUT_OF_RANGE UNIMPLEMENTED INTERNAL UNAVAILABLE DATA_LOSS
  UNAUTHENTICATED`.split(/\s+/),
});

/** The detail of a layer, which its carrier gives it from the headers. */
interface Content {
  readonly type: string;
  readonly coding: string;
}

const nextMessage = (bytes: Uint8Array, at: number): number => at + PREFIX_BYTES + uint32(bytes, at + 1);

/** Where the last whole message ends. */
export function messagesEnd(bytes: Uint8Array, start: number, end: number): number {
  let at = start;
  while (at + PREFIX_BYTES <= end && nextMessage(bytes, at) <= end) at = nextMessage(bytes, at);
  return at;
}

const PREFIX = [
  placed('grpc.frame_type', 'Frame Type', 'uint8', 0, { ...named({ 0: 'Data', 1: 'Trailer' }), mask: 0x80 }),
  placed('grpc.compressed_flag', 'Compressed Flag', 'uint8', 0, {
    ...named({ 0: 'Not Compressed', 1: 'Compressed' }),
    mask: COMPRESSED,
  }),
  placed('grpc.message_length', 'Message Length', 'uint32', 1),
];
const DATA = item('grpc.message_data', 'Message Data', 'bytes');
const TOO_LARGE: BlindSpot = {
  what: 'gRPC messages that decompress to over 64 MiB',
  remedy: 'tshark',
  fields: /^grpc\.message_data/,
};

function walk({ bytes, start, end, detail, packet }: Layer, out: Walker): void {
  const tooLarge = (): void => packet.blindSpots.count(TOO_LARGE, 1, packet.frame.number);
  for (let at = start; at < end; at = nextMessage(bytes, at)) {
    out.place(PREFIX, at);
    if (!out.wants(DATA)) continue;
    const [data, next] = [at + PREFIX_BYTES, nextMessage(bytes, at)];
    const plain =
      bytes[at] & COMPRESSED && decompress(bytes.subarray(data, next), (detail as Content).coding, tooLarge);
    if (plain) out.add(DATA, plain);
    else out.span(DATA, data, next);
  }
}

/** What Wireshark shows each message as; nothing for an empty one. */
function formats({ bytes, start, end, detail }: Layer): string[] {
  const format = (detail as Content).type.endsWith('+json') ? 'json' : 'protobuf';
  const list: string[] = [];
  for (let at = start; at < end; at = nextMessage(bytes, at)) list.push(uint32(bytes, at + 1) > 0 ? format : '');
  return list;
}

export const grpc: Protocol = {
  name: 'grpc',
  title: 'GRPC Message',
  fields: walked([...PREFIX, DATA], walk),
  claims: { media_type: ['application/grpc'] },
  decoder: pushLayer,
  path: (layer) =>
    formats(layer)
      .map((format) => (format ? `grpc:${format}` : 'grpc'))
      .join(':'),
  alsoShows: () => ['json', 'protobuf'],
  describe(layer, columns) {
    const [format] = formats(layer);
    columns.protocol = 'GRPC';
    columns.info += format ? ` (GRPC) (${format.toUpperCase()})` : ' (GRPC)';
  },
};
