// Every field of every layer as JSON. What repeats under one name is an array, as with tshark's `--no-duplicate-keys`.
import { type Code, type Held, Script } from '../filter/code/script.ts';
import type { Field, Value } from '../protocols/kit/field.ts';
import type { Layer, Packet } from '../protocols/kit/packet.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import {
  DECIMAL_BYTES,
  Escaping,
  Phrase,
  phrasesOf,
  putDecimal,
  putPhrase,
  type TextWriter,
} from '../support/text-writer.ts';
import { Entries, type Entry, type LayerSink, layerReader } from './layer-values.ts';
import { isoWriter, type TimeWriter, writeSeconds } from './time-text.ts';
import { COLON, isDecimal, timeValueWriter, type ValueWriter, valueWriter } from './value-text.ts';

/** JSON allows these unescaped, but they can drive a terminal or reorder its text. */
const UNSAFE = /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;
/** Longer bytes are written in parts, so that a large body is never whole in memory as text. */
const PART_BYTES = 1 << 16;
const LAYER_DEPTH = 4;
const [KNOWN_STRINGS, LONGEST_KNOWN] = [256, 128];
const NONE = -1;
const [ZERO, OPENING_BRACE, QUOTE_AND_COMMA] = [0x30, 0x7b, 0x2c22];

export const JSON_STRING = new Escaping(
  (text) =>
    JSON.stringify(text)
      .slice(1, -1)
      .replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`),
  '"\\',
);

/** A new line, indented for this depth. */
export const line = (depth: number): string => `\n${'  '.repeat(depth)}`;

const writeLongBytes: ValueWriter = (out, value, start = 0, end = (value as Uint8Array).length) => {
  const bytes = value as Uint8Array;
  let at = start;
  for (; at + PART_BYTES < end; at += PART_BYTES) {
    out.hexBytes(bytes, at, at + PART_BYTES, COLON);
    out.byte(COLON);
    out.spill();
  }
  out.hexBytes(bytes, at, end, COLON);
};

const keyOf = ({ name }: { name: string }, depth: number): string => `${line(depth)}"${name}": `;
const isNumber = (field: Field): boolean => field.type === 'boolean' || isDecimal(field);
const treeTimeWriter = ({ type }: Field): TimeWriter => (type === 'absolute-time' ? isoWriter('utc') : writeSeconds);

/** tshark's tree has forms of its own for some types. */
function treeWriter(field: Field): ValueWriter {
  if (field.type === 'none') return () => {};
  if (field.type === 'bytes') return writeLongBytes;
  return field.type === 'absolute-time' ? timeValueWriter(isoWriter('utc')) : valueWriter(field, JSON_STRING);
}

/** How a field is written, and where its values are in the layer that is being written. */
class Member {
  readonly writeValue: ValueWriter;
  readonly isNumber: boolean;
  readonly single: Phrase;
  readonly first: Phrase;
  readonly next: Phrase;
  readonly last: Phrase;
  /** The index of its first entry that is not written yet. */
  pending = NONE;

  constructor(field: Field, depth: number) {
    const key = keyOf(field, depth);
    this.writeValue = treeWriter(field);
    this.isNumber = isNumber(field);
    this.single = new Phrase(`${key}"`);
    this.first = new Phrase(`${key}[${line(depth + 1)}"`);
    this.next = new Phrase(`${line(depth + 1)}"`);
    this.last = new Phrase(`${line(depth)}],`);
  }
}

function writeValue(
  out: TextWriter,
  lead: Phrase,
  { style, value, start, end }: Entry<Member>,
  bytes: Uint8Array,
): void {
  if (style.isNumber) writeDecimal(out, lead, value as number | bigint);
  else {
    out.phrase(lead);
    if (value === undefined) style.writeValue(out, bytes, start, end);
    else style.writeValue(out, value);
    endValue(out);
  }
}

/** For each entry, the index of the next one of its field. */
const successors: number[] = [];

/** Writes each field where its first value comes, with a comma after it. */
function writeMembers(out: TextWriter, entries: Entries<Member>, bytes: Uint8Array): void {
  const { all, count } = entries;
  entries.count = 0;
  while (successors.length < count) successors.push(NONE);
  for (let index = count - 1; index >= 0; index--) {
    const { style } = all[index];
    successors[index] = style.pending;
    style.pending = index;
  }
  for (let index = 0; index < count; index++) {
    const { style } = all[index];
    if (style.pending !== index) continue;
    style.pending = NONE;
    const isSingle = successors[index] === NONE;
    let lead = isSingle ? style.single : style.first;
    for (let each = index; each !== NONE; each = successors[each], lead = style.next)
      writeValue(out, lead, all[each], bytes);
    if (isSingle) continue;
    out.length--;
    out.phrase(style.last);
  }
}

/** Nearly every value is a number, and most have one digit. */
function writeDecimal(out: TextWriter, lead: Phrase, value: number | bigint): void {
  if (typeof value !== 'number' || value >>> 0 !== value) {
    out.phrase(lead);
    out.text(`${value}",`);
    return;
  }
  const start = out.room(lead.length + DECIMAL_BYTES);
  const { view } = out;
  let at = putPhrase(view, start, lead);
  if (value < 10) view.setUint8(at++, ZERO + value);
  else at = putDecimal(view, at, value | 0);
  view.setUint16(at, QUOTE_AND_COMMA, true);
  out.length = at + 2;
}

function endValue(out: TextWriter): void {
  const at = out.room(2);
  out.view.setUint16(at, QUOTE_AND_COMMA, true);
  out.length = at + 2;
}

/** A string that a layer has one of is mostly one of a few, such as the letters of TCP's flags. */
function recurrentWriter(key: string): ValueWriter {
  const lead = new Phrase(`${key}"`);
  const known = new Map<Value, Phrase>();
  return (out, value) => {
    if (known.size < KNOWN_STRINGS && (value as string).length < LONGEST_KNOWN) {
      let phrase = known.get(value);
      if (!phrase) {
        phrase = new Phrase(`${key}"${JSON_STRING.apply(value as string)}",`);
        known.set(value, phrase);
      }
      out.phrase(phrase);
    } else {
      out.phrase(lead);
      out.text(value as string, JSON_STRING);
      endValue(out);
    }
  };
}

function memberSink(script: Script, depth: number, writer: TextWriter): LayerSink<Member> {
  const entries = new Entries<Member>();
  const out = script.constant(writer);
  const put = (text: string): Code => `${out}.phrase(${script.constant(new Phrase(text))});`;
  const between = (lead: string, write: Code): Code => `${put(lead)} ${write}; ${script.call(endValue, out)};`;
  const take = (field: Field, values: readonly Held[]): Code => {
    const key = keyOf(field, depth);
    const write = (lead: string, value: Held): Code =>
      isNumber(field)
        ? `${script.call(writeDecimal, out, script.constant(new Phrase(lead)), value)};`
        : between(lead, script.call(treeWriter(field), out, value));
    if (field.type === 'string') return `${script.call(recurrentWriter(key), out, values[0])};`;
    if (values.length === 1) return write(`${key}"`, values[0]);
    const items = values.map((value, index) => write(`${index === 0 ? `${key}[` : ''}${line(depth + 1)}"`, value));
    return `${items.join('\n')}\n${out}.length--; ${put(`${line(depth)}],`)}`;
  };
  const listed = script.constant(entries);
  return {
    entries,
    styleOf: (field) => new Member(field, depth),
    afterEntries: `if (${listed}.count > 0) ${script.call(writeMembers, out, listed, 'bytes')};`,
    take,
    takeTime: (field, time) => between(`${keyOf(field, depth)}"`, script.call(treeTimeWriter(field), out, time)),
  };
}

type LayerWriter = (layer: Layer) => void;

/** Gives a function that writes a layer of this protocol after `lead`, as an object with a comma after it. */
function layerWriter(id: number, depth: number, lead: string, out: TextWriter): LayerWriter {
  const script = new Script();
  const fields = PROTOCOLS[id].fields.filter(({ type }) => type !== 'protocol');
  const write = layerReader(fields, memberSink(script, depth + 1, out), script);
  const [opening, closing] = phrasesOf(`${lead}{`, `${line(depth)}},`);
  return (layer) => {
    out.phrase(opening);
    write(layer);
    if (out.bytes[out.length - 1] === OPENING_BRACE) return out.text('},');
    out.length--;
    out.phrase(closing);
  };
}

/** Gives a function that writes a member for each protocol in the packet, each followed by a comma. */
export function layersWriter(packet: Packet, out: TextWriter): () => void {
  const { layers } = packet;
  const [alone, inArray]: (LayerWriter | undefined)[][] = [[], []];
  const find = (id: number, from: number): number => {
    for (let index = from; index < packet.depth; index++) if (layers[index].protocol === id) return index;
    return -1;
  };
  const writeArray = (id: number, first: number): void => {
    inArray[id] ??= layerWriter(id, LAYER_DEPTH + 1, line(LAYER_DEPTH + 1), out);
    out.text(`${keyOf(PROTOCOLS[id], LAYER_DEPTH)}[`);
    for (let index = first; index >= 0; index = find(id, index + 1)) inArray[id](layers[index]);
    out.length--;
    out.text(`${line(LAYER_DEPTH)}],`);
  };
  /** How many of the frame's layers each protocol has, until it is written. */
  const counts = new Uint32Array(PROTOCOLS.length);
  return () => {
    const { depth } = packet;
    for (let index = 0; index < depth; index++) counts[layers[index].protocol]++;
    for (let index = 0; index < depth; index++) {
      const id = layers[index].protocol;
      const count = counts[id];
      counts[id] = 0;
      if (count > 1) writeArray(id, index);
      else if (count === 1) {
        alone[id] ??= layerWriter(id, LAYER_DEPTH, keyOf(PROTOCOLS[id], LAYER_DEPTH), out);
        alone[id](layers[index]);
      }
    }
  };
}
