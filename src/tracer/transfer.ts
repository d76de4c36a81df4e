import { readMemory } from '../linux/ptrace.ts';

/** Keeps a record small enough for a Unix socket to take whole or not at all. */
export const MAX_DATA_BYTES = 1 << 14;

/** Where a read or a write keeps its bytes: at `address`, or in the `vectors` iovecs there. */
export interface Transfer {
  readonly address: bigint;
  readonly vectors?: { readonly count: number; readonly pointerBytes: 4 | 8 };
}

type Span = readonly [address: bigint, length: number];

function spansOf(thread: number, { address, vectors }: Transfer, total: number): Span[] {
  if (!vectors) return [[address, total]];
  const { count, pointerBytes } = vectors;
  const table = readMemory(thread, address, 2 * pointerBytes * count);
  if (!table) return [];
  const word = (index: number): bigint =>
    pointerBytes === 8 ? table.readBigUInt64LE(8 * index) : BigInt(table.readUInt32LE(4 * index));
  return Array.from({ length: count }, (_, index) => [word(2 * index), Number(word(2 * index + 1))]);
}

/** The first `total` bytes of a transfer, in pieces that fit an event. It ends early at memory that cannot be read. */
export function* transferredBytes(thread: number, transfer: Transfer, total: number): Generator<Buffer> {
  let parts: Buffer[] = [];
  let taken = 0;
  for (const [address, length] of spansOf(thread, transfer, total)) {
    for (let at = 0; at < length && taken < total; ) {
      const size = Math.min(length - at, total - taken, MAX_DATA_BYTES - (taken % MAX_DATA_BYTES));
      const part = readMemory(thread, address + BigInt(at), size);
      if (!part) return;
      parts.push(part);
      at += size;
      taken += size;
      if (taken < total && taken % MAX_DATA_BYTES !== 0) continue;
      yield Buffer.concat(parts);
      parts = [];
    }
  }
}
