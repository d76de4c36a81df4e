// RFC 1952. Node's own gunzip fails on bytes after the stream, and then drops what it had inflated before them.
import { nodeZlib } from '../../support/builtins.ts';
import { reason } from '../../support/errors.ts';
import type { CompressedInput } from './input.ts';

const Flag = { headerCrc: 2, extra: 4, name: 8, comment: 16 } as const;
const HEADER_BYTES = 10;
const DEFLATE = 8;
/** Deflate expands at most about 1,000 times, so this bounds what one step can produce. */
const STEP_BYTES = 1 << 16;
const OUTPUT_CHUNK_BYTES = 1 << 18;

/** For a Node before 20.15, whose zlib does not offer its own. */
function tableCrc32(): (bytes: Uint8Array, crc: number) => number {
  const table = Int32Array.from({ length: 256 }, (_, byte) => {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
    return crc;
  });
  return (bytes, before) => {
    let crc = ~before;
    for (let at = 0; at < bytes.length; at++) crc = (crc >>> 8) ^ table[(crc ^ bytes[at]) & 0xff];
    return ~crc >>> 0;
  };
}

const zlib = nodeZlib();
const crc32 = zlib.crc32 ?? tableCrc32();

async function skipHeader(input: CompressedInput): Promise<void> {
  const [, , method, flags] = await input.take(HEADER_BYTES);
  if (method !== DEFLATE) throw input.damage(`has the unknown method ${method}`);
  if (flags & Flag.extra) await input.take((await input.take(2)).readUInt16LE());
  for (const flag of [Flag.name, Flag.comment]) {
    for (let isInText = (flags & flag) !== 0; isInText; ) isInText = (await input.take(1))[0] !== 0;
  }
  if (flags & Flag.headerCrc) await input.take(2);
}

/** Steps the inflater by hand, because a pipeline discards what it has buffered when the input is cut short. */
async function* inflate(input: CompressedInput): AsyncGenerator<Uint8Array> {
  const inflated: Uint8Array[] = [];
  const inflater = zlib.createInflateRaw({ chunkSize: OUTPUT_CHUNK_BYTES }).on('data', (chunk) => inflated.push(chunk));
  try {
    // The inflater leaves input over only at the end of its stream, after which there is always a trailer.
    for (let isOver = false; !isOver; ) {
      const step = (await input.expect(1)).subarray(0, STEP_BYTES);
      const before = inflater.bytesWritten;
      const failure = await new Promise<unknown>((resolve) => {
        inflater.removeAllListeners('error').on('error', resolve).write(step, resolve);
      });
      while (inflater.read() !== null);
      yield* inflated.splice(0);
      if (failure) throw input.damage(`does not inflate (${reason(failure)})`);
      input.advance(inflater.bytesWritten - before);
      isOver = inflater.bytesWritten - before < step.length;
    }
  } finally {
    inflater.destroy();
  }
}

export async function* decodeGzip(input: CompressedInput): AsyncGenerator<Uint8Array> {
  await skipHeader(input);
  let [crc, size] = [0, 0];
  for await (const chunk of inflate(input)) {
    crc = crc32(chunk, crc);
    size = (size + chunk.length) >>> 0;
    yield chunk;
  }
  const trailer = await input.take(8);
  if (trailer.readUInt32LE(0) !== crc || trailer.readUInt32LE(4) !== size) throw input.damage('fails its checksum');
}
