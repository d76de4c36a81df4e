// Describes variable wire formats as nested parts, each of which declares its fields and reads them.
import { uint32 } from './bytes.ts';
import { item, placed, type Shape, type Walker } from './declare.ts';
import type { FieldDeclaration, FieldType, PlacedField, Value } from './field.ts';
import { placedValue } from './field.ts';
import { asciiText } from './text.ts';

export type Output = Pick<Walker, 'wants' | 'add'>;

/** For a walk that is only to find where things are. */
export const NO_OUTPUT: Output = { wants: () => false, add: () => {} };

/** For bytes that were joined from pieces, whose offsets mean nothing in the layer. */
export function unlocated(out: Output): Output {
  return { wants: (field) => out.wants(field), add: (field, value) => out.add(field, value) };
}

/** A place in a message. Once a read runs past `limit` the cursor is broken, and gives no more fields. */
export class Cursor<Context = unknown> {
  /** Where the innermost sized part ends. */
  end: number;
  broken = false;

  constructor(
    readonly bytes: Uint8Array,
    public at: number,
    readonly limit: number,
    readonly out: Output,
    /** What the protocol's own parts need to know. */
    readonly context: Context,
  ) {
    this.end = limit;
  }

  get left(): number {
    return this.broken ? 0 : this.end - this.at;
  }

  /** Whether so many more bytes were captured. */
  need(length: number): boolean {
    if (length < 0 || this.at + length > this.limit) this.broken = true;
    return !this.broken;
  }

  /** Reads bytes as a `bytes`, `string` or `none` field, and stays where it is. */
  peek(field: FieldDeclaration, length: number): void {
    const { bytes, at } = this;
    if (!this.need(field.type === 'none' ? 0 : length) || !this.out.wants(field)) return;
    const end = Math.min(at + length, this.limit);
    const value = field.type === 'string' ? asciiText(bytes, at, end) : bytes.subarray(at, end);
    this.out.add(field, field.type === 'none' ? 1 : value, at, end - at);
  }

  take(field: FieldDeclaration, length: number): void {
    this.peek(field, length);
    this.at += length;
  }

  /** Gives a value that was worked out from the next `length` bytes, and passes them. */
  give(field: FieldDeclaration, value: Value, length: number): void {
    if (this.need(length)) this.out.add(field, value, this.at, length);
    this.at += length;
  }

  /** Reads a part that has the next `length` bytes to itself. */
  within(length: number, part: Part<Context>): void {
    if (this.broken) return;
    const outer = this.end;
    const end = Math.min(this.at + length, outer === this.limit ? Number.POSITIVE_INFINITY : outer);
    this.end = end;
    part.read(this);
    this.at = end;
    this.end = outer;
  }
}

export interface Part<Context = unknown> {
  readonly fields: readonly FieldDeclaration[];
  readonly read: (cursor: Cursor<Context>) => void;
}

/** A part whose value says how to read what follows. */
export interface NumberPart extends Part {
  readonly read: (cursor: Cursor) => number;
}

export const fieldsOf = <Context>(parts: readonly Part<Context>[]): FieldDeclaration[] =>
  parts.flatMap(({ fields }) => fields);

/** Fields at fixed offsets from the cursor, in the order of their offsets. It gives the value of the first. */
export function fixed(...fields: readonly PlacedField[]): NumberPart {
  // Fields come in many shapes, which makes reading their properties slow.
  const slots = fields.map((field) => ({ field, offset: field.places[0].offset, width: field.places[0].width }));
  const size = Math.max(...slots.map(({ offset, width }) => offset + width));
  const firstWidth = slots[0].width;
  const give = ({ bytes, at, limit, out }: Cursor): void => {
    for (const { field, offset, width } of slots) {
      const start = at + offset;
      if (start + width > limit) return;
      if (out.wants(field)) out.add(field, placedValue(field, bytes, start, field.places[0]), start, width);
    }
  };
  return {
    fields,
    read(cursor) {
      const { bytes, at } = cursor;
      if (cursor.out !== NO_OUTPUT && !cursor.broken) give(cursor);
      if (!cursor.need(size)) return 0;
      cursor.at += size;
      let first = 0;
      for (let index = 0; index < firstWidth; index++) first = first * 256 + bytes[at + index];
      return first;
    },
  };
}

export function scalar(name: string, title: string, type: FieldType, shape?: Shape): NumberPart {
  return fixed(placed(name, title, type, 0, shape));
}

export const u8 = (name: string, title: string, shape?: Shape): NumberPart => scalar(name, title, 'uint8', shape);
export const u16 = (name: string, title: string, shape?: Shape): NumberPart => scalar(name, title, 'uint16', shape);
export const u32 = (name: string, title: string, shape?: Shape): NumberPart => scalar(name, title, 'uint32', shape);

/** A part that is one field, read by a function. */
export function custom<Context = unknown>(
  name: string,
  title: string,
  type: FieldType,
  read: (cursor: Cursor<Context>, field: FieldDeclaration) => void,
): Part<Context> {
  const field = item(name, title, type);
  return { fields: [field], read: (cursor) => read(cursor, field) };
}

/** A time in 32 bits of seconds since the epoch, after `skip` more bytes of it. */
export function epochSeconds(name: string, title: string, skip = 0): Part {
  return custom(name, title, 'absolute-time', (cursor, field) => {
    cursor.give(field, BigInt(uint32(cursor.bytes, cursor.at + skip)) * 1_000_000_000n, skip + 4);
  });
}

/** All that is left of the enclosing part. */
export function rest(name: string, title: string, type: FieldType = 'bytes'): Part {
  return custom(name, title, type, (cursor, field) => cursor.take(field, cursor.end - cursor.at));
}

/** A field over all that is left, which the next parts then read in detail. */
export function heading(name: string, title: string, type: FieldType = 'none'): Part {
  return custom(name, title, type, (cursor, field) => cursor.peek(field, cursor.end - cursor.at));
}

export function sequence<Context>(...parts: readonly Part<Context>[]): Part<Context> {
  if (parts.length === 1) return parts[0];
  return {
    fields: fieldsOf(parts),
    read(cursor) {
      for (const part of parts) if (!cursor.broken) part.read(cursor);
    },
  };
}

export function when<Context>(
  test: (cursor: Cursor<Context>) => boolean,
  ...parts: readonly Part<Context>[]
): Part<Context> {
  const body = sequence(...parts);
  return { fields: body.fields, read: (cursor) => test(cursor) && body.read(cursor) };
}

export function either<Context>(
  test: (cursor: Cursor<Context>) => boolean,
  yes: Part<Context>,
  no: Part<Context>,
): Part<Context> {
  return { fields: fieldsOf([yes, no]), read: (cursor) => (test(cursor) ? yes : no).read(cursor) };
}

/** Parts that are there unless the enclosing part has ended. */
export function ifAny<Context>(...parts: readonly Part<Context>[]): Part<Context> {
  return when(({ left }) => left > 0, ...parts);
}

/** A length, then so many bytes. */
export function sized<Context>(length: NumberPart, ...parts: readonly Part<Context>[]): Part<Context> {
  const body = sequence(...parts);
  return { fields: fieldsOf([length, body]), read: (cursor) => cursor.within(length.read(cursor), body) };
}

/** The parts again and again, to the end of the enclosing one. They must read at least a byte. */
export function repeated<Context>(...parts: readonly Part<Context>[]): Part<Context> {
  const body = sequence(...parts);
  return {
    fields: body.fields,
    read(cursor) {
      while (cursor.left > 0) body.read(cursor);
    },
  };
}

export type Cases<Context> = Readonly<Partial<Record<number, Part<Context>>>>;

export const NOTHING: Part = { fields: [], read: () => {} };

export const fieldsOfCases = <Context>(cases: Cases<Context>): FieldDeclaration[] =>
  Object.values(cases).flatMap((part) => part?.fields ?? []);

export interface TaggedLayout<Context> {
  /** The name and title of a field that spans the whole. */
  readonly whole?: readonly [name: string, title: string];
  readonly type: PlacedField;
  readonly length: PlacedField;
  /** A field over the value, whatever its type. */
  readonly value?: Part;
  readonly cases: Cases<Context>;
  readonly otherwise?: Part<Context>;
}

/** A type, a length, and a value that depends on the type. Both numbers are declared at offset 0. */
export function tagged<Context>(layout: TaggedLayout<Context>): Part<Context> {
  const { cases, value = NOTHING, otherwise = NOTHING } = layout;
  const whole = layout.whole ? [item(...layout.whole, 'none')] : [];
  const [type, length] = [fixed(layout.type), fixed(layout.length)];
  const bodies = new Map(Object.entries(cases).map(([key, part = NOTHING]) => [Number(key), sequence(value, part)]));
  const fallback = sequence(value, otherwise);
  return {
    fields: [...whole, ...fieldsOf([type, length, fallback]), ...fieldsOfCases(cases)],
    read(cursor) {
      const start = cursor.at;
      const key = type.read(cursor);
      const size = length.read(cursor);
      if (cursor.broken) return;
      for (const field of whole) cursor.out.add(field, 1, start, Math.min(cursor.at + size, cursor.limit) - start);
      cursor.within(size, bodies.get(key) ?? fallback);
    },
  };
}
