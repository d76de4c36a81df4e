// Finds each member of a struct in its bytes. dissectors/structs.lua does the same.
import { findByte } from '../../kit/text.ts';
import { alignUp, type Layout, shapeOf, widthOf } from './layout.ts';
import type { Chars, Integer, List, Member, Pointer, Struct, Type } from './types.ts';

export interface Span {
  readonly start: number;
  readonly end: number;
}

/** The bytes of a struct. Members that `end` cuts off are absent, but for the start of text, bytes and lists. */
export interface Image extends Span {
  readonly bytes: Buffer;
  readonly layout: Layout;
  /** What `since` is compared with; the latest by default. */
  readonly version?: number;
  /** Set where flags have Arm's numbers. */
  readonly isArm?: boolean;
  /** Where in `bytes` the target of the pointer at an offset was recorded. */
  targetOf?(pointerAt: number): Span | undefined;
}

/** For a list's item or a pointer's target, `member` is the list or the pointer. Padding is not visited. */
export interface Visitor {
  leaf(member: Member, type: Integer | Chars, at: number, length: number): void;
  /** Takes a pointer whose target was not recorded. `owner` starts at `ownerAt`. */
  pointer?(member: Member, type: Pointer, at: number, owner: Struct, ownerAt: number): void;
  enter?(member: Member, type: Struct | List): void;
  leave?(): void;
}

/** Exact, and a number wherever one can be. */
export function integerAt(bytes: Buffer, at: number, length: number, signed: boolean): number | bigint {
  if (length < 8) return signed ? bytes.readIntLE(at, length) : bytes.readUIntLE(at, length);
  const value = (signed ? bytes.readInt32LE(at + 4) : bytes.readUInt32LE(at + 4)) * 2 ** 32 + bytes.readUInt32LE(at);
  if (Number.isSafeInteger(value)) return value;
  return signed ? bytes.readBigInt64LE(at) : bytes.readBigUInt64LE(at);
}

/** A leaf's bytes with its flags in their declared places, if the image has them elsewhere. */
export function renumbered({ bytes, isArm }: Image, type: Integer | Chars, at: number): Buffer | undefined {
  if (!isArm || type.kind !== 'integer' || !type.fromArm) return undefined;
  return Buffer.from(Uint32Array.of(type.fromArm(bytes.readUInt32LE(at))).buffer);
}

export function textAt(bytes: Buffer, at: number, length: number): string {
  return bytes.toString('utf8', at, findByte(bytes, 0, at, at + length));
}

class Walk {
  constructor(
    private readonly image: Image,
    private readonly visitor: Visitor,
  ) {}

  /** This and the next three give where their value ends, which is past `end` if it was cut short. */
  struct(owner: Struct, start: number, end: number): number {
    const { bytes, layout, version = Number.POSITIVE_INFINITY } = this.image;
    let at = start;
    let counted = 0;
    for (const member of owner.members) {
      const { type } = member;
      if (type.since !== undefined && type.since > version) continue;
      const { size, alignment } = shapeOf(type, layout);
      if (!owner.isPacked) at = start + alignUp(at - start, alignment);
      if (at >= end) return at + size;
      if (member.isCounter && at + size <= end) counted = Number(integerAt(bytes, at, size, false));
      let next = at + size;
      if (type.kind === 'pointer') {
        if (next <= end) this.pointer(member, type, at, owner, start);
      } else if (!type.isPadding) {
        const after = this.value(member, type, at, type.room ? Math.min(end, next) : end, counted);
        if (!type.room) next = after;
      }
      at = next;
    }
    return start + alignUp(at - start, owner.isPacked ? 1 : shapeOf(owner, layout).alignment);
  }

  value(member: Member, type: Type, at: number, end: number, counted: number): number {
    const { visitor } = this;
    if (type.kind === 'integer' || type.kind === 'pointer') {
      const length = widthOf(type, this.image.layout);
      if (type.kind === 'integer' && at + length <= end) visitor.leaf(member, type, at, length);
      return at + length;
    }
    if (type.kind !== 'struct' && type.kind !== 'list') return this.chars(member, type, at, end, counted);
    visitor.enter?.(member, type);
    const next = type.kind === 'struct' ? this.struct(type, at, end) : this.list(member, type, at, end, counted);
    visitor.leave?.();
    return next;
  }

  private chars(member: Member, type: Chars, at: number, end: number, counted: number): number {
    const count = typeof type.count === 'string' ? counted : type.count;
    const unsized = (): number => (type.kind === 'text' ? findByte(this.image.bytes, 0, at, end) + 1 : end);
    const next = Math.min(count === undefined ? unsized() : at + count, end);
    if (next > at) this.visitor.leaf(member, type, at, next - at);
    return next;
  }

  private list(member: Member, { item, count }: List, start: number, end: number, counted: number): number {
    let at = start;
    for (let left = (typeof count === 'string' ? counted : count) ?? end; left > 0 && at < end; left--) {
      at = this.value(member, item, at, end, 0);
    }
    return at;
  }

  private pointer(member: Member, type: Pointer, at: number, owner: Struct, ownerAt: number): void {
    const target = this.image.targetOf?.(at);
    if (target) this.value(member, type.target, target.start, target.end, 0);
    else this.visitor.pointer?.(member, type, at, owner, ownerAt);
  }
}

/** Gives where the struct ends. */
export function walk(type: Struct, image: Image, visitor: Visitor): number {
  return new Walk(image, visitor).struct(type, image.start, image.end);
}

/** Walks the target of a pointer member. */
export function walkTarget(member: Member, { target }: Pointer, image: Image, visitor: Visitor): void {
  new Walk(image, visitor).value(member, target, image.start, image.end, 0);
}

/** The type of a member's values, behind any lists and pointers. */
export function innermost(type: Type): Integer | Chars | Struct {
  return type.kind === 'list' ? innermost(type.item) : type.kind === 'pointer' ? innermost(type.target) : type;
}

/** These structs and all that they hold or point to, each once. */
export function structsIn(roots: Iterable<Struct>): Struct[] {
  // A modifier copies a struct but not its members. A map's iterator also visits what is added meanwhile.
  const found = new Map([...roots].map((root) => [root.members, root]));
  for (const members of found.keys()) {
    for (const member of members) {
      const type = innermost(member.type);
      if (type.kind === 'struct' && !member.type.isPadding && !found.has(type.members)) found.set(type.members, type);
    }
  }
  return [...found.values()];
}
