// The bytes of a script's requests and answers: text, hex, groups, the time and checksums.
import { modbusCrc } from '../../../../protocols/modbus/message-ends.ts';
import { printable } from '../../../../support/printable.ts';
import { closest } from '../../../../support/suggest.ts';
import { typographicQuoteHint } from '../../../../support/text-file.ts';
import { LineError, unquoted } from '../../../kit/script-lines.ts';
import { NO_BYTES } from '../device.ts';

interface Occasion {
  /** The whole request, and the groups of its pattern. */
  readonly groups: readonly Buffer[];
  readonly date: Date;
}

export type Message = (occasion: Occasion) => Buffer;
type Item = (before: Buffer, occasion: Occasion) => Uint8Array;

const TOKEN = /"((?:\\.|[^"\\])*)"|#.*|[^\s,"#]+|"/gs;
const HEX = /^(?:0x)?((?:[\da-f]{2})+)$/;

const sum = (bytes: Buffer): number => bytes.reduce((total, byte) => total + byte, 0);
const xor = (bytes: Buffer): number => bytes.reduce((total, byte) => total ^ byte, 0);
const digits = (date: Date, start: number, end: number): string[] => date.toISOString().slice(start, end).split(/[:-]/);

export function crcOf(bytes: Uint8Array): Buffer {
  const crc = modbusCrc(bytes, 0, bytes.length);
  return Buffer.of(crc, crc >> 8);
}

/** A checksum covers the bytes before it. */
const WORDS = new Map<string, Item>([
  ['sum8', (before) => Buffer.of(sum(before))],
  ['xor8', (before) => Buffer.of(xor(before))],
  ['lrc', (before) => Buffer.of(-sum(before))],
  ['crc16-modbus', crcOf],
  [
    'nmea',
    (before) =>
      Buffer.from(
        `*${Buffer.of(xor(before.subarray(1)))
          .toString('hex')
          .toUpperCase()}`,
      ),
  ],
  ['time', (_, { date }) => Buffer.from(digits(date, 11, 22).join(''))],
  ['date', (_, { date }) => Buffer.from(digits(date, 2, 10).reverse().join(''))],
]);

function groupItem(token: string, groups: number): Item {
  const number = Number(token[1]);
  if (number < groups) return (_, occasion) => occasion.groups[number];
  throw new LineError(`the request has no group ${token}`);
}

function itemsOf([token, text]: RegExpMatchArray, groups: number): Item[] {
  const fixed =
    (bytes: Buffer): Item =>
    () =>
      bytes;
  if (text !== undefined) {
    const parts = groups > 1 ? text.split(/(\$\d)/) : [text];
    return parts.map((part, index) => (index % 2 ? groupItem(part, groups) : fixed(Buffer.concat(unquoted(part)))));
  }
  const word = token.toLowerCase();
  const [hex, named] = [HEX.exec(word), WORDS.get(word)];
  if (word.startsWith('#')) return [];
  if (named) return [named];
  if (hex) return [fixed(Buffer.from(hex[1], 'hex'))];
  if (/^\$\d$/.test(word)) return [groupItem(word, groups)];
  if (word === '"') throw new LineError('a quote is not closed');
  const likely = closest(word, WORDS.keys());
  const remedy = likely ? `did you mean ${likely}?` : 'put text in double quotes, and give each byte two hex digits';
  throw new LineError(typographicQuoteHint(token) ?? `"${printable(token)}" is neither text nor hex; ${remedy}`);
}

/** `groups` counts those that it may use, with `$0`. */
export function parseMessage(text: string, groups = 0): Message {
  const items = [...text.matchAll(TOKEN)].flatMap((match) => itemsOf(match, groups));
  if (items.length === 0) throw new LineError('the bytes are missing');
  return (occasion) => items.reduce((bytes: Buffer, item) => Buffer.concat([bytes, item(bytes, occasion)]), NO_BYTES);
}

export function parseBytes(text: string): Buffer {
  const bytes = parseMessage(text)({ groups: [], date: new Date(0) });
  if (bytes.length === 0) throw new LineError('the bytes are missing');
  return bytes;
}
