import type { ComputedField, Field, Place, Value, Values } from './field.ts';
import type { Layer, Packet } from './packet.ts';
import type { Protocol } from './protocol.ts';
import { PROTOCOLS } from './registry.ts';

function protocolField({ name, title }: Protocol): ComputedField {
  return {
    name,
    title,
    type: 'protocol',
    read: ({ bytes, start, valueEnd }, values) => values.add(bytes.subarray(start, valueEnd), start, valueEnd - start),
  };
}

const fieldsByName = new Map<string, Field>();
const owners = new Map<Field, number[]>();
const protocolFields = new Set<Field>();

for (const [id, protocol] of PROTOCOLS.entries()) {
  const own = fieldsByName.get(protocol.name) ?? protocolField(protocol);
  protocolFields.add(own);
  for (const field of [own, ...protocol.fields]) {
    fieldsByName.set(field.name, field);
    owners.set(field, [...(owners.get(field) ?? []), id]);
  }
}

export function findField(name: string): Field | undefined {
  return fieldsByName.get(name);
}

export function allFields(): Field[] {
  return [...fieldsByName.values()];
}

/** The ids of the protocols whose layers hold this field. */
export function ownersOf(field: Field): readonly number[] {
  return owners.get(field) ?? [];
}

/** Whether the field stands for a whole layer, and so exists exactly where a layer of its owner does. */
export function isLayerField(field: Field): boolean {
  return protocolFields.has(field);
}

function placedValue({ type }: Field, bytes: Uint8Array, at: number, { width, mask }: Place): Value {
  if (type === 'bytes' || type === 'ether' || type === 'ipv6') return bytes.subarray(at, at + width);
  if (type === 'uint64' || type === 'int64') {
    const wide = bytes.subarray(at, at + width).reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
    return type === 'int64' ? BigInt.asIntN(8 * width, wide) : wide;
  }
  let value = 0;
  for (let index = 0; index < width; index++) value = value * 256 + bytes[at + index];
  if (mask !== undefined) value = (value & mask) >>> (31 - Math.clz32(mask & -mask));
  if (type === 'boolean') return Number(value !== 0);
  return type.startsWith('int') ? (value << (32 - 8 * width)) >> (32 - 8 * width) : value;
}

/** Adds each occurrence of a field in one layer of a protocol that owns it. */
export function readInLayer(field: Field, layer: Layer, values: Values): void {
  if ('read' in field) {
    field.read(layer, values);
    return;
  }
  for (const place of field.places) {
    const at = layer.start + place.offset;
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
