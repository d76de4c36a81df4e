// The fields that need more than a frame's own bytes: its headers, its request, and the body that it ends.
import { lazy } from '../../support/lazy.ts';
import { GRPC_STATUSES } from '../grpc/grpc.ts';
import { decompress } from '../http/body.ts';
import { TARGET_FIELDS } from '../http/target.ts';
import { computed, type Display, derived, forward, item, walked } from '../kit/declare.ts';
import type { ComputedField, FieldType, Value } from '../kit/field.ts';
import { duration } from '../kit/time.ts';
import { Blind } from './blind-spots.ts';
import { type Body, FrameType, type Http2Frame, shown } from './frame.ts';
import { type Header, Representation, STATIC_TABLE } from './hpack.ts';

/** Nothing where a `%` starts no escape. */
function unescaped(text: string): string | undefined {
  if (/%(?![\da-f]{2})|%00/i.test(text)) return undefined;
  const bytes = text.replace(/%(..)/g, (_, digits) => String.fromCharCode(Number.parseInt(digits, 16)));
  return Buffer.from(bytes, 'latin1').toString();
}

function ofHeaders(
  name: string,
  title: string,
  type: FieldType,
  value: (header: Header) => Value | undefined,
  display?: Display,
): ComputedField {
  const read: ComputedField['read'] = ({ detail }, values) => {
    for (const header of (detail as Http2Frame).headers) {
      const found = value(header);
      if (found !== undefined) values.add(found);
    }
  };
  return computed(name, title, type, read, display);
}

const NUMBER_TYPES: Readonly<Partial<Record<string, FieldType>>> = {
  ':status': 'uint16',
  'grpc-status': 'uint32',
  age: 'uint64',
  'content-length': 'uint64',
  'max-forwards': 'uint64',
};

function headerValue(type: FieldType, text: string): Value | undefined {
  if (type === 'string') return shown(text);
  if (type === 'uint64') return /^\d{1,19}$/.test(text) ? BigInt(text) : undefined;
  return /^\d{1,4}$/.test(text) ? Number(text) : undefined;
}

function namedHeader(
  header: string,
  name = `http2.headers.${header.replace(':', '').replaceAll('-', '_')}`,
  display?: Display,
): ComputedField {
  const type = NUMBER_TYPES[header] ?? 'string';
  return ofHeaders(
    name,
    header,
    type,
    (each) => (each.name === header ? headerValue(type, each.value) : undefined),
    display,
  );
}

/** Wireshark has a field for each name in the static table, but for two that HTTP/2 has no use for. */
const namedHeaders = (): ComputedField[] =>
  [...new Set(STATIC_TABLE.map(({ name }) => name)), ':protocol']
    .filter((name) => name !== 'host' && name !== 'transfer-encoding')
    .map((name) => namedHeader(name));

const INDEXING = ['', 'with Incremental Indexing', 'without Indexing', 'never Indexed'];

function representationText({ representation, index }: Header): string {
  if (representation === Representation.indexed) return 'Indexed Header Field';
  return `Literal Header Field ${INDEXING[representation]} - ${index === 0 ? 'New' : 'Indexed'} Name`;
}

/** Wireshark counts eight bytes for the two lengths. */
const listLength = (headers: readonly Header[]): number =>
  headers.reduce(
    (sum, { name, value, representation }) =>
      sum + (representation === Representation.sizeUpdate ? 0 : name.length + value.length + 8),
    0,
  );

/** One walk gives these, so that a tree shows them header by header. */
function eachHeader(): ComputedField[] {
  const part = (name: string, title: string, type: FieldType, value: (header: Header) => Value | undefined) =>
    [item(`http2.header${name}`, title, type), value] as const;
  const update = [
    part('_table_size_update', 'Header table size update', 'none', () => 1),
    part('_table_size_update.header_table_size', 'Header table size', 'uint32', ({ index }) => index),
  ];
  const header = [
    part('', 'Header', 'none', () => 1),
    part('.name.length', 'Name Length', 'uint32', ({ name }) => name.length),
    part('.name', 'Name', 'string', ({ name }) => shown(name)),
    part('.value.length', 'Value Length', 'uint32', ({ value }) => value.length),
    part('.value', 'Value', 'string', ({ value }) => shown(value)),
    part('.unescaped', 'Unescaped', 'string', ({ value }) => unescaped(value)),
    part('.repr', 'Representation', 'string', representationText),
    part('.index', 'Index', 'uint32', ({ index }) => index || undefined),
  ];
  return walked(
    [...update, ...header].map(([field]) => field),
    ({ detail }, out) => {
      for (const each of (detail as Http2Frame).headers) {
        for (const [field, value] of each.representation === Representation.sizeUpdate ? update : header) {
          const found = out.wants(field) ? value(each) : undefined;
          if (found !== undefined) out.add(field, found);
        }
      }
    },
  );
}

const headerFields = (): ComputedField[] => [
  derived<Http2Frame>(
    'http2.header.length',
    'Header Length',
    'uint32',
    ({ headers }) => listLength(headers) || undefined,
  ),
  derived<Http2Frame>('http2.header.count', 'Header Count', 'uint32', ({ headers }) => headers.length || undefined),
  ...eachHeader(),
  ...namedHeaders(),
];

/** Those that are not under `http2`. */
export const BORROWED_FIELDS = [
  ...TARGET_FIELDS,
  // Wireshark lacks these two, and has no way to tie a header's value to its name.
  namedHeader('grpc-status', 'grpc.status', GRPC_STATUSES),
  ofHeaders('grpc.status_message', 'grpc-message', 'string', ({ name, value }) =>
    name === 'grpc-message' ? (unescaped(value) ?? shown(value)) : undefined,
  ),
];

/** A field of a body that came in several frames. */
const ofJoined = (
  name: string,
  title: string,
  type: FieldType,
  values: (bytes: Uint8Array, body: Body) => readonly Value[],
): ComputedField =>
  computed(`http2.body.${name}`, title, type, ({ detail }, out) => {
    const { body } = detail as Http2Frame;
    if (body?.bytes && body.pieces.length > 0) for (const value of values(body.bytes, body)) out.add(value);
  });

export const BODY_FIELDS = [
  ofJoined('fragments', 'Body fragments', 'none', () => [1]),
  ofJoined('fragment', 'Body fragment', 'framenum', (_, { pieces }) => pieces),
  ofJoined('fragment.count', 'Body fragment count', 'uint32', (_, { pieces }) => [pieces.length]),
  ofJoined('reassembled.length', 'Reassembled body length', 'uint32', ({ length }) => [length]),
  ofJoined('reassembled.data', 'Reassembled body data', 'bytes', (bytes) => [bytes]),
  // The frame that ends a body has all of it, decompressed.
  computed('http2.data.data', 'Data', 'bytes', ({ bytes, end, detail, packet }, values) => {
    const { type, body, contentStart, contentEnd } = detail as Http2Frame;
    const stop = Math.min(contentEnd, end);
    const tooLarge = (): void => packet.blindSpots.count(Blind.inflatedBodies, 1, packet.frame.number);
    if (body?.bytes) values.add(decompress(body.bytes, body.coding || 'identity', tooLarge) ?? body.bytes);
    else if (type === FrameType.data && contentStart <= stop) {
      values.add(bytes.subarray(contentStart, stop), contentStart, stop - contentStart);
    }
  }),
];

export const requestKey = (frame: number, streamId: number): number => frame * 0x10_0000 + (streamId & 0xf_ffff);

export const RESPONSE_IN = forward('http2.response_in', 'Response in frame', ({ detail, packet }) => {
  const { isRequest, streamId } = detail as Http2Frame;
  return isRequest ? requestKey(packet.frame.number, streamId) : undefined;
});

export const URI = computed('http2.request.full_uri', 'Full request URI', 'string', ({ detail }, values) => {
  const { uri, promisedUri } = detail as Http2Frame;
  if (promisedUri) values.add(shown(promisedUri));
  if (uri) values.add(shown(uri));
});

export const streamFields = lazy(() => [
  ...headerFields(),
  ...BORROWED_FIELDS,
  ...BODY_FIELDS,
  derived<Http2Frame>('http2.time', 'Time since request', 'relative-time', ({ requestFrame, delay }) =>
    requestFrame ? duration(delay) : undefined,
  ),
  derived<Http2Frame>(
    'http2.request_in',
    'Request in frame',
    'framenum',
    ({ requestFrame }) => requestFrame || undefined,
  ),
  RESPONSE_IN,
  URI,
]);
