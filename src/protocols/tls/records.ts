// The fields of records, read from what the decoder found out about each.
import { uint16 } from '../kit/bytes.ts';
import { item } from '../kit/declare.ts';
import type { FieldDeclaration } from '../kit/field.ts';
import { Cursor, fieldsOf, ifAny, type Output, rest, sequence, u8, u16, unlocated } from '../kit/layout.ts';
import type { Layer } from '../kit/packet.ts';
import { HANDSHAKE, HANDSHAKE_MESSAGE, HELLO_VERSION, SESSION_ID_LENGTH } from './handshake.ts';
import * as names from './names.ts';
import { ContentType, HandshakeType, messageEnd, RECORD_HEADER_BYTES, showsVersions, Version } from './session.ts';

/** One record, with the state of its connection when it had been read. */
export class TlsRecord {
  start = 0;
  end = 0;
  isSsl2 = false;
  /** Set for QUIC's messages, which have no record's header. */
  isBare = false;
  /** The true one, where the record was decrypted. */
  type = 0;
  /** What it decrypts to, and its number among those under the same key. */
  plain: Uint8Array | undefined;
  sequence = 0;
  /** In `plain` if there is that, and otherwise in the layer's bytes. */
  contentStart = 0;
  contentEnd = 0;
  /** Whether its type is only a disguise, as in TLS 1.3. */
  isOpaque = false;
  isEncrypted = false;
  version = 0;
  cipherSuite = 0;
  /** In a handshake record, where new messages start. What is before continues one from an earlier record. */
  messagesStart = 0;
  /** That message, if this record completes it. */
  joined: Uint8Array | undefined;

  reset(type: number, start: number, end: number, isSsl2: boolean): void {
    this.type = type;
    this.contentStart = start + RECORD_HEADER_BYTES;
    this.contentEnd = end;
    this.isBare = false;
    this.plain = undefined;
    this.start = start;
    this.end = end;
    this.isSsl2 = isSsl2;
    this.isEncrypted = false;
    this.joined = undefined;
  }

  resetBare(start: number, end: number): void {
    this.reset(ContentType.handshake, start, end, false);
    this.isBare = true;
    this.contentStart = start;
    this.messagesStart = start;
    this.version = Version.tls13;
  }

  setPlain(plain: Uint8Array, sequence: number): void {
    this.plain = plain;
    this.sequence = sequence;
    this.contentStart = 0;
    this.contentEnd = plain.length;
  }
}

/** The detail of a TLS layer. Its records are reused. */
export class Records {
  stream: number | undefined = 0;
  version = 0;
  count = 0;
  /** Whether the layer holds nothing but the start of a record. */
  isWaiting = false;
  private readonly all: TlsRecord[] = [];

  add(): TlsRecord {
    if (this.count === this.all.length) this.all.push(new TlsRecord());
    return this.all[this.count++];
  }

  get list(): TlsRecord[] {
    return this.all.slice(0, this.count);
  }
}

const RECORD = item('tls.record', 'Record', 'none');
const CONTENT_TYPE = u8('tls.record.content_type', 'Content type', names.CONTENT_TYPES);
const OPAQUE_TYPE = u8('tls.record.opaque_type', 'Opaque type', names.CONTENT_TYPES);
const RECORD_VERSION = u16('tls.record.version', 'Record version', names.VERSIONS);
const RECORD_LENGTH = u16('tls.record.length', 'Record length');
const SEQUENCE = item('tls.record.sequence_number', 'Sequence number', 'uint64');

const CHANGE_CIPHER_SPEC = item('tls.change_cipher_spec', 'Change cipher spec', 'none');
const ALERT = item('tls.alert_message', 'Alert', 'none');
const ALERT_BODY = sequence(
  u8('tls.alert_message.level', 'Alert level', names.ALERT_LEVELS),
  u8('tls.alert_message.desc', 'Alert description', names.ALERTS),
);
const HEARTBEAT = item('tls.heartbeat_message', 'Heartbeat', 'none');
const HEARTBEAT_BODY = sequence(
  u8('tls.heartbeat_message.type', 'Heartbeat type', names.HEARTBEAT_TYPES),
  u16('tls.heartbeat_message.payload_length', 'Heartbeat payload length'),
);
const APPLICATION_DATA = ifAny(rest('tls.app_data', 'Encrypted application data'));

const SSL2_TYPE = u8('tls.ssl2.handshake.type', 'SSL 2 handshake type', names.SSL2_MESSAGES);
const SSL2_HELLO = sequence(
  HELLO_VERSION,
  u16('tls.handshake.cipher_spec_len', 'Cipher specs length'),
  u16(SESSION_ID_LENGTH.fields[0].name, SESSION_ID_LENGTH.fields[0].title),
  u16('tls.handshake.challenge_length', 'Challenge length'),
);

export const RECORD_FIELDS: readonly FieldDeclaration[] = [
  RECORD,
  SEQUENCE,
  CHANGE_CIPHER_SPEC,
  ALERT,
  HEARTBEAT,
  ...fieldsOf([
    CONTENT_TYPE,
    OPAQUE_TYPE,
    RECORD_VERSION,
    RECORD_LENGTH,
    ALERT_BODY,
    HEARTBEAT_BODY,
    APPLICATION_DATA,
    SSL2_TYPE,
    SSL2_HELLO,
  ]),
];

/** The length of an SSL 2 record, whose header has two bytes if the top bit is set, and otherwise three. */
export function ssl2Lengths(bytes: Uint8Array, at: number): [header: number, body: number] {
  return bytes[at] & 0x80 ? [2, uint16(bytes, at) & 0x7fff] : [3, uint16(bytes, at) & 0x3fff];
}

function readSsl2(cursor: Cursor, { isEncrypted }: TlsRecord): void {
  const [header, body] = ssl2Lengths(cursor.bytes, cursor.at);
  cursor.out.add(RECORD_VERSION.fields[0], Version.ssl2);
  cursor.give(RECORD_LENGTH.fields[0], body, header);
  if (!isEncrypted && SSL2_TYPE.read(cursor) === HandshakeType.clientHello) SSL2_HELLO.read(cursor);
}

function readMessage(
  bytes: Uint8Array,
  start: number,
  end: number,
  { version, cipherSuite }: TlsRecord,
  out: Output,
): void {
  HANDSHAKE_MESSAGE.read(new Cursor(bytes, start, end, out, { type: bytes[start], version, cipherSuite }));
}

/** How far Wireshark reads a message that was captured short. */
function readableEnd(bytes: Uint8Array, start: number, end: number): number {
  const TYPE_LENGTH_AND_VERSION = 6;
  const isOffer = bytes[start] === HandshakeType.clientHello;
  if ((!isOffer && bytes[start] !== HandshakeType.serverHello) || showsVersions(bytes, start, end)) return end;
  return isOffer ? Math.min(start + TYPE_LENGTH_AND_VERSION, end) : start;
}

/** Gives the fields of a record's handshake messages, and a bare `tls.handshake` for each piece that it cannot read. */
export function readHandshake(layer: Layer, record: TlsRecord, output: Output): void {
  if (record.isSsl2 || record.type !== ContentType.handshake) return;
  const { joined, messagesStart, plain, contentStart, contentEnd } = record;
  const bytes = plain ?? layer.bytes;
  const end = plain ? contentEnd : Math.min(contentEnd, layer.end);
  const out = plain ? unlocated(output) : output;
  if (messagesStart > contentStart) out.add(HANDSHAKE, 1, contentStart, Math.min(messagesStart, end) - contentStart);
  if (joined) readMessage(joined, 0, joined.length, record, unlocated(out));
  for (let at = messagesStart; at < end; ) {
    const next = messageEnd(bytes, at, end);
    if (next > contentEnd) out.add(HANDSHAKE, 1, at, end - at);
    else {
      const stop = next <= end ? next : readableEnd(bytes, at, end);
      if (stop > at) readMessage(bytes, at, stop, record, out);
    }
    at = next;
  }
}

/** Gives all of a record's fields but those of the handshake. */
export function readRecord({ bytes, end: limit }: Layer, record: TlsRecord, out: Output): void {
  if (record.isBare) return;
  const { type, plain } = record;
  const cursor = new Cursor(bytes, record.start, Math.min(record.end, limit), out, undefined);
  cursor.peek(RECORD, cursor.left);
  if (record.isSsl2) {
    readSsl2(cursor, record);
    return;
  }
  (record.isOpaque ? OPAQUE_TYPE : CONTENT_TYPE).read(cursor);
  RECORD_VERSION.read(cursor);
  RECORD_LENGTH.read(cursor);
  if (plain && record.isOpaque) out.add(CONTENT_TYPE.fields[0], type);
  if (plain && out.wants(SEQUENCE)) out.add(SEQUENCE, BigInt(record.sequence));
  if (type === ContentType.changeCipherSpec) cursor.peek(CHANGE_CIPHER_SPEC, 1);
  else if (type === ContentType.applicationData && record.end <= limit) APPLICATION_DATA.read(cursor);
  else if (type === ContentType.alert || type === ContentType.heartbeat) {
    cursor.peek(type === ContentType.alert ? ALERT : HEARTBEAT, cursor.left);
    const content = plain ? new Cursor(plain, 0, plain.length, unlocated(out), undefined) : cursor;
    if (!record.isEncrypted) (type === ContentType.alert ? ALERT_BODY : HEARTBEAT_BODY).read(content);
  }
}
