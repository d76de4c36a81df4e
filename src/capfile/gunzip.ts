import { createGunzip } from 'node:zlib';
import { errorCode } from '../support/errors.ts';
import { type ByteSource, ChunkSource } from './byte-source.ts';
import { DamagedTrace } from './record-parser.ts';

/** Deflate expands at most about 1,000 times, so this bounds what one step can produce. */
const STEP_BYTES = 1 << 16;
const OUTPUT_CHUNK_BYTES = 1 << 18;

/** Steps the inflater by hand, because a pipeline discards what it has buffered when the input is cut short. */
async function* inflate(head: Uint8Array, source: ByteSource): AsyncGenerator<Uint8Array> {
  const inflated: Uint8Array[] = [];
  const gunzip = createGunzip({ chunkSize: OUTPUT_CHUNK_BYTES }).on('data', (chunk) => inflated.push(chunk));
  let failure: Error | undefined;
  let ended = false;
  let wake = (): void => {};
  const end = (error?: Error): void => {
    [failure, ended] = [error, true];
    wake();
  };
  gunzip.on('error', end).on('end', end);

  const compressed = new Uint8Array(STEP_BYTES);
  try {
    for (let rest = head; !ended; rest = rest.subarray(STEP_BYTES)) {
      if (rest.length === 0) rest = compressed.subarray(0, await source.read(compressed));
      await new Promise<void>((resolve) => {
        wake = resolve;
        if (ended) resolve();
        else if (rest.length === 0) gunzip.end();
        else gunzip.write(rest.subarray(0, STEP_BYTES), (error) => error || resolve());
      });
      yield* inflated.splice(0);
    }
  } finally {
    gunzip.destroy();
  }
  if (errorCode(failure) === 'Z_BUF_ERROR') throw new DamagedTrace('its gzip stream has no end', 'cut short');
  if (failure) throw new DamagedTrace(`gzip reports "${failure.message}"`);
}

/** The decompressed bytes of `head`, which was already read, and of the rest of `source`. */
export function gunzipSource(head: Uint8Array, source: ByteSource): ByteSource {
  return new ChunkSource(inflate(head, source));
}
