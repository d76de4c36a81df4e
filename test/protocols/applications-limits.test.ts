import { brotliCompressSync, constants } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openTrace } from '../../src/library/index.ts';
import { MAX_DECOMPRESSED_BYTES } from '../../src/protocols/http/body.ts';
import { SAMPLES, summaries } from './applications.ts';
import { encodedResponse } from './kit/application-samples.ts';
import { pcap } from './kit/craft.ts';

/** Ethernet, IPv4 and UDP. */
const PAYLOAD_OFFSET = 42;

test.each([
  [MAX_DECOMPRESSED_BYTES, 1],
  [MAX_DECOMPRESSED_BYTES + 1, 0],
])('a body that decompresses to %i bytes gives file data %i times', async (size, count) => {
  const body = brotliCompressSync(Buffer.alloc(size), { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } });
  expect(await openTrace(pcap(encodedResponse('br', body))).count('http.file_data')).toBe(count);
});

test('damaged and short messages never throw or hang', () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(0, 10, 13, 0xc0, 255))), {
    maxLength: 6,
  });
  fc.assert(
    fc.property(
      fc.constantFrom(...Object.values(SAMPLES)),
      damage,
      fc.option(fc.nat(320)),
      ({ frames }, changes, cut) => {
        const damaged = frames.map(({ bytes }) => ({
          bytes: Buffer.from(bytes),
          snaplen: cut === null ? undefined : PAYLOAD_OFFSET + cut,
        }));
        for (const [frame, offset, byte] of changes) {
          const { bytes } = damaged[frame % damaged.length];
          bytes[PAYLOAD_OFFSET + (offset % (bytes.length - PAYLOAD_OFFSET))] = byte;
        }
        expect(summaries(damaged)).toHaveLength(frames.length);
      },
    ),
    { numRuns: 400 },
  );
});
