// Every field of every layer as JSON. What repeats under one name is an array, as with tshark's `--no-duplicate-keys`.
import type { Field, Value, Values } from '../protocols/kit/field.ts';
import type { Layer, Packet } from '../protocols/kit/packet.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { Escaping, Phrase, type TextWriter } from '../support/text-writer.ts';
import { layerReader } from './layer-values.ts';
import { isoWriter } from './time-text.ts';
import { COLON, timeValueWriter, type ValueWriter, valueWriter } from './value-text.ts';

/** JSON allows these unescaped, but they can drive a terminal or reorder its text. */
const UNSAFE = /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;
/** Longer bytes are written in parts, so that a large body is never whole in memory as text. */
const PART_BYTES = 1 << 16;
const LAYER_DEPTH = 4;

export const JSON_STRING = new Escaping(
  (text) =>
    JSON.stringify(text)
      .slice(1, -1)
      .replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`),
  '"\\',
);

/** A new line, indented for this depth. */
export const line = (depth: number): string => `\n${'  '.repeat(depth)}`;

const writeLongBytes: ValueWriter = (out, value) => {
  const bytes = value as Uint8Array;
  let at = 0;
  for (; at + PART_BYTES < bytes.length; at += PART_BYTES) {
    out.hexBytes(bytes, at, at + PART_BYTES, COLON);
    out.byte(COLON);
    out.spill();
  }
  out.hexBytes(bytes, at, bytes.length, COLON);
};

/** tshark's tree has forms of its own for some types. */
function treeWriter(field: Field): ValueWriter {
  if (field.type === 'none') return () => {};
  if (field.type === 'boolean') return (out, value) => out.uint(value as number);
  if (field.type === 'bytes') return writeLongBytes;
  return field.type === 'absolute-time' ? timeValueWriter(isoWriter('utc')) : valueWriter(field, JSON_STRING);
}

/** The members that have a value in the layer that is being read, in order. */
class Present {
  readonly members: Member[] = [];
  count = 0;
}

/** One field's values in the layer that is being read. */
class Member implements Values {
  private readonly values: Value[] = [];
  private count = 0;
  private readonly writeValue: ValueWriter;
  private readonly single: Phrase;
  private readonly first: Phrase;
  private readonly next: Phrase;
  private readonly last: Phrase;

  constructor(
    field: Field,
    depth: number,
    private readonly present: Present,
  ) {
    const key = `${line(depth)}"${field.name}": `;
    this.writeValue = treeWriter(field);
    this.single = new Phrase(`${key}"`);
    this.first = new Phrase(`${key}[${line(depth + 1)}"`);
    this.next = new Phrase(`",${line(depth + 1)}"`);
    this.last = new Phrase(`"${line(depth)}],`);
  }

  add(value: Value): void {
    if (this.count === 0) this.present.members[this.present.count++] = this;
    this.values[this.count++] = value;
  }

  /** Writes the values with a comma after them, and forgets them. */
  write(out: TextWriter): void {
    const { values, count } = this;
    this.count = 0;
    out.phrase(count === 1 ? this.single : this.first);
    this.writeValue(out, values[0]);
    for (let index = 1; index < count; index++) {
      out.phrase(this.next);
      this.writeValue(out, values[index]);
    }
    out.phrase(count === 1 ? END_OF_SINGLE : this.last);
  }
}

const END_OF_SINGLE = new Phrase('",');

type LayerWriter = (layer: Layer) => void;

/** Gives a function that writes a layer of this protocol after `lead`, as an object with a comma after it. */
function layerWriter(id: number, depth: number, lead: string, out: TextWriter): LayerWriter {
  const present = new Present();
  const fields = PROTOCOLS[id].fields.filter(({ type }) => type !== 'protocol');
  const read = layerReader(fields, (field) => new Member(field, depth + 1, present));
  const [opening, closing] = [`${lead}{`, `${line(depth)}},`].map((text) => new Phrase(text));
  return (layer) => {
    present.count = 0;
    read(layer);
    out.phrase(opening);
    if (present.count === 0) return out.text('},');
    for (let index = 0; index < present.count; index++) present.members[index].write(out);
    out.length--;
    out.phrase(closing);
  };
}

/** Gives a function that writes a member for each protocol in the packet, each followed by a comma. */
export function layersWriter(packet: Packet, out: TextWriter): () => void {
  const { layers } = packet;
  const [alone, inArray]: (LayerWriter | undefined)[][] = [[], []];
  const keyOf = (id: number): string => `${line(LAYER_DEPTH)}"${PROTOCOLS[id].name}": `;
  const find = (id: number, from: number): number => {
    for (let index = from; index < packet.depth; index++) if (layers[index].protocol === id) return index;
    return -1;
  };
  const writeArray = (id: number, first: number): void => {
    inArray[id] ??= layerWriter(id, LAYER_DEPTH + 1, line(LAYER_DEPTH + 1), out);
    out.text(`${keyOf(id)}[`);
    for (let index = first; index >= 0; index = find(id, index + 1)) inArray[id](layers[index]);
    out.length--;
    out.text(`${line(LAYER_DEPTH)}],`);
  };
  return () => {
    for (let index = 0; index < packet.depth; index++) {
      const id = layers[index].protocol;
      if (find(id, 0) < index) continue;
      if (find(id, index + 1) >= 0) writeArray(id, index);
      else {
        alone[id] ??= layerWriter(id, LAYER_DEPTH, keyOf(id), out);
        alone[id](layers[index]);
      }
    }
  };
}
