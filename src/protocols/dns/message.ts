// The header and the four sections of a DNS message.
import { uint16 } from '../kit/bytes.ts';
import { flag, HEX, item, named, placed } from '../kit/declare.ts';
import type { PlacedField } from '../kit/field.ts';
import {
  type Cursor,
  fieldsOf,
  fieldsOfCases,
  fixed,
  NOTHING,
  type Output,
  type Part,
  sequence,
  u8,
  u16,
  u32,
  when,
} from '../kit/layout.ts';
import { RECORD_DATA, RECORD_TYPE, RecordType } from './data.ts';
import { type NameContext, scanName } from './domain-name.ts';
import { CLASSES, OPCODES, RECORD_TYPES, RESPONSE_CODES } from './names.ts';

export const HEADER_BYTES = 12;
export const RESPONSE = 0x8000;
const AUTHENTIC_DATA = 0x20;
const OPCODE_UPDATE = 5;
const CLASS_IN = 1;
/** The type, class, TTL and data length. */
export const RECORD_HEADER_BYTES = 10;

export type Dialect = 'dns' | 'mdns' | 'llmnr';

export interface MessageContext extends NameContext {
  readonly dialect: Dialect;
  readonly flags: number;
}

type DnsCursor = Cursor<MessageContext>;

export const opcodeOf = (flags: number): number => (flags >> 11) & 0xf;

const bit = (name: string, title: string, mask: number, clear: string, set: string): PlacedField =>
  flag(name, title, 0, mask, { width: 2, ...named({ 0: clear, 1: set }) });

const FLAGS = [
  placed('dns.flags', 'Flags', 'uint16', 0, HEX),
  bit('dns.flags.response', 'Response', RESPONSE, 'Message is a query', 'Message is a response'),
  placed('dns.flags.opcode', 'Opcode', 'uint16', 0, { mask: 0x7800, ...OPCODES }),
  bit('dns.flags.truncated', 'Truncated', 0x200, 'Message is not truncated', 'Message is truncated'),
];
const DNS_FLAGS = [
  ...FLAGS,
  bit('dns.flags.recdesired', 'Recursion desired', 0x100, "Don't do query recursively", 'Do query recursively'),
  bit('dns.flags.z', 'Z', 0x40, 'reserved (0)', 'reserved - incorrect!'),
  bit('dns.flags.checkdisable', 'Non-authenticated data', 0x10, 'Unacceptable', 'Acceptable'),
];
const LLMNR_FLAGS = [
  ...FLAGS,
  bit('dns.flags.conflict', 'Conflict', 0x400, 'The name is considered unique', 'The name is not considered unique'),
  bit('dns.flags.tentative', 'Tentative', 0x100, 'Not tentative', 'Tentative'),
];
const RESPONSE_CODE = placed('dns.flags.rcode', 'Reply code', 'uint16', 0, { mask: 0xf, ...RESPONSE_CODES });

const FLAG_WORDS = {
  query: fixed(...DNS_FLAGS),
  // Wireshark shows this bit of a query only when it is set.
  authenticQuery: fixed(...DNS_FLAGS, bit('dns.flags.ad', 'AD bit', AUTHENTIC_DATA, 'Not set', 'Set')),
  response: fixed(
    ...DNS_FLAGS,
    RESPONSE_CODE,
    bit(
      'dns.flags.authoritative',
      'Authoritative',
      0x400,
      'Server is not an authority for domain',
      'Server is an authority for domain',
    ),
    bit(
      'dns.flags.recavail',
      'Recursion available',
      0x80,
      "Server can't do recursive queries",
      'Server can do recursive queries',
    ),
    bit(
      'dns.flags.authenticated',
      'Answer authenticated',
      AUTHENTIC_DATA,
      'Answer/authority portion was not authenticated by the server',
      'Answer/authority portion was authenticated by the server',
    ),
  ),
  llmnrQuery: fixed(...LLMNR_FLAGS),
  llmnrResponse: fixed(...LLMNR_FLAGS, RESPONSE_CODE),
};

function flagWord({ dialect, flags }: MessageContext): Part {
  if (dialect === 'llmnr') return flags & RESPONSE ? FLAG_WORDS.llmnrResponse : FLAG_WORDS.llmnrQuery;
  if (flags & RESPONSE) return FLAG_WORDS.response;
  return flags & AUTHENTIC_DATA ? FLAG_WORDS.authenticQuery : FLAG_WORDS.query;
}

const isUpdate = ({ context }: DnsCursor): boolean => opcodeOf(context.flags) === OPCODE_UPDATE;

export const HEADER = sequence<MessageContext>(
  u16('dns.id', 'Transaction ID', HEX),
  { fields: fieldsOf(Object.values(FLAG_WORDS)), read: (cursor) => flagWord(cursor.context).read(cursor) },
  when<MessageContext>(
    (cursor) => !isUpdate(cursor),
    u16('dns.count.queries', 'Questions'),
    u16('dns.count.answers', 'Answer records'),
    u16('dns.count.auth_rr', 'Authority records'),
  ),
  when(
    isUpdate,
    u16('dns.count.zones', 'Zones'),
    u16('dns.count.prerequisites', 'Prerequisites'),
    u16('dns.count.updates', 'Updates'),
  ),
  u16('dns.count.add_rr', 'Additional records'),
);

/** A class, of which mDNS takes the top bit for a flag. */
function classWord(field: PlacedField, topBit: PlacedField): Part<MessageContext> {
  const [plain, multicast] = [
    fixed(field),
    fixed({ ...field, places: [{ offset: 0, width: 2, mask: 0x7fff }] }, topBit),
  ];
  return {
    fields: [field, topBit],
    read: (cursor) => (cursor.context.dialect === 'mdns' ? multicast : plain).read(cursor),
  };
}

const QUERY_NAME = item('dns.qry.name', 'Name', 'string');
const QUERY_TYPE = placed('dns.qry.type', 'Type', 'uint16', 0, RECORD_TYPES);
const QUERY_NAME_LENGTH = item('dns.qry.name.len', 'Name length', 'uint16');
const LABEL_COUNT = item('dns.count.labels', 'Label count', 'uint16');
const QUESTION_TAIL = sequence(
  fixed(QUERY_TYPE),
  classWord(
    placed('dns.qry.class', 'Class', 'uint16', 0, CLASSES),
    flag('dns.qry.qu', 'Unicast response wanted', 0, 0x8000, { width: 2 }),
  ),
);

function labelCount(text: string): number {
  let count = 1;
  for (let at = text.indexOf('.'); at >= 0; at = text.indexOf('.', at + 1)) count++;
  return count;
}

function readQuestion(cursor: DnsCursor): void {
  const { out, at } = cursor;
  const needsText = out.wants(QUERY_NAME) || out.wants(LABEL_COUNT);
  const name = scanName(cursor, needsText, 4);
  if (cursor.broken) return;
  const text = needsText ? name.text : '';
  if (needsText) out.add(QUERY_NAME, text, at, name.wireLength);
  if (out.wants(LABEL_COUNT)) out.add(LABEL_COUNT, labelCount(text), at, name.wireLength);
  out.add(QUERY_NAME_LENGTH, name.textLength, at, name.wireLength);
  cursor.at += name.wireLength;
  QUESTION_TAIL.read(cursor);
}

const OWNER = item('dns.resp.name', 'Name', 'string');
const SERVICE_OWNER = [
  item('dns.srv.instance', 'Instance', 'string'),
  item('dns.srv.service', 'Service', 'string'),
  item('dns.srv.proto', 'Protocol', 'string'),
  item('dns.srv.name', 'Name', 'string'),
];

/** Wireshark splits the owner of an SRV record, and gives it no `dns.resp.name`. */
function addServiceOwner({ out, at }: DnsCursor, text: string, length: number): void {
  const labels = text.split('.');
  const fields = labels[2]?.startsWith('_') ? SERVICE_OWNER : SERVICE_OWNER.slice(1);
  for (const [index, field] of fields.slice(0, labels.length).entries()) {
    out.add(field, index === fields.length - 1 ? labels.slice(index).join('.') : labels[index], at, length);
  }
}

const CACHE_FLUSH = flag('dns.resp.cache_flush', 'Cache flush', 0, 0x8000, { width: 2 });
const RECORD_HEAD = sequence(
  fixed(RECORD_TYPE),
  classWord(placed('dns.resp.class', 'Class', 'uint16', 0, CLASSES), CACHE_FLUSH),
  u32('dns.resp.ttl', 'Time to live'),
);
/** RFC 6891 gives the class and the TTL other meanings. */
const OPT_HEAD = sequence(
  fixed(RECORD_TYPE),
  classWord(placed('dns.rr.udp_payload_size', 'UDP payload size', 'uint16', 0), CACHE_FLUSH),
  u8('dns.resp.ext_rcode', 'Higher bits of the reply code', HEX),
  u8('dns.resp.edns0_version', 'EDNS version'),
  fixed(
    placed('dns.resp.z', 'EDNS flags', 'uint16', 0, HEX),
    bit('dns.resp.z.do', 'DO bit', 0x8000, 'Cannot handle DNSSEC security RRs', 'Accepts DNSSEC security RRs'),
  ),
);
const DATA_LENGTH = u16('dns.resp.len', 'Data length');

function wantsOwner(out: Output): boolean {
  for (const field of SERVICE_OWNER) if (out.wants(field)) return true;
  return out.wants(OWNER);
}

function readRecord(cursor: DnsCursor): void {
  const { bytes, out } = cursor;
  const needsText = wantsOwner(out);
  const name = scanName(cursor, needsText, RECORD_HEADER_BYTES);
  if (cursor.broken) return;
  const head = cursor.at + name.wireLength;
  const type = uint16(bytes, head);
  if (needsText && type === RecordType.srv) addServiceOwner(cursor, name.text, name.wireLength);
  else if (needsText) out.add(OWNER, name.text, cursor.at, name.wireLength);
  cursor.at = head;
  (type === RecordType.opt ? OPT_HEAD : RECORD_HEAD).read(cursor);
  const length = DATA_LENGTH.read(cursor);
  const isKnown = length > 0 && (type !== RecordType.a || (uint16(bytes, head + 2) & 0x7fff) === CLASS_IN);
  cursor.within(length, (isKnown && RECORD_DATA[type]) || NOTHING);
}

/** The sections that follow the header. */
export const SECTIONS: Part<MessageContext> = {
  fields: [
    QUERY_NAME,
    QUERY_NAME_LENGTH,
    LABEL_COUNT,
    OWNER,
    ...SERVICE_OWNER,
    ...fieldsOf([QUESTION_TAIL, RECORD_HEAD, OPT_HEAD, DATA_LENGTH]),
    ...fieldsOfCases(RECORD_DATA),
  ],
  read(cursor) {
    if (!cursor.need(HEADER_BYTES)) return;
    const { bytes, at } = cursor;
    cursor.at += HEADER_BYTES;
    for (let left = uint16(bytes, at + 4); left > 0 && !cursor.broken; left--) readQuestion(cursor);
    const records = uint16(bytes, at + 6) + uint16(bytes, at + 8) + uint16(bytes, at + 10);
    for (let left = records; left > 0 && !cursor.broken; left--) readRecord(cursor);
  },
};
