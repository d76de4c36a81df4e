// Structs to and from plain values.
import { alignUp, type Layout, shapeOf, widthOf } from './layout.ts';
import type { Datum, Member, Members, Struct, Type } from './types.ts';
import { type Image, integerAt, renumbered, textAt, walk } from './walk.ts';

/** Bytes are views of the image. A pointer gives its target if that was recorded, and else its address. */
export function decode(root: Struct, image: Image): Members {
  const { bytes, layout } = image;
  const members: Record<string, Datum> = {};
  const open: (Record<string, Datum> | Datum[])[] = [members];
  const put = ({ name }: Member, datum: Datum): void => {
    const holder = open[open.length - 1];
    if (Array.isArray(holder)) holder.push(datum);
    else holder[name] = datum;
  };
  walk(root, image, {
    leaf(member, type, at, length) {
      if (type.kind === 'integer')
        put(member, renumbered(image, type, at)?.readUInt32LE() ?? integerAt(bytes, at, length, type.signed));
      else put(member, type.kind === 'text' ? textAt(bytes, at, length) : bytes.subarray(at, at + length));
    },
    pointer: (member, type, at) => put(member, integerAt(bytes, at, widthOf(type, layout), false)),
    enter(member, type) {
      const holder = type.kind === 'list' ? [] : {};
      put(member, holder);
      open.push(holder);
    },
    leave: () => void open.pop(),
  });
  return members;
}

export interface Encoding {
  readonly layout: Layout;
  readonly version?: number;
  /** Puts a pointer's target somewhere, and gives its address. */
  allocate?(bytes: Buffer): number;
  /** The address of a pointer that is missing, where that is not to be null. */
  readonly unset?: number;
}

const resized = (bytes: Uint8Array, size: number): Buffer => Buffer.concat([bytes, Buffer.alloc(size)], size);

function encodeInteger(value: Datum | undefined, size: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt((value ?? 0) as number | bigint)));
  return bytes.subarray(0, size);
}

function encodeStruct(owner: Struct, members: Members, encoding: Encoding): Buffer {
  const { layout, version = Number.POSITIVE_INFINITY } = encoding;
  const pieces: Buffer[] = [];
  let length = 0;
  const add = (bytes: Buffer, alignment: number): void => {
    const gap = owner.isPacked ? 0 : alignUp(length, alignment) - length;
    pieces.push(Buffer.alloc(gap), bytes);
    length += gap + bytes.length;
  };
  for (const { name, type } of owner.members) {
    if ((type.since ?? 0) > version) continue;
    const { size, alignment } = shapeOf(type, layout);
    const bytes = encode(type, members[name], encoding);
    add(type.room ? resized(bytes, size) : bytes, alignment);
  }
  // A message that ends in text or data is not padded, as a record in a list is.
  const last = owner.members.at(-1)?.type;
  if (!last || !isOpenEnded(last)) add(Buffer.alloc(0), shapeOf(owner, layout).alignment);
  return Buffer.concat(pieces);
}

const isOpenEnded = (type: Type): boolean => type.kind !== 'pointer' && 'count' in type && type.count === undefined;

/** What is missing is zero. A pointer takes an address, or its target. Counts are the caller's to set. */
export function encode(type: Type, datum: Datum | undefined, encoding: Encoding): Buffer {
  const { layout } = encoding;
  if (type.kind === 'struct') return encodeStruct(type, (datum ?? {}) as Members, encoding);
  if (type.kind === 'integer') return encodeInteger(datum, widthOf(type, layout));
  if (type.kind === 'pointer') {
    const isTarget = typeof datum === 'object' || typeof datum === 'string';
    const address = isTarget ? encoding.allocate?.(encode(type.target, datum, encoding)) : (datum ?? encoding.unset);
    return encodeInteger(address, widthOf(type, layout));
  }
  const terminator = type.kind === 'text' && type.count === undefined ? '\0' : '';
  const bytes =
    type.kind === 'list'
      ? Buffer.concat(((datum ?? []) as readonly Datum[]).map((item) => encode(type.item, item, encoding)))
      : Buffer.concat([Buffer.from((datum ?? '') as string | Uint8Array), Buffer.from(terminator)]);
  return typeof type.count === 'number' ? resized(bytes, shapeOf({ ...type, room: undefined }, layout).size) : bytes;
}
