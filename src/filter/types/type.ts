import type { FieldType } from '../../protocols/kit/field.ts';

export interface IntegerType {
  readonly kind: 'integer';
  /** The declared size and sign, which a literal beside such a value must fit. */
  readonly bits: number;
  readonly signed: boolean;
  /** Bounds on the values. Arithmetic takes them past the declared size, as it does in Wireshark. */
  readonly min: bigint;
  readonly max: bigint;
}

type Kind = Exclude<FieldType, `${string}int${string}` | 'framenum'>;
export type Type = IntegerType | { readonly kind: Kind };

export const BOOLEAN: Type = { kind: 'boolean' };
export const BYTES: Type = { kind: 'bytes' };
export const DOUBLE: Type = { kind: 'double' };
export const STRING: Type = { kind: 'string' };

const SAFE = BigInt(Number.MAX_SAFE_INTEGER);
const NOUNS: Readonly<Record<Type['kind'], string>> = {
  integer: 'an integer',
  boolean: 'a boolean',
  double: 'a floating-point number',
  string: 'a string',
  bytes: 'a byte sequence',
  protocol: 'a protocol',
  none: 'a label with no value',
  ether: 'an Ethernet address',
  ipv4: 'an IPv4 address',
  ipv6: 'an IPv6 address',
  'absolute-time': 'a date and time',
  'relative-time': 'a time offset',
};

export function integerType(bits: number, signed: boolean): IntegerType {
  const size = 1n << BigInt(signed ? bits - 1 : bits);
  return { kind: 'integer', bits, signed, min: signed ? -size : 0n, max: size - 1n };
}

export const UINT32 = integerType(32, false);

export function typeOfField(type: FieldType): Type {
  if (type === 'framenum') return UINT32;
  const integer = /^(u?)int(\d+)$/.exec(type);
  return integer ? integerType(Number(integer[2]), integer[1] === '') : { kind: type as Kind };
}

/** Whether every value is held as a number. A value of a wider type is a number or a bigint. */
export function isNarrow({ min, max }: IntegerType): boolean {
  return min >= -SAFE && max <= SAFE;
}

/** Whether values are held as bytes. */
export function holdsBytes({ kind }: Type): boolean {
  return kind === 'bytes' || kind === 'ether' || kind === 'ipv6' || kind === 'protocol';
}

/** Whether values are any run of bytes, so that they can be searched and compared with one another. */
export function isByteString(type: Type): boolean {
  return holdsBytes(type) && type.kind !== 'ipv6';
}

export function isTime({ kind }: Type): boolean {
  return kind === 'absolute-time' || kind === 'relative-time';
}

export function compatible(left: Type, right: Type): boolean {
  if (left.kind === 'integer' && right.kind === 'boolean') return true;
  return left.kind === right.kind || (isByteString(left) && isByteString(right));
}

/** "an integer", for messages. */
export function noun({ kind }: Type): string {
  return NOUNS[kind];
}
