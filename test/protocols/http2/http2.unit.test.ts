import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { openTrace } from '../../../src/library/index.ts';
import { type Header, HeaderDecoder } from '../../../src/protocols/http2/hpack.ts';
import { stream } from '../kit/application-samples.ts';
import { hex, pcap } from '../kit/craft.ts';
import { decode, occurrences } from '../kit/decode.ts';
import {
  compressor,
  DATA,
  END_HEADERS,
  failedCall,
  frame,
  HEADERS,
  PORT,
  PREFACE,
  request,
  segments,
} from './frames.ts';

describe('HPACK', () => {
  const text = fc.string({ unit: 'binary-ascii', maxLength: 40 });
  const header = fc.tuple(
    fc.oneof(fc.constantFrom(':path', 'cookie', 'x-a'), fc.stringMatching(/^x-[a-z]{1,9}$/)),
    fc.oneof(
      fc.constantFrom('', '/', 'b'),
      text,
      fc.string({ unit: fc.nat(255).map((byte) => String.fromCharCode(byte)) }),
    ),
  );

  it('reads what another implementation compresses, however the blocks are cut', () =>
    fc.assert(
      fc.property(fc.array(fc.tuple(fc.array(header, { minLength: 1 }), fc.nat())), (blocks) => {
        const [compress, decoder] = [compressor(256), new HeaderDecoder()];
        for (const [headers, cut] of blocks) {
          const bytes = compress(headers);
          const list: Header[] = [];
          const rest = decoder.decode(bytes, 0, cut % bytes.length, list);
          expect(decoder.decode(bytes, rest, bytes.length, list)).toBe(bytes.length);
          expect(list.map(({ name, value }) => [name, value])).toEqual(headers);
        }
      }),
    ));

  it.each([
    ['index 0', '80'],
    ['an endless number', 'ff ffffffffff 01'],
    ['the end mark in a string', '04 84 ffffffff'],
    ['padding of zeros', '04 81 00'],
    ['a byte of padding', '04 82 07 ff'],
  ])('refuses %s', (_, bytes) => {
    const [decoder, list] = [new HeaderDecoder(), []];
    decoder.decode(hex(bytes), 0, hex(bytes).length, list);
    expect([decoder.hasFailed, list]).toEqual([true, []]);
  });
});

it('gives the same values wherever TCP cuts the frames', async () => {
  const { sent, received } = failedCall();
  for (const size of [1, 2, 7, 10, 33, 1000]) {
    const trace = pcap(stream(PORT, ['>', PREFACE], ...segments(sent.subarray(PREFACE.length), size), ['<', received]));
    expect(
      await occurrences(
        trace,
        'http2.type http2.headers.path grpc.message_length grpc.status grpc.status_message http2.headers.weight_real',
      ),
    ).toEqual(['4,1,9,0,0,1,1,3', '/shop.Stock/Get?a=1', '5,0,4', '5', 'no pear', '16']);
  }
});

it('can be filtered by the names of values', async () => {
  const { sent, received } = failedCall();
  const trace = openTrace(pcap(stream(PORT, ['>', sent], ['<', received])));
  expect(
    await trace.count(
      'grpc.status == "NOT_FOUND" && http2.rst_stream.error == "CANCEL" && http2.request.full_uri contains "Stock"',
    ),
  ).toBe(1);
});

it("points a request at its response's first headers, in a second pass", async () => {
  const { sent, received } = failedCall();
  const trace = pcap(stream(PORT, ['>', sent], ['<', received.subarray(0, -14)], ['<', received.subarray(-14)]));
  expect(await openTrace(trace, { twoPass: true }).values('http2.response_in')).toEqual([2]);
});

it('names no header wrongly after a segment that the capture lacks', async () => {
  const compress = compressor();
  const [first, lost, third] = ['/a', '/b', '/b'].map((path, index) =>
    frame(HEADERS, END_HEADERS, 1 + 2 * index, compress(request(path))),
  );
  const body = frame(DATA, 0, 3, 'x'.repeat(100));
  const frames = stream(
    PORT,
    ['>', PREFACE, first],
    ['>', lost, body.subarray(0, 20)],
    ['>', body.subarray(20)],
    ['>', third],
  );
  const { rows, undecoded } = await decode(pcap(frames.toSpliced(1, 1)), ['http2.headers.path']);
  expect(rows.flat()).toEqual(['/a', '', '']);
  expect(Object.keys(undecoded)).toEqual([
    'HTTP/2 after bytes that were not captured',
    'HTTP/2 headers that repeat ones from before the trace',
  ]);
});

it('is decoded from the middle of a connection where the user names its port', async () => {
  const compress = compressor();
  compress(request('/a'));
  const trace = pcap(stream(PORT, ['>', frame(HEADERS, END_HEADERS, 3, compress(request('/b')))]));
  expect((await decode(trace, ['http2.header.name'])).rows).toEqual([['']]);
  const { rows } = await decode(trace, ['http2.header.name'], { rules: [`tcp.port==${PORT},http2`] });
  expect(rows).toEqual([[':method,:scheme,<unknown>,:path']]);
});
