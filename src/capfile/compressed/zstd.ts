// RFC 8878. fzstd gets one block at a time, which bounds what a step can produce. It checks no checksum itself.
import { Decompress } from 'fzstd';
import xxhash from 'xxhash-wasm';
import { FaultError, reason } from '../../support/errors.ts';
import type { CompressedInput } from './input.ts';

const Flag = { checksum: 0x04, singleSegment: 0x20 } as const;
const DICTIONARY_ID_BYTES = [0, 1, 2, 4];
const BLOCK_HEADER_BYTES = 3;
const RLE_BLOCK = 1;
const CHECKSUM_BYTES = 4;
/** zstd's own limit, unless it is given --long. */
const MAX_WINDOW_BYTES = 1 << 27;
const MAX_BLOCK_BYTES = 1 << 17;
/** fzstd decodes nothing until it has 18 bytes, so the header is followed by four empty blocks. */
const EMPTY_BLOCKS = new Uint8Array(4 * BLOCK_HEADER_BYTES);

const hashes = xxhash();

/** fzstd's private state. Matches are copied from the bytes of `w` before `e`, which is at first the window's size. */
interface Internals {
  readonly s: { w: Uint8Array; e: number };
}

/**
 * Decodes the blocks of one frame. It keeps the window for fzstd, which would move all of it after every block: a
 * thousand bytes for each that is decoded, with `zstd --long`.
 */
class BlockDecoder {
  private readonly decoder = new Decompress((block) => this.take(block));
  private readonly state: Internals['s'];
  private readonly windowBytes: number;
  private readonly history: Uint8Array;
  private used = 0;
  private block: Uint8Array = new Uint8Array();

  constructor(header: Uint8Array) {
    this.decoder.push(Buffer.concat([header, EMPTY_BLOCKS]));
    this.state = (this.decoder as unknown as Internals).s;
    this.windowBytes = this.state.e;
    this.history = new Uint8Array(this.windowBytes + Math.max(this.windowBytes >> 4, 2 * MAX_BLOCK_BYTES));
  }

  decode(bytes: Uint8Array, isLast: boolean): Uint8Array {
    const { history, state, windowBytes } = this;
    state.w = history;
    state.e = this.used;
    this.block = new Uint8Array();
    this.decoder.push(bytes, isLast);
    if (this.used + this.block.length > history.length) {
      const kept = Math.min(this.used, windowBytes);
      history.copyWithin(0, this.used - kept, this.used);
      this.used = kept;
    }
    history.set(this.block, this.used);
    this.used += this.block.length;
    return this.block;
  }

  /** fzstd next adds the block to its window. With the block as that window, nothing moves. */
  private take(block: Uint8Array): void {
    const { s } = this.decoder as unknown as Internals;
    // The call that ends the frame has no block, and no state.
    if (typeof s !== 'object') return;
    this.block = block;
    s.w = block;
  }
}

/** The frame's header, and whether it ends in a checksum. */
async function takeHeader(input: CompressedInput): Promise<[header: Buffer, hasChecksum: boolean]> {
  const flags = (await input.expect(5))[4];
  const isSingle = (flags & Flag.singleSegment) !== 0;
  const idAt = isSingle ? 5 : 6;
  const sizeAt = idAt + DICTIONARY_ID_BYTES[flags & 3];
  const header = Buffer.from(await input.take(sizeAt + (flags >> 6 ? 1 << (flags >> 6) : Number(isSingle))));
  const window = isSingle
    ? header.subarray(sizeAt).reduceRight((size, byte) => size * 256 + byte, 0)
    : 2 ** (10 + (header[5] >> 3));
  if (window > MAX_WINDOW_BYTES || header.subarray(idAt, sizeAt).some(Boolean)) {
    throw new FaultError(
      'the zstd stream needs a dictionary or a window of over 128 MiB; pipe it in, as in: zstd -dc --long=31 FILE | devcap filter -r -',
    );
  }
  return [header, (flags & Flag.checksum) !== 0];
}

export async function* decodeZstd(input: CompressedInput): AsyncGenerator<Uint8Array> {
  const [header, hasChecksum] = await takeHeader(input);
  const hash = (await hashes).create64();
  const decoding = <Result>(step: () => Result): Result => {
    try {
      return step();
    } catch (error) {
      throw input.damage(`does not decode (${reason(error)})`);
    }
  };
  const decoder = decoding(() => new BlockDecoder(header));
  for (let isLast = false; !isLast; ) {
    const word = (await input.expect(BLOCK_HEADER_BYTES)).readUIntLE(0, BLOCK_HEADER_BYTES);
    isLast = (word & 1) === 1;
    const block = await input.take(BLOCK_HEADER_BYTES + (((word >> 1) & 3) === RLE_BLOCK ? 1 : word >> 3));
    // fzstd wants a checksum, and does not look at it. The real one is read after the frames before it are delivered.
    const padding = new Uint8Array(isLast && hasChecksum ? CHECKSUM_BYTES : 0);
    const chunk = decoding(() => decoder.decode(Buffer.concat([block, padding]), isLast));
    if (hasChecksum) hash.update(chunk);
    yield chunk;
  }
  if (hasChecksum && (await input.take(CHECKSUM_BYTES)).readUInt32LE() !== Number(BigInt.asUintN(32, hash.digest()))) {
    throw input.damage('fails its checksum');
  }
}
