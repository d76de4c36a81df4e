import { expect, it } from 'vitest';
import { MAX_OPEN_STREAMS } from '../../../src/protocols/http2/session.ts';
import { stream } from '../kit/application-samples.ts';
import { join, pcap } from '../kit/craft.ts';
import { decode } from '../kit/decode.ts';
import { compressor, DATA, END_HEADERS, END_STREAM, frame, HEADERS, PORT, PREFACE, segments } from './frames.ts';

it.each([
  [
    'HTTP/2 headers that are damaged, cut short or too long',
    () => frame(HEADERS, END_HEADERS, 1, compressor()({ a: 'a'.repeat(4000) }), Buffer.alloc(300, 0xbe)),
  ],
  [
    `HTTP/2 with over ${MAX_OPEN_STREAMS} open streams`,
    () =>
      Buffer.concat(
        Array.from({ length: MAX_OPEN_STREAMS + 1 }, (_, index) => frame(HEADERS, END_HEADERS, 1 + 2 * index, [0x82])),
      ),
  ],
  [
    'HTTP/2 bodies beyond the reassembly limit',
    () =>
      join(
        frame(HEADERS, END_HEADERS, 1, [0x83]),
        ...Array(65).fill(frame(DATA, 0, 1, Buffer.alloc(1 << 20))),
        frame(DATA, END_STREAM, 1),
      ),
  ],
])('warns of %s', async (what, bytes) => {
  const { undecoded } = await decode(pcap(stream(PORT, ['>', PREFACE], ...segments(bytes(), 60_000))), [
    'http2.body.reassembled.length',
  ]);
  expect(undecoded).toEqual({ [what]: 1 });
});
