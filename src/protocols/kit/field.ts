import type { Layer } from './packet.ts';

/** Wireshark's FT_ types. */
export type FieldType =
  | 'protocol'
  | 'none'
  | 'boolean'
  | 'uint8'
  | 'uint16'
  | 'uint24'
  | 'uint32'
  | 'uint64'
  | 'int8'
  | 'int16'
  | 'int32'
  | 'int64'
  | 'framenum'
  | 'double'
  | 'string'
  | 'bytes'
  | 'ether'
  | 'ipv4'
  | 'ipv6'
  | 'absolute-time'
  | 'relative-time';

/**
 * | Type | Value |
 * |---|---|
 * | integers of up to 32 bits, `framenum`, `double` | number |
 * | `boolean` | 0 or 1 |
 * | `none` | 1 |
 * | `ipv4` | an unsigned number |
 * | 64-bit integers, and times in nanoseconds | bigint |
 * | `string` | string |
 * | `protocol`, `bytes`, `ether`, `ipv6` | a view that is valid until the next frame |
 */
export type Value = number | bigint | string | Uint8Array;

/** Wireshark's value strings. A boolean's are those of 0 and 1. */
export interface ValueNames {
  readonly exact: Readonly<Record<number, string>>;
  readonly ranges?: readonly (readonly [low: number, high: number, name: string])[];
}

/** Big-endian bytes at a fixed offset from the layer's start. The field is absent where they were not captured. */
export interface Place {
  readonly offset: number;
  readonly width: number;
  /** The value is these bits, shifted down. */
  readonly mask?: number;
  /** Set where `layer.shift` is added to the offset. */
  readonly shifts?: boolean;
}

export interface Values {
  /** `at` and `length` locate the value in `layer.bytes`, for the `@` operator; a computed value has neither. */
  add(value: Value, at?: number, length?: number): void;
  /** Set by a printer, which needs no string for the text that `asciiText` reads from `layer.bytes`. */
  addAscii?(start: number, end: number, at: number, length: number): void;
}

export interface FieldDeclaration {
  readonly name: string;
  readonly title: string;
  readonly type: FieldType;
  /** Set where tshark prints an integer as zero-padded hexadecimal. */
  readonly hex?: boolean;
  /** Set where tshark prints bytes with colons between them. */
  readonly colons?: boolean;
  readonly names?: ValueNames;
  /** Set where it tells of a later frame, so that only a second pass has it. */
  readonly forward?: boolean;
  /** Set where it is expert information. */
  readonly expert?: { readonly severity: number; readonly group: number; message?(layer: Layer): string };
}

/** A field that the compiler reads in line, once for each place. */
export interface PlacedField extends FieldDeclaration {
  readonly places: readonly Place[];
}

/** A field that is read on demand. `read` adds each occurrence in the layer, in order, and changes no state. */
export interface ComputedField extends FieldDeclaration {
  read(layer: Layer, values: Values): void;
  /** Set where it occurs at most once. It gives what `read` would add, so that compiled code needs no list. */
  derive?(detail: unknown, layer: Layer): Value | undefined;
  /** The same for a time, so that a printer needs no bigint. It is valid until the next call. */
  time?(layer: Layer): Time | undefined;
  /** The bytes that the value of `derive` stands for, if any. */
  readonly place?: Place;
  /** Where the test holds, its values are only the texts of this field's, so that a printer needs no strings. */
  readonly spells?: { readonly test: (layer: Layer) => boolean; readonly field: PlacedField };
  /** What `where` made it from. */
  readonly guard?: { readonly test: (layer: Layer) => boolean; readonly field: ComputedField };
}

/** A time or an interval as plain numbers. The nanoseconds count forward, even from a negative second. */
export interface Time {
  readonly seconds: number;
  readonly nanoseconds: number;
}

export type Field = PlacedField | ComputedField;

const holdsView = (type: FieldType): boolean => type === 'bytes' || type === 'ether' || type === 'ipv6';
const isWide = (type: FieldType): boolean => type === 'uint64' || type === 'int64';
const isSigned = (type: FieldType): boolean => type === 'int8' || type === 'int16' || type === 'int32';

/** The value at a place, which the caller has checked was captured. */
export function placedValue({ type }: FieldDeclaration, bytes: Uint8Array, at: number, { width, mask }: Place): Value {
  if (holdsView(type)) return bytes.subarray(at, at + width);
  if (isWide(type)) {
    const wide = bytes.subarray(at, at + width).reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
    return type === 'int64' ? BigInt.asIntN(8 * width, wide) : wide;
  }
  let value = 0;
  for (let index = 0; index < width; index++) value = value * 256 + bytes[at + index];
  if (mask !== undefined) value = (value & mask) >>> (31 - Math.clz32(mask & -mask));
  if (type === 'boolean') return Number(value !== 0);
  return isSigned(type) ? (value << (32 - 8 * width)) >> (32 - 8 * width) : value;
}
