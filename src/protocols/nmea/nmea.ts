// NMEA 0183, as GPS receivers and marine instruments send it: `$GPHDT,1.0,T*34`. Each sentence is a layer.
import { lazy } from '../../support/lazy.ts';
import { HEX, item, type Walker, walked } from '../kit/declare.ts';
import { expert } from '../kit/expert.ts';
import type { FieldDeclaration } from '../kit/field.ts';
import type { Layer } from '../kit/packet.ts';
import type { Protocol } from '../kit/protocol.ts';
import { asciiText, findByte } from '../kit/text.ts';
import { ONE_MORE_SEGMENT } from '../kit/transport.ts';
import { findSentence } from './sentence-ends.ts';
import { type Slot, sentences } from './sentences.ts';

const [DOLLAR, STAR, COMMA] = Buffer.from('$*,');
const [TALKER_OFFSET, SENTENCE_OFFSET, VALUES_OFFSET] = [1, 3, 7];
const LONGEST_BYTES = 82;
const COLUMN = 'NMEA 0183';

const TALKER = item('nmea0183.talker', 'Talker ID', 'string');
const SENTENCE = item('nmea0183.sentence', 'Sentence ID', 'string');
const UNKNOWN = item('nmea0183.unknown_field', 'Field', 'string');
const CHECKSUM = item('nmea0183.checksum', 'Checksum', 'string');
const CALCULATED = item('nmea0183.checksum_calculated', 'Calculated checksum', 'uint8', HEX);

const textAt = ({ bytes, start, end }: Layer, offset: number, length: number): string =>
  asciiText(bytes, Math.min(start + offset, end), Math.min(start + offset + length, end));

/** Where the `*` is, or the layer's end. */
const starOf = ({ bytes, start, end }: Layer): number =>
  findByte(bytes, STAR, Math.min(start + VALUES_OFFSET - 1, end), end);
const hasStar = (layer: Layer): boolean => starOf(layer) < layer.end;

const checksumOf = (layer: Layer): number =>
  layer.bytes.subarray(layer.start + 1, starOf(layer)).reduce((sum, byte) => sum ^ byte, 0);

function isChecksumWrong(layer: Layer): boolean {
  const stated = textAt(layer, starOf(layer) + 1 - layer.start, 2);
  return hasStar(layer) && stated.toLowerCase() !== checksumOf(layer).toString(16).padStart(2, '0');
}

function walk(layer: Layer, out: Walker): void {
  const { bytes, start, end } = layer;
  const text = (field: FieldDeclaration, from: number, to: number): void => {
    if (out.wants(field) && to <= end)
      out.add(field, field.type === 'none' ? 1 : asciiText(bytes, from, to), from, to - from);
  };
  const value = ({ field, parts }: Slot, from: number, to: number): void => {
    text(field, from, to);
    if (to - from < parts.reduce((sum, [, length = 2]) => sum + length, 0)) return;
    let at = from;
    for (const [part, length = to - at] of parts) {
      text(part, at, at + length);
      at += length;
    }
  };
  text(TALKER, start + TALKER_OFFSET, start + SENTENCE_OFFSET);
  text(SENTENCE, start + SENTENCE_OFFSET, start + SENTENCE_OFFSET + 3);
  const star = starOf(layer);
  if (star === end) return;
  const slots = sentences().get(textAt(layer, SENTENCE_OFFSET, 3));
  for (let index = 0, at = Math.min(start + VALUES_OFFSET, star); slots ? index < slots.length : at < star; index++) {
    const stop = findByte(bytes, COMMA, at, star);
    if (slots) value(slots[index], at, stop);
    else text(UNKNOWN, at, stop);
    at = Math.min(stop + 1, star);
  }
  text(CHECKSUM, star + 1, star + 3);
  if (out.wants(CALCULATED)) out.add(CALCULATED, checksumOf(layer));
}

const valueFields = (): FieldDeclaration[] =>
  [...sentences().values()].flat().flatMap(({ field, parts }) => [field, ...parts.map(([part]) => part)]);

const fault = (name: string, title: string, raised: (layer: Layer) => boolean) =>
  expert(`nmea0183.${name}`, title, 'Warning', 'Protocol', raised);

const FAULTS = [
  fault('invalid_first_character', "First character should be '$'", ({ bytes, start }) => bytes[start] !== DOLLAR),
  fault('missing_checksum_character', "Missing begin of checksum character '*'", (layer) => !hasStar(layer)),
  expert('nmea0183.checksum_incorrect', 'Incorrect checksum', 'Warning', 'Checksum', isChecksumWrong),
  fault(
    'invalid_end_of_line',
    'Sentence should end with <CR><LF>',
    (layer) => hasStar(layer) && textAt(layer, starOf(layer) + 3 - layer.start, 2) !== '\r\n',
  ),
  fault(
    'sentence_too_long',
    'Sentence is too long. Maximum is 82 bytes including $ and <CR><LF>',
    (layer) => hasStar(layer) && layer.end - layer.start > LONGEST_BYTES,
  ),
];

const allFields = lazy(() => [
  ...walked([TALKER, SENTENCE, ...valueFields(), UNKNOWN, CHECKSUM, CALCULATED], walk),
  ...FAULTS,
]);

export const nmea: Protocol = {
  name: 'nmea0183',
  title: 'NMEA 0183 protocol',
  hasLazyFields: true,
  get fields() {
    return allFields();
  },
  eagerFields: FAULTS,
  // It has no port, but gateways pass it over the network as it is, and `-d` can say where.
  claims: { exported: ['nmea0183'], 'tcp.port': [], 'udp.port': [] },

  decoder:
    ({ packet, id }) =>
    (bytes, start, end) => {
      const { transport, depth } = packet;
      for (let at = start; at < end; ) {
        const found = findSentence(bytes, at, end, !transport.canWait);
        if (found?.end !== undefined) packet.push(id, bytes, found.start, found.end);
        else if (found) transport.waitFor(found.start, ONE_MORE_SEGMENT);
        at = found?.end ?? end;
      }
      return transport.canWait || packet.depth > depth;
    },

  describe(layer, columns) {
    const damage = isChecksumWrong(layer) ? ' [Bad checksum]' : '';
    const text = `Talker ${textAt(layer, TALKER_OFFSET, 2)}, Sentence ${textAt(layer, SENTENCE_OFFSET, 3)}${damage}`;
    columns.info = columns.protocol === COLUMN ? `${columns.info}; ${text}` : text;
    columns.protocol = COLUMN;
  },
};
