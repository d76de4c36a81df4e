// The LZ4 frame and block formats. The lz4js package checks no bound, and would turn damage into plausible zeros.
import xxhash from 'xxhash-wasm';
import type { CompressedInput } from './input.ts';

const Flag = {
  dictionary: 0x01,
  contentChecksum: 0x04,
  contentSize: 0x08,
  blockChecksum: 0x10,
  independent: 0x20,
} as const;
const STORED = 0x8000_0000;
/** How far back a match can reach, also into the block before. */
const HISTORY_BYTES = 1 << 16;
const MIN_MATCH = 4;
const LONG_LENGTH = 15;

const hashes = xxhash();

/** Decodes into `out` from `start`, and gives the end, or -1 for a block that does not fit together. */
function decodeBlock(block: Uint8Array, out: Uint8Array, start: number): number {
  let at = 0;
  let end = start;
  const length = (nibble: number): number => {
    let sum = nibble;
    for (let more = nibble === LONG_LENGTH; more && at < block.length; more = block[at++] === 0xff) sum += block[at];
    return sum;
  };
  while (at < block.length) {
    const token = block[at++];
    const literals = length(token >> 4);
    if (at + literals > block.length || end + literals > out.length) return -1;
    for (const stop = at + literals; at < stop; ) out[end++] = block[at++];
    if (at === block.length) return end;
    const distance = block[at++] | (block[at++] << 8);
    const stop = end + length(token & 0xf) + MIN_MATCH;
    if (distance === 0 || distance > end || stop > out.length) return -1;
    for (; end < stop; end++) out[end] = out[end - distance];
  }
  return -1;
}

export async function* decodeLz4(input: CompressedInput): AsyncGenerator<Uint8Array> {
  const { create32, h32Raw } = await hashes;
  const [, , , , flags, sizes] = await input.expect(6);
  const header = await input.take(7 + (flags & Flag.contentSize ? 8 : 0) + (flags & Flag.dictionary ? 4 : 0));
  if (((h32Raw(header.subarray(4, -1)) >> 8) & 0xff) !== header.at(-1)) throw input.damage('has a damaged header');
  const maxBlockBytes = 1 << (8 + 2 * ((sizes >> 4) & 7));
  const out = Buffer.allocUnsafe(HISTORY_BYTES + maxBlockBytes);
  const hash = create32();
  for (let history = 0; ; ) {
    const word = (await input.take(4)).readUInt32LE();
    if (word === 0) break;
    const size = word % STORED;
    if (size > maxBlockBytes) throw input.damage(`has a block of ${size} bytes`);
    const taken = await input.take(size + (flags & Flag.blockChecksum ? 4 : 0));
    const block = taken.subarray(0, size);
    if (taken.length > size && taken.readUInt32LE(size) !== h32Raw(block)) throw input.damage('fails its checksum');
    const end = word >= STORED ? history + block.copy(out, history) : decodeBlock(block, out, history);
    if (end < 0) throw input.damage('does not decode');
    if (flags & Flag.contentChecksum) hash.update(out.subarray(history, end));
    yield out.subarray(history, end);
    history = flags & Flag.independent ? 0 : out.copy(out, 0, Math.max(0, end - HISTORY_BYTES), end);
  }
  if (flags & Flag.contentChecksum && (await input.take(4)).readUInt32LE() !== hash.digest()) {
    throw input.damage('fails its checksum');
  }
}
