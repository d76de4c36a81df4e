// A compressed trace is a row of streams, as `cat` joins them. Each format's code is loaded only when it is met.
import { type ByteSource, ChunkSource } from '../byte-source.ts';
import type { ReadWindow } from '../read-window.ts';
import { CompressedInput, type Decoder } from './input.ts';

const MAGIC_BYTES = 4;
/** Controls that neither text nor padding has, but every stream and trace does. */
const isBinary = (byte: number): boolean => byte > 0 && byte < 0x20 && byte !== 0x1b && (byte < 0x07 || byte > 0x0d);

/** zstd and lz4 share these frames, which hold an index or other notes. */
// biome-ignore lint/correctness/useYield: a decoder that has nothing to give
async function* skipFrame(input: CompressedInput): AsyncGenerator<Uint8Array> {
  for (let left = (await input.take(8)).readUInt32LE(4); left > 0; ) {
    const length = Math.min(left, (await input.expect(1)).length);
    input.advance(length);
    left -= length;
  }
}

const FORMATS: readonly (readonly [magic: RegExp, name: string, load: () => Promise<Decoder>])[] = [
  [/^1f8b/, 'gzip', async () => (await import('./gzip.ts')).decodeGzip],
  [/^28b52ffd/, 'zstd', async () => (await import('./zstd.ts')).decodeZstd],
  [/^04224d18/, 'lz4', async () => (await import('./lz4.ts')).decodeLz4],
  [/^5.2a4d18/, 'zstd', async () => skipFrame],
];

function formatOf(head: Buffer): (typeof FORMATS)[number] | undefined {
  const hex = head.toString('hex', 0, MAGIC_BYTES);
  return FORMATS.find(([magic]) => magic.test(hex));
}

async function* decodeAll(input: CompressedInput): AsyncGenerator<Uint8Array> {
  for (let format = formatOf(await input.peek(MAGIC_BYTES)); format; format = formatOf(await input.peek(MAGIC_BYTES))) {
    input.format = format[1];
    yield* (await format[2]())(input);
  }
  // A tape's padding, or the last words of the ssh that carried the stream, hold no frame. Anything else might.
  for (let rest = await input.peek(1); rest.length > 0; rest = await input.peek(1)) {
    if (rest.some(isBinary)) throw input.damage('is followed by other data');
    input.advance(rest.length);
  }
}

/** The decompressed bytes, if those at the start of the window are compressed. */
export function decompressedSource(window: ReadWindow): ByteSource | undefined {
  return formatOf(window.unparsed) && new ChunkSource(decodeAll(new CompressedInput(window)));
}
