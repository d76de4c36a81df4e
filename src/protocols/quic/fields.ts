// The fields of QUIC's headers, and of the frames that Initial packets can have.
import { lazy } from '../../support/lazy.ts';
import { derived, flag, HEX, item, named, placed, type Walker, walked } from '../kit/declare.ts';
import type { FieldDeclaration } from '../kit/field.ts';
import { Cursor, type Output, repeated, u32, unlocated } from '../kit/layout.ts';
import type { Layer } from '../kit/packet.ts';
import { ALERTS } from '../tls/names.ts';
import { ID_OFFSET, type QuicPacket, varint, varintBytes } from './header.ts';
import { VERSION_1, VERSION_2, VERSION_NAMES } from './versions.ts';

const FrameType = { padding: 0, ping: 1, ack: 2, ackWithEcn: 3, crypto: 6, close: 0x1c } as const;
export const FRAME_TYPES = named({
  0: 'PADDING',
  1: 'PING',
  2: 'ACK',
  3: 'ACK',
  6: 'CRYPTO',
  28: 'CONNECTION_CLOSE (Transport)',
});
const CRYPTO_ERRORS = 0x100;
const ERRORS = named(
  {
    ...`NO_ERROR INTERNAL_ERROR CONNECTION_REFUSED FLOW_CONTROL_ERROR STREAM_ID_ERROR STREAM_STATE_ERROR FINAL_SIZE_ERROR
    FRAME_ENCODING_ERROR TRANSPORT_PARAMETER_ERROR CONNECTION_ID_LIMIT_ERROR PROTOCOL_VIOLATION INVALID_TOKEN
    APPLICATION_ERROR CRYPTO_BUFFER_EXCEEDED KEY_UPDATE_ERROR AEAD_LIMIT_REACHED NO_VIABLE_PATH
    VERSION_NEGOTIATION_ERROR`.split(/\s+/),
  },
  [[CRYPTO_ERRORS, 0x1ff, 'CRYPTO_ERROR']],
);
const RETRY_TAG_BYTES = 16;

const number = (name: string, title: string): FieldDeclaration => item(`quic.${name}`, title, 'uint64');

function readNumber(cursor: Cursor, field: FieldDeclaration): number {
  const { bytes, at, out } = cursor;
  if (!cursor.need(1) || !cursor.need(varintBytes(bytes, at))) return 0;
  const value = varint(bytes, at);
  cursor.at += varintBytes(bytes, at);
  if (out.wants(field)) out.add(field, BigInt(value), at, cursor.at - at);
  return value;
}

export const Frames = {
  type: item('quic.frame_type', 'Frame Type', 'uint64', { ...HEX, ...FRAME_TYPES }),
  padding: item('quic.padding_length', 'Padding Length', 'uint32'),
  largest: number('ack.largest_acknowledged', 'Largest Acknowledged'),
  delay: number('ack.ack_delay', 'ACK Delay'),
  ranges: number('ack.ack_range_count', 'ACK Range Count'),
  firstRange: number('ack.first_ack_range', 'First ACK Range'),
  gap: number('ack.gap', 'Gap'),
  range: number('ack.ack_range', 'ACK Range'),
  ect0: number('ack.ect0_count', 'ECT(0) Count'),
  ect1: number('ack.ect1_count', 'ECT(1) Count'),
  congested: number('ack.ecn_ce_count', 'ECN-CE Count'),
  offset: number('crypto.offset', 'Offset'),
  length: number('crypto.length', 'Length'),
  error: item('quic.cc.error_code', 'Error code', 'uint64', ERRORS),
  alert: item('quic.cc.error_code.tls_alert', 'TLS Alert Description', 'uint8', ALERTS),
  cause: number('cc.frame_type', 'Frame Type'),
  reasonLength: number('cc.reason_phrase.length', 'Reason phrase Length'),
  reason: item('quic.cc.reason_phrase', 'Reason phrase', 'string'),
};

function readAck(cursor: Cursor, type: number): void {
  const [, , ranges] = [Frames.largest, Frames.delay, Frames.ranges, Frames.firstRange].map((field) =>
    readNumber(cursor, field),
  );
  for (let left = 2 * ranges; left > 0 && !cursor.broken; left--)
    readNumber(cursor, left % 2 ? Frames.range : Frames.gap);
  if (type === FrameType.ackWithEcn)
    for (const field of [Frames.ect0, Frames.ect1, Frames.congested]) readNumber(cursor, field);
}

function readClose(cursor: Cursor): void {
  const error = readNumber(cursor, Frames.error);
  if (error >= CRYPTO_ERRORS && error < 2 * CRYPTO_ERRORS) cursor.out.add(Frames.alert, error - CRYPTO_ERRORS);
  readNumber(cursor, Frames.cause);
  cursor.take(Frames.reason, readNumber(cursor, Frames.reasonLength));
}

export function walkFrames(
  bytes: Uint8Array,
  out: Output,
  onCrypto?: (offset: number, data: Uint8Array) => void,
): void {
  for (const cursor = new Cursor(bytes, 0, bytes.length, out, undefined); cursor.left > 0; ) {
    const start = cursor.at;
    const type = readNumber(cursor, Frames.type);
    if (type === FrameType.padding) {
      while (cursor.at < bytes.length && bytes[cursor.at] === 0) cursor.at++;
      out.add(Frames.padding, cursor.at - start);
    } else if (type === FrameType.crypto) {
      const [offset, length] = [readNumber(cursor, Frames.offset), readNumber(cursor, Frames.length)];
      if (cursor.need(length)) onCrypto?.(offset, bytes.subarray(cursor.at, cursor.at + length));
      cursor.at += length;
    } else if (type === FrameType.ack || type === FrameType.ackWithEcn) readAck(cursor, type);
    else if (type === FrameType.close) readClose(cursor);
    else if (type !== FrameType.ping) return;
  }
}

const FORM = placed('quic.header_form', 'Header Form', 'uint8', 0, {
  ...named({ 0: 'Short Header', 1: 'Long Header' }),
  mask: 0x80,
});
const [TYPE_1, TYPE_2] = [VERSION_1, VERSION_2].map(({ kinds }, index) =>
  placed(`quic.long.packet_type${index ? '_v2' : ''}`, 'Packet Type', 'uint8', 0, {
    ...named({ ...kinds }),
    mask: 0x30,
  }),
);
const FIXED_BIT = flag('quic.fixed_bit', 'Fixed Bit', 0, 0x40, {});
const SPIN_BIT = flag('quic.spin_bit', 'Spin Bit', 0, 0x20, {});
const VERSION = placed('quic.version', 'Version', 'uint32', 1, { ...HEX, ...VERSION_NAMES });
const SUPPORTED = repeated(u32('quic.supported_version', 'Supported Version', { ...HEX, ...VERSION_NAMES }));

const Header = {
  short: item('quic.short', 'QUIC Short Header', 'none'),
  destinationLength: item('quic.dcil', 'Destination Connection ID Length', 'uint8'),
  destination: item('quic.dcid', 'Destination Connection ID', 'bytes'),
  sourceLength: item('quic.scil', 'Source Connection ID Length', 'uint8'),
  source: item('quic.scid', 'Source Connection ID', 'bytes'),
  tokenLength: number('token_length', 'Token Length'),
  token: item('quic.token', 'Token', 'bytes'),
  length: number('length', 'Length'),
  numberLength: item('quic.packet_number_length', 'Packet Number Length', 'uint8'),
  number: number('packet_number', 'Packet Number'),
  payload: item('quic.payload', 'Payload', 'bytes'),
  remaining: item('quic.remaining_payload', 'Remaining Payload', 'bytes'),
  retryToken: item('quic.retry_token', 'Retry Token', 'bytes'),
  retryTag: item('quic.retry_integrity_tag', 'Retry Integrity Tag', 'bytes'),
};

function walkLongHeader({ bytes, start, end, detail }: Layer, out: Walker): void {
  const { kind, dialect, idsEnd } = detail as QuicPacket;
  const sourceLength = start + ID_OFFSET + 1 + bytes[start + ID_OFFSET];
  if (dialect && kind !== 'Retry') out.place([FIXED_BIT], start);
  out.place(dialect ? [dialect === VERSION_2 ? TYPE_2 : TYPE_1, VERSION] : [VERSION], start);
  out.add(Header.destinationLength, bytes[start + ID_OFFSET], start + ID_OFFSET, 1);
  out.span(Header.destination, start + ID_OFFSET + 1, sourceLength);
  out.add(Header.sourceLength, bytes[sourceLength], sourceLength, 1);
  out.span(Header.source, sourceLength + 1, idsEnd);
  const cursor = new Cursor(bytes, idsEnd, end, out, undefined);
  if (!dialect) SUPPORTED.read(cursor);
  else if (kind === 'Retry') {
    out.span(Header.retryToken, idsEnd, end - RETRY_TAG_BYTES);
    out.span(Header.retryTag, Math.max(idsEnd, end - RETRY_TAG_BYTES), end);
  } else {
    const tokenBytes = kind === 'Initial' ? readNumber(cursor, Header.tokenLength) : 0;
    if (tokenBytes > 0) cursor.take(Header.token, tokenBytes);
    readNumber(cursor, Header.length);
  }
}

function walkHeader(layer: Layer, out: Walker): void {
  const { start, end } = layer;
  const { kind, idsEnd, protectedStart, frames, firstByte, number } = layer.detail as QuicPacket;
  out.place([FORM], start);
  if (kind === 'Protected Payload') {
    out.span(Header.short, start, idsEnd);
    out.place([FIXED_BIT, SPIN_BIT], start);
    out.span(Header.destination, start + 1, idsEnd);
  } else walkLongHeader(layer, out);
  if (frames) {
    out.add(Header.numberLength, firstByte & 3);
    out.add(Header.number, BigInt(number));
    out.span(Header.payload, protectedStart + (firstByte & 3) + 1, end);
  } else out.span(Header.remaining, protectedStart, end);
}

export const quicFields = lazy(() => [
  derived<QuicPacket>('quic.connection.number', 'Connection Number', 'uint32', ({ isFirst, connection }) =>
    isFirst ? connection : undefined,
  ),
  derived('quic.packet_length', 'Packet Length', 'uint32', (_, { start, end }) => end - start),
  ...walked(
    [FORM, FIXED_BIT, SPIN_BIT, TYPE_1, TYPE_2, VERSION, ...SUPPORTED.fields, ...Object.values(Header)],
    walkHeader,
  ),
  ...walked(Object.values(Frames), ({ detail }, out) => {
    const { frames } = detail as QuicPacket;
    if (frames) walkFrames(frames, unlocated(out));
  }),
]);
