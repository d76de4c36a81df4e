// Sizes and alignments, by the rules of each kind of program.
import type { Integer, Pointer, Struct, Type } from './types.ts';

/** All are little-endian. */
export interface Layout {
  /** Its number in frames. */
  readonly id: number;
  readonly longBytes: 4 | 8;
  readonly widestAlignment: 4 | 8;
}

export const LP64: Layout = { id: 0, longBytes: 8, widestAlignment: 8 };
export const I386: Layout = { id: 1, longBytes: 4, widestAlignment: 4 };
/** 32-bit Arm and RISC-V, which align 64-bit integers as 64-bit programs do. */
export const ILP32: Layout = { id: 2, longBytes: 4, widestAlignment: 8 };
/** 64-bit programs other than x86's. Frames have it only where it makes a difference, which is to `oldDevice`. */
export const GENERIC_LP64: Layout = { ...LP64, id: 3 };
/** By id. */
export const LAYOUTS: readonly Layout[] = [LP64, I386, ILP32, GENERIC_LP64];

export interface Shape {
  /** Of its fixed part. */
  readonly size: number;
  readonly alignment: number;
}

export const alignUp = (offset: number, alignment: number): number => (offset + alignment - 1) & -alignment;

export function widthOf({ size }: Integer | Pointer, layout: Layout): number {
  if (size === 'oldDevice' && layout === GENERIC_LP64) return 4;
  return typeof size === 'string' ? layout.longBytes : size;
}

/** Where each member starts if those of no fixed size are empty, and last of all where they end. */
export function offsetsOf({ members, isPacked }: Struct, layout: Layout): number[] {
  let end = 0;
  const starts = members.map(({ type }) => {
    const { size, alignment } = shapeOf(type, layout);
    const start = isPacked ? end : alignUp(end, alignment);
    end = start + size;
    return start;
  });
  return [...starts, end];
}

function measure(type: Type, layout: Layout): Shape {
  if (type.room) return shapeOf(type.room, layout);
  if (type.kind === 'integer' || type.kind === 'pointer') {
    const size = widthOf(type, layout);
    return { size, alignment: Math.min(size, layout.widestAlignment) };
  }
  if (type.kind === 'struct') {
    const alignments = type.members.map((member) => shapeOf(member.type, layout).alignment);
    const alignment = type.isPacked ? 1 : Math.max(1, ...alignments);
    return { size: alignUp(offsetsOf(type, layout)[type.members.length], alignment), alignment };
  }
  const item = type.kind === 'list' ? shapeOf(type.item, layout) : { size: 1, alignment: 1 };
  return { size: typeof type.count === 'number' ? type.count * item.size : 0, alignment: item.alignment };
}

const shapes = LAYOUTS.map(() => new WeakMap<Type, Shape>());

export function shapeOf(type: Type, layout: Layout): Shape {
  let shape = shapes[layout.id].get(type);
  if (!shape) {
    shape = measure(type, layout);
    shapes[layout.id].set(type, shape);
  }
  return shape;
}

export const sizeOf = (type: Type, layout: Layout): number => shapeOf(type, layout).size;
