import type { ComputedField, Field, Value, Values } from '../protocols/kit/field.ts';
import { placedValue } from '../protocols/kit/field.ts';
import type { Layer, Packet } from '../protocols/kit/packet.ts';
import { type Protocol, readyFields } from '../protocols/kit/protocol.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { WS_FIELDS } from './expert-items.ts';
import { showersOf } from './undecoded-names.ts';

function protocolField({ name, title }: Protocol): ComputedField {
  return {
    name,
    title,
    type: 'protocol',
    read: ({ bytes, start, valueEnd }, values) => values.add(bytes.subarray(start, valueEnd), start, valueEnd - start),
  };
}

const fieldsByName = new Map<string, Field>();
const owners = new Map<Field, readonly number[]>();
const protocolFields = new Set<Field>();
const listedStems = new Set<string>();

/** A name up to and with its first dot. Fields are listed by their stem, when it is first looked up. */
const stemOf = (name: string): string => name.slice(0, name.indexOf('.') + 1) || name;

/** The stems of a protocol's name and fields. */
export function stemsOf(protocol: Protocol): readonly string[] {
  if (protocol.unlisted) return [];
  const names = [protocol.name, ...readyFields(protocol).map(({ name }) => name)];
  return [...new Set(names.map(stemOf)), ...(protocol.hasLazyFields ? [`${protocol.name}.`] : [])];
}

const STEMS = PROTOCOLS.map((protocol) => protocol.stems ?? stemsOf(protocol));

function list(stem: string): void {
  for (const [id, protocol] of PROTOCOLS.entries()) {
    if (!STEMS[id].includes(stem)) continue;
    listedStems.add(stem);
    const all = stem === `${protocol.name}.` ? protocol.fields : readyFields(protocol);
    const fields = all.filter(({ name }) => stemOf(name) === stem);
    if (stemOf(protocol.name) === stem) {
      fields.unshift(fieldsByName.get(protocol.name) ?? protocolField(protocol));
      protocolFields.add(fields[0]);
    }
    // Nearly every field has one owner, so they share this list.
    const alone = [id];
    for (const field of fields) {
      fieldsByName.set(field.name, field);
      owners.set(field, owners.get(field)?.concat(id) ?? alone);
    }
  }
}

const EVERY_PROTOCOL = PROTOCOLS.map((_, id) => id);
for (const field of WS_FIELDS) {
  fieldsByName.set(field.name, field);
  owners.set(field, EVERY_PROTOCOL);
}

export function findField(name: string): Field | undefined {
  if (!fieldsByName.has(name) && !listedStems.has(stemOf(name))) list(stemOf(name));
  return fieldsByName.get(name);
}

export function allFields(): Field[] {
  const listed = PROTOCOLS.filter(({ unlisted }) => !unlisted);
  const named = [
    ...listed.flatMap((protocol) => [protocol, ...readyFields(protocol)]),
    ...WS_FIELDS,
    ...listed.flatMap((protocol) => (protocol.hasLazyFields ? protocol.fields : [])),
  ];
  return [...new Set(named.map(({ name }) => findField(name) as Field))];
}

/** The ids of the protocols whose layers hold this field. */
export function ownersOf(field: Field): readonly number[] {
  if (!owners.has(field)) findField(field.name);
  return owners.get(field) ?? showersOf(field) ?? [];
}

/** Whether the field is a protocol that devcap tells only by a port or a type, and does not decode. */
export function isKnownByNumber(field: Field): boolean {
  return showersOf(field) !== undefined;
}

/** Whether the field stands for a whole layer, and so exists exactly where a layer of its owner does. */
export function isLayerField(field: Field): boolean {
  return protocolFields.has(field);
}

/** Adds each occurrence of a field in one layer of a protocol that owns it. */
export function readInLayer(field: Field, layer: Layer, values: Values): void {
  if ('read' in field) {
    field.read(layer, values);
    return;
  }
  for (const place of field.places) {
    const at = layer.start + place.offset + (place.shifts ? layer.shift : 0);
    if (at + place.width <= layer.end) values.add(placedValue(field, layer.bytes, at, place), at, place.width);
  }
}

/** Every occurrence of a field in the packet, outermost first. */
export function readField(field: Field, packet: Packet): Value[] {
  const found: Value[] = [];
  const values: Values = { add: (value) => void found.push(value) };
  const ids = ownersOf(field);
  for (let index = 0; index < packet.depth; index++) {
    if (ids.includes(packet.layers[index].protocol)) readInLayer(field, packet.layers[index], values);
  }
  return found;
}
