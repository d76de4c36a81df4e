import type { FieldDeclaration, Place, Value } from './field.ts';

/** The value at a place, which the caller has checked was captured. */
export function placedValue({ type }: FieldDeclaration, bytes: Uint8Array, at: number, { width, mask }: Place): Value {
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
