// TLS's records, and what each tells of its connection.
import { uint16, uint24, uint32 } from '../kit/bytes.ts';
import { claimTest, conversationState } from '../kit/conversation.ts';
import { derived, nameOf, walked } from '../kit/declare.ts';
import type { Output } from '../kit/layout.ts';
import type { Layer } from '../kit/packet.ts';
import { Details } from '../kit/packet.ts';
import type { Plan, Protocol } from '../kit/protocol.ts';
import { TLS_PORTS } from '../kit/registered-numbers.ts';
import type { Decoder } from '../kit/table.ts';
import { isPrintable } from '../kit/text.ts';
import { ONE_MORE_SEGMENT } from '../kit/transport.ts';
import { Decrypter } from './decryption/decrypter.ts';
import { KEY_LOG_FILE } from './decryption/key-log.ts';
import { CONCEALED, CONCEALED_SPOTS, Failure, Holds } from './decryption/sealed.ts';
import { FINGERPRINT_FIELDS } from './fingerprints.ts';
import { HANDSHAKE_MESSAGE } from './handshake.ts';
import { HANDSHAKE_TYPES, HEARTBEAT_TYPES, SSL2_MESSAGES } from './names.ts';
import { RECORD_FIELDS, Records, readHandshake, readRecord, ssl2Lengths, type TlsRecord } from './records.ts';
import {
  ContentType,
  type Flight,
  HandshakeType,
  isKnownVersion,
  messageEnd,
  RECORD_HEADER_BYTES,
  Session,
  Version,
} from './session.ts';
import { describe, describeInQuic } from './summary.ts';

/** Mail, LDAP, DNS, Modbus, SIP, AMQP and MQTT. */
const NOT_HTTP = new Set([465, 636, 802, 853, 993, 995, 5061, 5671, 8883]);

/** Stands for bytes from the middle of a record. */
const MIDDLE = { type: ContentType.applicationData, isOpaque: false };

/** RFC 5246, section 6.2.3. */
const MAX_RECORD_BYTES = 2 ** 14 + 2048;
/** A message that claims to be longer is taken for an encrypted one. */
const MAX_HANDSHAKE_BYTES = 0xffff;
/** No cipher gives less. */
const SHORTEST_CIPHERTEXT = 16;
const SHORTEST_SSL2_HELLO = 46;

const isContentType = (byte: number): boolean =>
  byte >= ContentType.changeCipherSpec && byte <= ContentType.connectionId;

const isSsl2Hello = (bytes: Uint8Array, at: number): boolean =>
  bytes[at] === 0x80 && bytes[at + 2] === HandshakeType.clientHello;

const isRecordStart = (bytes: Uint8Array, at: number): boolean =>
  isContentType(bytes[at]) && isKnownVersion(uint16(bytes, at + 1));

function looksLikeTls(bytes: Uint8Array, start: number, end: number): boolean {
  if (end - start < RECORD_HEADER_BYTES) return false;
  const word = uint16(bytes, start + 3);
  if (isSsl2Hello(bytes, start))
    return end - start >= SHORTEST_SSL2_HELLO && (word === Version.ssl2 || isKnownVersion(word));
  const isLikelyFirst = bytes[start] === ContentType.handshake || bytes[start] === ContentType.applicationData;
  return isLikelyFirst && isRecordStart(bytes, start) && word > 0 && word < MAX_RECORD_BYTES;
}

function looksLikeText(bytes: Uint8Array, start: number, end: number): boolean {
  if (end - start <= 4) return false;
  return (
    isPrintable(bytes[start]) &&
    isPrintable(bytes[start + 1]) &&
    isPrintable(bytes[start + 2]) &&
    isPrintable(bytes[start + 3])
  );
}

/** For a handshake record whose ChangeCipherSpec may have been missed. Five zeros are the start of an AEAD nonce. */
function looksEncrypted(bytes: Uint8Array, start: number, end: number): boolean {
  if (nameOf(HANDSHAKE_TYPES, bytes[start]) === undefined) return true;
  if (end - start < SHORTEST_CIPHERTEXT) return false;
  return (uint32(bytes, start) === 0 && bytes[start + 4] === 0) || uint24(bytes, start + 1) > MAX_HANDSHAKE_BYTES;
}

/** Adds a record's first bytes to the message that an earlier record began, and gives where they end. */
function continueMessage(
  flight: Flight,
  fragment: Uint8Array,
  record: TlsRecord,
  bytes: Uint8Array,
  start: number,
  end: number,
): number {
  const joined = Buffer.concat([fragment, bytes.subarray(start, end)]);
  const length = messageEnd(joined, 0, joined.length);
  flight.fragment = length > joined.length && joined.length <= MAX_HANDSHAKE_BYTES ? joined : undefined;
  if (length > joined.length) return end;
  record.joined = joined.subarray(0, length);
  return start + length - fragment.length;
}

function followHandshake(session: Session, flight: Flight, record: TlsRecord, bytes: Uint8Array, end: number): void {
  let at = record.contentStart;
  if (flight.fragment) at = continueMessage(flight, flight.fragment, record, bytes, at, end);
  else if (
    at < end &&
    !record.plain &&
    ((flight.isEncrypted && end - at >= SHORTEST_CIPHERTEXT) || looksEncrypted(bytes, at, end))
  ) {
    record.isEncrypted = true;
    at = record.contentEnd;
  }
  record.messagesStart = at;
  if (record.joined) session.note(flight, record.joined, 0, record.joined.length);
  while (at < end) {
    const next = messageEnd(bytes, at, end);
    if (next <= record.contentEnd) session.note(flight, bytes, at, Math.min(next, end));
    else if (end === record.contentEnd) flight.fragment = Buffer.from(bytes.subarray(at, end));
    at = next;
  }
}

/** Before encryption starts, a payload length that lies (Heartbleed) is shown as it is. */
function isPlainHeartbeat({ isEncrypted }: Flight, bytes: Uint8Array, start: number, end: number): boolean {
  if (nameOf(HEARTBEAT_TYPES, bytes[start]) === undefined) return false;
  return !isEncrypted || start + 3 + uint16(bytes, start + 1) <= end;
}

/** Learns what a record's header tells, and says whether its content is under the connection's keys. */
function followHeader(session: Session, flight: Flight, record: TlsRecord, bytes: Uint8Array): boolean {
  const { start, type } = record;
  record.isOpaque = type === ContentType.applicationData && session.version === Version.tls13;
  // A client's hello does not say which version the two will speak.
  const isOffer = type === ContentType.handshake && bytes[record.contentStart] === HandshakeType.clientHello;
  if (session.version === Version.unknown && !isOffer && isRecordStart(bytes, start))
    session.version = uint16(bytes, start + 1);
  return flight.isEncrypted || type === ContentType.applicationData;
}

/** Brings the session up to date with a record's content, of which the bytes before `end` were captured. */
function followContent(session: Session, flight: Flight, record: TlsRecord, bytes: Uint8Array, end: number): void {
  const { type, contentStart, contentEnd } = record;
  flight.count++;
  if (type === ContentType.handshake) followHandshake(session, flight, record, bytes, end);
  else if (type === ContentType.changeCipherSpec) session.changeCipher(flight);
  else if (type === ContentType.alert) record.isEncrypted = contentEnd - contentStart !== 2;
  else if (type === ContentType.heartbeat) {
    record.isEncrypted = !record.plain && !isPlainHeartbeat(flight, bytes, contentStart, contentEnd);
  }
}

function followSsl2Record(session: Session, record: TlsRecord, bytes: Uint8Array): void {
  const type = bytes[record.start + ssl2Lengths(bytes, record.start)[0]];
  const isOffer = isSsl2Hello(bytes, record.start);
  if (!isOffer) session.version = Version.ssl2;
  record.isEncrypted = !isOffer && nameOf(SSL2_MESSAGES, type) === undefined;
}

/** Where the record at `at` ends, or -1 if none starts there. */
function recordEnd({ version }: Session, isSsl2: boolean, bytes: Uint8Array, at: number): number {
  if (isSsl2) return ssl2Lengths(bytes, at).reduce((sum, length) => sum + length, at);
  const isRecord = version === Version.unknown ? isRecordStart(bytes, at) : isContentType(bytes[at]);
  return isRecord ? at + RECORD_HEADER_BYTES + uint16(bytes, at + 3) : -1;
}

function startsSsl2({ version }: Session, bytes: Uint8Array, at: number): boolean {
  const SERVER_HELLO = 4;
  if (version === Version.ssl2 || isSsl2Hello(bytes, at)) return true;
  return (
    version === Version.unknown &&
    bytes[at] >= 0x80 &&
    bytes[at + 2] === SERVER_HELLO &&
    uint16(bytes, at + 5) === Version.ssl2
  );
}

function decoder(plan: Plan): Decoder {
  const { packet, id } = plan;
  const { transport } = packet;
  let streams = 0;
  const sessionOf = conversationState(plan, () => new Session(packet.quoted ? streams : streams++));
  const isOurs = claimTest(plan, TLS_PORTS, looksLikeTls);
  const details = new Details(() => new Records());
  const decrypter = new Decrypter(plan);

  function noteSealed({ type, isOpaque }: Pick<TlsRecord, 'type' | 'isOpaque'>, failure: Failure | undefined): void {
    const port = Math.min(transport.sourcePort, transport.destinationPort);
    const isData = type === ContentType.applicationData;
    const concealed = isData && CONCEALED_SPOTS.get(port);
    if (concealed) packet.blindSpots.note(concealed);
    const others = isOpaque ? Holds.alert | Holds.handshake : type === ContentType.alert ? Holds.alert : 0;
    if (failure)
      packet.blindSpots.note(failure(others | (isData ? (NOT_HTTP.has(port) ? Holds.other : Holds.http) : 0)));
  }

  function followRecord(session: Session, record: TlsRecord, bytes: Uint8Array, end: number): void {
    const flight = session.flights[transport.side];
    if (followHeader(session, flight, record, bytes) && !packet.quoted) {
      noteSealed(record, decrypter.open(session, flight, record, bytes, end));
    }
    const { plain } = record;
    followContent(session, flight, record, plain ?? bytes, plain ? plain.length : end);
    if (plain) decrypter.handOn(session, flight, record.type, plain);
  }

  function readRecords(
    session: Session,
    records: Records,
    bytes: Uint8Array,
    start: number,
    end: number,
    wireEnd: number,
  ): void {
    for (let at = start; at < end; ) {
      const hasHeader = end - at >= RECORD_HEADER_BYTES;
      const isSsl2 = hasHeader && startsSsl2(session, bytes, at);
      const next = hasHeader ? recordEnd(session, isSsl2, bytes, at) : Number.POSITIVE_INFINITY;
      if (next > end && transport.canWait) {
        transport.waitFor(at, hasHeader ? next - end : ONE_MORE_SEGMENT);
        records.isWaiting = at === start;
        return;
      }
      if (next < 0 && !packet.quoted)
        noteSealed(MIDDLE, session.parameters ? Failure.afterGap : Failure.noKeyLogOrHandshake);
      if (next < 0 || !hasHeader || (end < wireEnd && next > wireEnd)) return;
      const record = records.add();
      record.reset(bytes[at], at, next, isSsl2);
      if (isSsl2) followSsl2Record(session, record, bytes);
      else followRecord(session, record, bytes, Math.min(next, end));
      record.version = session.version;
      record.cipherSuite = session.cipherSuite;
      at = next;
    }
  }

  return (bytes, start, end, wireEnd) => {
    if (looksLikeText(bytes, start, end) || !isOurs(bytes, start, end)) return false;
    const session = sessionOf();
    const records = details.attach(packet.push(id, bytes, start, end));
    records.count = 0;
    records.isWaiting = false;
    readRecords(session, records, bytes, start, end, wireEnd);
    records.stream = session.stream;
    records.version = session.version;
    return true;
  };
}

const eachRecord =
  (read: typeof readRecord) =>
  (layer: Layer, out: Output): void => {
    for (const record of (layer.detail as Records).list) read(layer, record, out);
  };

export const tls: Protocol = {
  name: 'tls',
  title: 'Transport Layer Security',
  fields: [
    derived<Records>('tls.stream', 'Stream index', 'uint32', ({ stream }) => stream),
    ...walked(
      [...RECORD_FIELDS, ...HANDSHAKE_MESSAGE.fields],
      eachRecord((layer, record, out) => {
        readRecord(layer, record, out);
        readHandshake(layer, record, out);
      }),
    ),
    ...FINGERPRINT_FIELDS,
  ],
  claims: { 'tcp.port': TLS_PORTS },
  guessesIn: ['tcp.port'],
  carries: ['alpn'],
  conceals: CONCEALED,
  preferences: [KEY_LOG_FILE],
  decoder,
  path: ({ detail }) => ((detail as Records).isWaiting ? '' : 'tls'),
  describe,
};

/** QUIC carries whole handshake messages, in no record. They lead on to nothing, so a filter on HTTP needs no UDP. */
export const tlsInQuic: Protocol = {
  name: tls.name,
  title: tls.title,
  fields: tls.fields,
  claims: { 'quic.crypto': ['tls'] },
  decoder({ packet, id }) {
    const details = new Details(() => new Records());
    return (bytes, start, end) => {
      const records = details.attach(packet.push(id, bytes, start, end));
      records.count = 0;
      records.stream = undefined;
      records.add().resetBare(start, end);
      return true;
    };
  },
  describe: describeInQuic,
};
