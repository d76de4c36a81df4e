// RFC 8878. fzstd gets one block at a time, which bounds what a step can produce. It checks no checksum itself.
// The build mends it for long windows, in scripts/mend-fzstd.ts.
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

const hashes = xxhash();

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
  const decoded: Uint8Array[] = [];
  const decoder = new Decompress((chunk) => decoded.push(chunk));
  let unsent: Uint8Array = header;
  for (let isLast = false; !isLast; unsent = new Uint8Array()) {
    const word = (await input.expect(BLOCK_HEADER_BYTES)).readUIntLE(0, BLOCK_HEADER_BYTES);
    isLast = (word & 1) === 1;
    const block = await input.take(BLOCK_HEADER_BYTES + (((word >> 1) & 3) === RLE_BLOCK ? 1 : word >> 3));
    // fzstd wants a checksum, and does not look at it. The real one is read after the frames before it are delivered.
    const padding = new Uint8Array(isLast && hasChecksum ? CHECKSUM_BYTES : 0);
    try {
      decoder.push(Buffer.concat([unsent, block, padding]), isLast);
    } catch (error) {
      throw input.damage(`does not decode (${reason(error)})`);
    }
    for (const chunk of decoded.splice(0)) {
      if (hasChecksum) hash.update(chunk);
      yield chunk;
    }
  }
  if (hasChecksum && (await input.take(CHECKSUM_BYTES)).readUInt32LE() !== Number(BigInt.asUintN(32, hash.digest()))) {
    throw input.damage('fails its checksum');
  }
}
