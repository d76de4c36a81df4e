// DNS's summary line. It reads only the names, types and addresses, which is far quicker than a walk over every field.
import { Phrase, Phrases, type TextWriter } from '../../support/text-writer.ts';
import { writeAddress } from '../kit/addresses.ts';
import { uint16 } from '../kit/bytes.ts';
import { nameOf } from '../kit/declare.ts';
import { Cursor, NO_OUTPUT } from '../kit/layout.ts';
import type { Layer } from '../kit/packet.ts';
import { RecordType } from './data.ts';
import { type NameContext, scanName } from './domain-name.ts';
import { HEADER_BYTES, opcodeOf, RECORD_HEADER_BYTES, RESPONSE } from './message.ts';
import { OPCODES, RECORD_TYPES, RESPONSE_CODES } from './names.ts';

type NameCursor = Cursor<NameContext>;

const SPACE = 0x20;
const [NS, CNAME, SOA, PTR, MX, AAAA, DNAME, NSEC] = [2, 5, 6, 12, 15, 28, 39, 47];

/** For a type whose data is a name, how many 16-bit numbers come before that. For any other, -1. */
function numbersBeforeName(type: number): number {
  if (type === NS || type === CNAME || type === SOA || type === PTR || type === DNAME) return 0;
  return type === MX ? 1 : type === RecordType.srv ? 3 : -1;
}

const TYPES = new Phrases((type) => ` ${nameOf(RECORD_TYPES, type) ?? `Unknown (${type})`}`);
/** By the first byte of the flags. */
const OPERATIONS = new Phrases((byte) => {
  const flags = byte << 8;
  return `${nameOf(OPCODES, opcodeOf(flags)) ?? 'Unknown operation'}${flags & RESPONSE ? ' response' : ''} 0x`;
});
const ERRORS = new Phrases((code) => ` ${nameOf(RESPONSE_CODES, code) ?? 'Unknown error'}`);
const BROKEN = new Phrase(' [cut short or malformed]');

function writeType(out: TextWriter, type: number): void {
  out.phrase(TYPES.of(type));
}

/** The types in the bitmaps of RFC 4034, section 4.1.2. */
function writeTypeSet(out: TextWriter, bytes: Uint8Array, start: number, end: number): void {
  for (let at = start; at + 2 <= end; at += 2 + bytes[at + 1]) {
    for (let bit = 0; bit < 8 * Math.min(bytes[at + 1], end - at - 2); bit++) {
      if (bytes[at + 2 + (bit >> 3)] & (0x80 >> (bit & 7))) writeType(out, (bytes[at] << 8) + bit);
    }
  }
}

function writeData(out: TextWriter, cursor: NameCursor, type: number, length: number): void {
  const { bytes, at } = cursor;
  const numbers = numbersBeforeName(type);
  if (length === (type === RecordType.a ? 4 : type === AAAA ? 16 : -1)) {
    out.byte(SPACE);
    writeAddress(out, bytes, at, length);
  } else if (type === NSEC) {
    const { wireLength } = scanName(cursor, false);
    if (!cursor.broken) writeTypeSet(out, bytes, at + wireLength, at + length);
  } else if (numbers >= 0 && length > 2 * numbers) {
    for (; cursor.at < at + 2 * numbers; cursor.at += 2) {
      out.byte(SPACE);
      out.uint(uint16(bytes, cursor.at));
    }
    const name = scanName(cursor, true);
    if (!cursor.broken) name.writeAsWord(out);
  }
  cursor.at = at + length;
}

function writeSections(out: TextWriter, cursor: NameCursor): void {
  const { bytes, at: origin } = cursor;
  if (!cursor.need(HEADER_BYTES)) return;
  cursor.at += HEADER_BYTES;
  for (let left = uint16(bytes, origin + 4); left > 0; left--) {
    const name = scanName(cursor, true, 4);
    if (cursor.broken) return;
    writeType(out, uint16(bytes, cursor.at + name.wireLength));
    name.writeAsWord(out);
    cursor.at += name.wireLength + 4;
  }
  for (
    let left = uint16(bytes, origin + 6) + uint16(bytes, origin + 8) + uint16(bytes, origin + 10);
    left > 0;
    left--
  ) {
    const head = cursor.at + scanName(cursor, false, RECORD_HEADER_BYTES).wireLength;
    if (cursor.broken) return;
    const type = uint16(bytes, head);
    const length = uint16(bytes, head + RECORD_HEADER_BYTES - 2);
    writeType(out, type);
    cursor.at = head + RECORD_HEADER_BYTES;
    if (cursor.need(length)) writeData(out, cursor, type, length);
  }
}

export function writeSummary(out: TextWriter, { bytes, end, detail }: Layer): void {
  const context = detail as NameContext;
  const flags = uint16(bytes, context.origin + 2);
  out.phrase(OPERATIONS.of(flags >> 8));
  out.hex(uint16(bytes, context.origin), 4);
  if (flags & RESPONSE && flags & 0xf) out.phrase(ERRORS.of(flags & 0xf));
  const cursor = new Cursor(bytes, context.origin, end, NO_OUTPUT, context);
  writeSections(out, cursor);
  if (cursor.broken) out.phrase(BROKEN);
}
