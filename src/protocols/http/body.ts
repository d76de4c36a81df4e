// The body of an HTTP/1 message: its chunks, its compression, and the name of what it holds.
import type { ZlibOptions } from 'node:zlib';
import { nodeZlib } from '../../support/builtins.ts';
import { errorCode } from '../../support/errors.ts';
import { isWholeLine, lineEnd, nextLine } from './head.ts';

/** A body that would grow beyond this is not decompressed. */
export const MAX_DECOMPRESSED_BYTES = 64 << 20;

/** Takes a chunk whose size line runs from `start` to `data`. The last chunk has a size of 0. */
export type ChunkVisitor = (size: number, start: number, data: number) => void;

const HEX_DIGITS = Int8Array.from({ length: 256 }, (_, byte) =>
  '0123456789abcdef'.indexOf(String.fromCharCode(byte).toLowerCase()),
);

function chunkSize(bytes: Uint8Array, start: number, end: number): number {
  let size = 0;
  for (let at = start; at < end; at++) {
    const digit = HEX_DIGITS[bytes[at]];
    if (digit < 0) break;
    size = size * 16 + digit;
  }
  return size;
}

/**
 * Where a chunked body ends. If it goes on, this is negative: minus where its first unfinished chunk starts. As in
 * Wireshark, one line after the last chunk is enough.
 */
export function chunksEnd(bytes: Uint8Array, start: number, end: number, visit?: ChunkVisitor): number {
  for (let at = start; ; ) {
    const stop = lineEnd(bytes, at, end);
    if (!isWholeLine(bytes, stop, end)) return -at;
    const data = nextLine(bytes, stop, end);
    const size = chunkSize(bytes, at, stop);
    visit?.(size, at, data);
    if (size === 0) return trailerEnd(bytes, data, end) ?? -at;
    at = data + size + 2;
    if (at >= end) return -at;
  }
}

/** Whether the data of the first chunk is all before `end`. */
export function hasWholeChunk(bytes: Uint8Array, start: number, end: number): boolean {
  const stop = lineEnd(bytes, start, end);
  return isWholeLine(bytes, stop, end) && nextLine(bytes, stop, end) + chunkSize(bytes, start, stop) <= end;
}

function trailerEnd(bytes: Uint8Array, start: number, end: number): number | undefined {
  for (let at = start; ; ) {
    const stop = lineEnd(bytes, at, end);
    if (!isWholeLine(bytes, stop, end)) return at === start ? undefined : at;
    if (stop === at) return nextLine(bytes, stop, end);
    at = nextLine(bytes, stop, end);
  }
}

export function joinChunks(bytes: Uint8Array, start: number, end: number): Uint8Array {
  const pieces: Uint8Array[] = [];
  chunksEnd(bytes, start, end, (size, _, data) => pieces.push(bytes.subarray(data, Math.min(data + size, end))));
  return Buffer.concat(pieces);
}

type Decompressor = 'unzipSync' | 'inflateRawSync' | 'brotliDecompressSync' | 'zstdDecompressSync';
/** Node has zstd from version 22.15. */
type Zlib = Partial<Record<Decompressor, (data: Uint8Array, options: ZlibOptions) => Uint8Array>>;

/** Servers send "deflate" with zlib's header and without. */
const INFLATERS: readonly Decompressor[] = ['unzipSync', 'inflateRawSync'];

const DECOMPRESSORS = new Map<string, readonly Decompressor[]>([
  ['gzip', INFLATERS],
  ['x-gzip', INFLATERS],
  ['deflate', INFLATERS],
  ['x-deflate', INFLATERS],
  ['br', ['brotliDecompressSync']],
  ['zstd', ['zstdDecompressSync']],
]);

/** A body without its content coding, as far as it goes. Nothing if the coding is unknown or the data is bad. */
export function decompress(data: Uint8Array, coding: string, tooLarge: () => void): Uint8Array | undefined {
  if (coding === 'identity') return data;
  const zlib = nodeZlib();
  for (const decompressor of DECOMPRESSORS.get(coding) ?? []) {
    try {
      const finishFlush = decompressor === 'brotliDecompressSync' ? undefined : zlib.constants.Z_SYNC_FLUSH;
      const plain = (zlib as Zlib)[decompressor]?.(data, { maxOutputLength: MAX_DECOMPRESSED_BYTES, finishFlush });
      if (plain && (plain.length > 0 || decompressor === 'unzipSync')) return plain;
    } catch (error) {
      if (errorCode(error) === 'ERR_BUFFER_TOO_LARGE') tooLarge();
    }
  }
  return undefined;
}

const MEDIA_PROTOCOLS: readonly (readonly [type: RegExp, protocol: string])[] = [
  [/^(text\/(html|plain|css|javascript|richtext|x-vcard)|application\/x-javascript)$/, 'data-text-lines'],
  [/^application\/(.+\+)?json(-rpc)?$/, 'json'],
  [/^(text|application|image)\/(.+\+)?xml$/, 'xml'],
  [/^application\/x-www-form-urlencoded$/, 'urlencoded-form'],
  [/^multipart\//, 'mime_multipart'],
  [/^application\/ocsp-(request|response)$/, 'ocsp'],
  [/^image\/png$/, 'png'],
  [/^image\/gif$/, 'image-gif'],
  [/^image\/jpe?g$/, 'image-jfif'],
];

export const mediaProtocols = (): string[] => ['media', ...MEDIA_PROTOCOLS.map(([, protocol]) => protocol)];

/** The protocol as which Wireshark shows a body of this type, if it has one. */
export function mediaProtocol(contentType: string): string | undefined {
  const type = contentType.split(';', 1)[0].trim().toLowerCase();
  return MEDIA_PROTOCOLS.find(([pattern]) => pattern.test(type))?.[1];
}
