// A field for each member of some structs, and for each flag and part of a member.
import { computed, namesByValue } from '../../kit/declare.ts';
import type { ComputedField, FieldDeclaration, FieldType, Value } from '../../kit/field.ts';
import type { Layer } from '../../kit/packet.ts';
import { partsOf, partValue } from './bits.ts';
import type { Chars, Constants, Integer, Member, Struct } from './types.ts';
import { type Image, innermost, integerAt, renumbered, structsIn, textAt, walk } from './walk.ts';

/** A struct in a frame. The image's bytes are the layer's. */
export interface Located {
  readonly type: Struct;
  readonly image: Image;
}

type Reader = (bytes: Buffer, at: number, length: number) => Value;

const valueNames = (names: Constants | undefined): FieldDeclaration['names'] => names && { exact: namesByValue(names) };

function fieldType(type: Integer | Chars): FieldType {
  if (type.kind !== 'integer') return type.kind === 'text' ? 'string' : 'bytes';
  return `${type.signed ? 'int' : 'uint'}${typeof type.size === 'string' ? 64 : type.size * 8}` as FieldType;
}

function readerOf(type: Integer | Chars): Reader {
  if (type.kind !== 'integer')
    return type.kind === 'text' ? textAt : (bytes, at, size) => bytes.subarray(at, at + size);
  const convert = fieldType(type).endsWith('64') ? BigInt : Number;
  return (bytes, at, length) => convert(integerAt(bytes, at, length, type.signed));
}

function declarations(member: Member, type: Integer | Chars): (readonly [FieldDeclaration, Reader])[] {
  const own = { name: member.key, title: member.name, type: fieldType(type) };
  if (type.kind !== 'integer') return [[own, readerOf(type)]];
  const parts = partsOf(member, type).map((part): readonly [FieldDeclaration, Reader] => [
    { name: part.key, title: part.title, type: part.isFlag ? 'boolean' : 'uint32', names: valueNames(part.names) },
    (bytes, at, length) => partValue(part, bytes.readUIntLE(at, Math.min(length, 4))),
  ]);
  const hex = type.base === 16 && !type.signed;
  return [[{ ...own, hex, names: valueNames(type.names) }, readerOf(type)], ...parts];
}

const keysByRoot = new WeakMap<Struct, ReadonlySet<string>>();

function keysIn(root: Struct): ReadonlySet<string> {
  let keys = keysByRoot.get(root);
  if (!keys) {
    keys = new Set(structsIn([root]).flatMap(({ members }) => members.map(({ key }) => key)));
    keysByRoot.set(root, keys);
  }
  return keys;
}

/** `locate` gives the struct that a layer holds, if any. Members that share a key share a field, and must be alike. */
export function structFields(
  protocol: string,
  roots: Iterable<Struct>,
  locate: (layer: Layer) => Located | undefined,
): ComputedField[] {
  const fields = new Map<string, ComputedField>();
  for (const member of structsIn(roots).flatMap(({ members }) => members)) {
    const type = innermost(member.type);
    if (type.kind === 'struct' || member.type.isPadding) continue;
    for (const [declared, valueAt] of declarations(member, type)) {
      const read: ComputedField['read'] = (layer, values) => {
        const found = locate(layer);
        if (!found || !keysIn(found.type).has(member.key)) return;
        walk(found.type, found.image, {
          leaf({ key }, _, at, length) {
            if (key !== member.key) return;
            const moved = renumbered(found.image, type, at);
            values.add(moved ? valueAt(moved, 0, length) : valueAt(found.image.bytes, at, length), at, length);
          },
        });
      };
      const name = `${protocol}.${declared.name}`;
      const known = fields.get(name);
      if (known && known.type !== declared.type) throw new Error(`${name} is declared with two types`);
      fields.set(name, known ?? computed(name, declared.title, declared.type, read, declared));
    }
  }
  return [...fields.values()];
}
