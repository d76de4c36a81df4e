import { asBuffer } from '../kit/bytes.ts';
import { nameOf } from '../kit/declare.ts';
import type { FieldDeclaration, Value } from '../kit/field.ts';
import type { Layer } from '../kit/packet.ts';
import type { Columns } from '../kit/protocol.ts';
import { MESSAGE_TYPE } from './handshake.ts';
import { ALERT_LEVELS, ALERTS, CONTENT_TYPES, HANDSHAKE_TYPES, SSL2_MESSAGES } from './names.ts';
import { type Records, readHandshake, type TlsRecord } from './records.ts';
import { ContentType } from './session.ts';

const VERSION_COLUMNS: Readonly<Record<number, string>> = {
  2: 'SSLv2',
  768: 'SSLv3',
  769: 'TLSv1',
  770: 'TLSv1.1',
  771: 'TLSv1.2',
  772: 'TLSv1.3',
};

/** RFC 8446, section 4.1.3: a server's hello with this random asks for another hello. */
const RETRY_RANDOM = 'cf21ad74e59a6111be1d8c021e65b891c2a211167abb8c5e079e09e2c8a8339c';

function handshakeSummary(layer: Layer, record: TlsRecord): string[] {
  const words: string[] = [];
  const wants = ({ name }: FieldDeclaration): boolean =>
    name === MESSAGE_TYPE.fields[0].name || name.endsWith('_server_name') || name === 'tls.handshake.random';
  const add = (field: FieldDeclaration, value: Value): void => {
    if (!wants(field)) return;
    if (value instanceof Uint8Array) {
      if (asBuffer(value).toString('hex') === RETRY_RANDOM) words[words.length - 1] = 'Hello Retry Request';
    } else if (typeof value === 'string') words.push(`${words.pop()} (SNI=${value})`);
    else words.push(nameOf(HANDSHAKE_TYPES, Number(value)) ?? 'Unknown Handshake Message');
  };
  readHandshake(layer, record, { wants, add });
  return words.length > 0 ? words : [record.isEncrypted ? 'Encrypted Handshake Message' : 'Handshake Fragment'];
}

function recordSummary(layer: Layer, record: TlsRecord): string[] {
  const { start, isEncrypted, type, plain, contentStart } = record;
  const bytes = plain ?? layer.bytes;
  if (record.isSsl2) return [(!isEncrypted && nameOf(SSL2_MESSAGES, bytes[start + 2])) || 'Encrypted Data'];
  if (type === ContentType.handshake) return handshakeSummary(layer, record);
  if (type === ContentType.applicationData && plain && !layer.next) return ['[TLS segment of a reassembled PDU]'];
  if (type === ContentType.alert && !isEncrypted && record.end <= layer.end) {
    const level = nameOf(ALERT_LEVELS, bytes[contentStart]) ?? 'Unknown';
    return [`Alert (Level: ${level}, Description: ${nameOf(ALERTS, bytes[contentStart + 1]) ?? 'Unknown'})`];
  }
  return [`${isEncrypted ? 'Encrypted ' : ''}${nameOf(CONTENT_TYPES, type) ?? 'Unknown Record'}`];
}

export function describe(layer: Layer, columns: Columns): void {
  const { list, version, isWaiting } = layer.detail as Records;
  if (isWaiting) return;
  const info = list.flatMap((record) => recordSummary(layer, record)).join(', ') || 'Continuation Data';
  const { layers } = layer.packet;
  const earlier = layers.slice(0, layer.index).findLastIndex(({ protocol }) => protocol === layer.protocol);
  const followsContent = earlier >= 0 && (layers[earlier].detail as Records).list.some(({ plain }) => plain);
  if (followsContent || /^(TLS|SSL)/.test(columns.protocol)) {
    if (info !== 'Application Data' || !layer.next) columns.info += `, ${info}`;
  } else {
    columns.info = info;
    columns.protocol = VERSION_COLUMNS[version] ?? 'TLS';
  }
}

export function describeInQuic(layer: Layer, columns: Columns): void {
  columns.info += `, ${handshakeSummary(layer, (layer.detail as Records).list[0]).join(', ')}`;
}
