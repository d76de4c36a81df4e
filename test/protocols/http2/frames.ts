// Builds HTTP/2's frames. hpack.js, which devcap does not use, compresses their headers.
import hpack from 'hpack.js';
import type { Turn } from '../kit/application-samples.ts';
import { join, u16, u32 } from '../kit/craft.ts';

type Bytes = Parameters<typeof join>[number];

export const PREFACE = 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n';
export const [DATA, HEADERS] = [0, 1];
const [RESET, SETTINGS, CONTINUATION] = [3, 4, 9];
export const [END_STREAM, END_HEADERS] = [1, 4];

export function frame(type: number, flags: number, stream: number, ...parts: Bytes[]) {
  const payload = join(...parts);
  return join([payload.length >> 16], u16(payload.length), [type, flags], u32(stream), payload);
}

/** Gives a function that compresses one end's header blocks, with a table of this size. */
export function compressor(maxSize = 4096) {
  const encoder = hpack.compressor.create({ table: { maxSize } });
  return (headers: Record<string, string> | [string, string][]): Buffer => {
    const list = Array.isArray(headers) ? headers : Object.entries(headers);
    encoder.write(list.map(([name, value]) => ({ name, value })));
    return encoder.read();
  };
}

export const request = (path: string, more = {}) => ({
  ':method': 'POST',
  ':scheme': 'http',
  ':authority': 'a.test',
  ':path': path,
  ...more,
});

const GRPC = { 'content-type': 'application/grpc' };
const message = (text: string) => join([0], u32(text.length), text);

/** A gRPC call that fails, with a header block and a message that each span two frames. */
export function failedCall() {
  const [client, server] = [compressor(), compressor()];
  const block = client(request('/shop.Stock/Get?a=1', GRPC));
  const messages = join(message('apple'), message(''), message('pear'));
  return {
    sent: join(
      PREFACE,
      frame(SETTINGS, 0, 0, u16(4), u32(1000)),
      frame(HEADERS, 0x28, 1, [2], u32(0), [15], block.subarray(0, 16), [0, 0]),
      frame(CONTINUATION, END_HEADERS, 1, block.subarray(16)),
      frame(DATA, 0, 1, messages.subarray(0, 18)),
      frame(DATA, END_STREAM, 1, messages.subarray(18)),
    ),
    received: join(
      frame(HEADERS, END_HEADERS, 1, server({ ':status': '200', ...GRPC })),
      frame(HEADERS, END_HEADERS | END_STREAM, 1, server({ 'grpc-status': '5', 'grpc-message': 'no%20pear' })),
      frame(RESET, 0, 1, u32(8)),
    ),
  };
}

export const PORT = 50_051;

/** What a client sends, in segments of this size. */
export const segments = (bytes: Buffer, size: number) =>
  Array.from(
    { length: Math.ceil(bytes.length / size) },
    (_, index): Turn => ['>', bytes.subarray(index * size, (index + 1) * size)],
  );
