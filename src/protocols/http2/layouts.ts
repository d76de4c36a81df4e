// The fields that lie in a frame's own bytes, by the frame's type.
import { lazy } from '../../support/lazy.ts';
import { flag, HEX, item, named, placed } from '../kit/declare.ts';
import {
  type Cases,
  type Cursor,
  custom,
  either,
  fieldsOf,
  fieldsOfCases,
  fixed,
  heading,
  ifAny,
  type Part,
  repeated,
  rest,
  scalar,
  sequence,
  sized,
  u8,
  u16,
  u32,
  when,
} from '../kit/layout.ts';
import { Flag, FrameType, HEADER_BYTES, type Http2Frame } from './frame.ts';

type FramePart = Part<Http2Frame>;

const numbered = (names: string): Record<number, string> => ({ ...names.split(/\s+/) });

export const FRAME_TYPES = named({
  ...numbered('DATA HEADERS PRIORITY RST_STREAM SETTINGS PUSH_PROMISE PING GOAWAY WINDOW_UPDATE CONTINUATION ALTSVC'),
  [FrameType.origin]: 'ORIGIN',
  [FrameType.priorityUpdate]: 'PRIORITY_UPDATE',
});

const ERRORS = named(
  numbered(`NO_ERROR PROTOCOL_ERROR INTERNAL_ERROR FLOW_CONTROL_ERROR SETTINGS_TIMEOUT STREAM_CLOSED FRAME_SIZE_ERROR
    REFUSED_STREAM CANCEL COMPRESSION_ERROR CONNECT_ERROR ENHANCE_YOUR_CALM INADEQUATE_SECURITY HTTP_1_1_REQUIRED`),
);

const LOW_31 = { mask: 0x7fffffff };
const FLAGS_OFFSET = 4;

const HEADER = fixed(
  placed('http2.length', 'Length', 'uint24', 0),
  placed('http2.type', 'Type', 'uint8', 3, FRAME_TYPES),
  placed('http2.flags', 'Flags', 'uint8', FLAGS_OFFSET, HEX),
  placed('http2.streamid', 'Stream Identifier', 'uint32', 5, LOW_31),
);

/** A flag in the header, which the cursor has just passed. */
function headerFlag(name: string, title: string, mask: number): Part {
  const field = flag(`http2.flags.${name}`, title, FLAGS_OFFSET, mask, {});
  return {
    fields: [field],
    read({ bytes, at, out }) {
      const flags = at - HEADER_BYTES + FLAGS_OFFSET;
      out.add(field, bytes[flags] & mask ? 1 : 0, flags, 1);
    },
  };
}

const END_STREAM = headerFlag('end_stream', 'End Stream', Flag.endStream);
const END_HEADERS = headerFlag('eh', 'End Headers', Flag.endHeaders);

const PAD_LENGTH = sequence<Http2Frame>(
  headerFlag('padded', 'Padded', Flag.padded),
  custom<Http2Frame>('http2.pad_length', 'Pad Length', 'uint16', (cursor, field) => {
    if (!cursor.context.isPadded) cursor.out.add(field, 0);
    else if (cursor.need(1)) cursor.out.add(field, cursor.bytes[cursor.at]);
  }),
  when<Http2Frame>(({ context }) => context.isPadded, u8('http2.padding', 'Pad Length, as sent', HEX)),
);

const padding = (name: string): FramePart =>
  custom<Http2Frame>(`http2.${name}.padding`, 'Padding', 'bytes', (cursor, field) => {
    const { contentStart, contentEnd } = cursor.context;
    cursor.at = contentEnd;
    if (contentStart <= contentEnd && cursor.left > 0) cursor.take(field, cursor.left);
  });

const block = (name: string): FramePart =>
  custom<Http2Frame>(name, 'Header Block Fragment', 'bytes', (cursor, field) =>
    cursor.take(field, cursor.context.contentEnd - cursor.at),
  );

const PRIORITY = sequence(
  fixed(
    flag('http2.exclusive', 'Exclusive', 0, 0x80, {}),
    placed('http2.stream_dependency', 'Stream Dependency', 'uint32', 0, LOW_31),
    placed('http2.headers.weight', 'Weight', 'uint8', 4),
  ),
  custom('http2.headers.weight_real', 'Weight real', 'uint8', ({ bytes, at, out }, field) => {
    out.add(field, bytes[at - 1] + 1);
  }),
);

const SETTINGS: Readonly<Record<number, readonly [name: string, title: string]>> = {
  1: ['header_table_size', 'Header table size'],
  2: ['enable_push', 'Enable PUSH'],
  3: ['max_concurrent_streams', 'Max concurrent streams'],
  4: ['initial_window_size', 'Initial Windows size'],
  5: ['max_frame_size', 'Max frame size'],
  6: ['max_header_list_size', 'Max header list size'],
  8: ['extended_connect', 'Extended CONNECT'],
  9: ['no_rfc7540_priorities', 'No RFC7540 Priorities'],
  16: ['tls_reneg_permitted', 'TLS Renegotiation Permitted'],
};

function setting(): Part {
  const known = Object.entries(SETTINGS);
  const whole = item('http2.settings', 'Settings', 'none');
  const id = u16(
    'http2.settings.id',
    'Settings Identifier',
    named(Object.fromEntries(known.map(([key, [, title]]) => [key, title]))),
  );
  const values: Cases<unknown> = Object.fromEntries(
    known.map(([key, [name, title]]) => [key, u32(`http2.settings.${name}`, title)]),
  );
  const unknown = u32('http2.settings.unknown', 'Unknown Settings');
  return {
    fields: [whole, ...fieldsOf([id, unknown]), ...fieldsOfCases(values)],
    read(cursor) {
      cursor.peek(whole, 6);
      (values[id.read(cursor)] ?? unknown).read(cursor);
    },
  };
}

const hasFlag =
  (mask: number) =>
  ({ context }: Cursor<Http2Frame>): boolean =>
    (context.flags & mask) !== 0;

const payloads = (): Cases<Http2Frame> => ({
  [FrameType.data]: sequence(END_STREAM, PAD_LENGTH, padding('data')),
  [FrameType.headers]: sequence(
    END_STREAM,
    END_HEADERS,
    headerFlag('priority', 'Priority', Flag.priority),
    PAD_LENGTH,
    when(hasFlag(Flag.priority), PRIORITY),
    block('http2.headers'),
    padding('headers'),
  ),
  [FrameType.priority]: PRIORITY,
  [FrameType.reset]: u32('http2.rst_stream.error', 'Error', ERRORS),
  [FrameType.settings]: sequence(headerFlag('ack.settings', 'ACK', Flag.ack), repeated(setting())),
  [FrameType.pushPromise]: sequence(
    END_HEADERS,
    PAD_LENGTH,
    u32('http2.push_promise.promised_stream_id', 'Promised-Stream-ID', LOW_31),
    block('http2.push_promise.header'),
    padding('push_promise'),
  ),
  [FrameType.ping]: sequence(
    headerFlag('ack.ping', 'ACK', Flag.ack),
    either(
      hasFlag(Flag.ack),
      scalar('http2.pong', 'Pong', 'bytes', { width: 8 }),
      scalar('http2.ping', 'Ping', 'bytes', { width: 8 }),
    ),
  ),
  [FrameType.goAway]: sequence(
    u32('http2.goaway.last_stream_id', 'Last-Stream-ID', LOW_31),
    u32('http2.goaway.error', 'Error', ERRORS),
    ifAny(rest('http2.goaway.addata', 'Additional Debug Data')),
  ),
  [FrameType.windowUpdate]: u32('http2.window_update.window_size_increment', 'Window Size Increment', LOW_31),
  [FrameType.continuation]: sequence(END_HEADERS, PAD_LENGTH, block('http2.continuation.header')),
  [FrameType.alternativeService]: sequence(
    sized(u16('http2.altsvc.origin.len', 'Origin Length'), rest('http2.altsvc.origin', 'Origin', 'string')),
    ifAny(rest('http2.altsvc.field_value', 'Field/Value', 'string')),
  ),
  [FrameType.origin]: sequence(
    heading('http2.origin', 'Origins'),
    repeated(sized(u16('http2.origin.origin_len', 'Origin Length'), rest('http2.origin.origin', 'Origin', 'string'))),
  ),
  [FrameType.priorityUpdate]: sequence(
    scalar('http2.priority_update_stream_id', 'Priority Update Stream ID', 'uint64', { width: 4 }),
    rest('http2.priority_update_field_value', 'Priority Update Field Value', 'string'),
  ),
});

/** A whole frame, or the preface. */
export const frameLayout = lazy((): FramePart => {
  const whole = heading('http2.stream', 'Stream');
  const magic = rest('http2.magic', 'Magic', 'string');
  const unknown = ifAny(rest('http2.unknown', 'Unknown'));
  const cases = payloads();
  return {
    fields: [...fieldsOf([whole, magic, HEADER]), ...fieldsOfCases(cases), ...unknown.fields],
    read(cursor) {
      whole.read(cursor);
      if (cursor.context.type === FrameType.magic) magic.read(cursor);
      else cursor.within(HEADER.read(cursor), cases[cursor.context.type] ?? unknown);
    },
  };
});
