import fc from 'fast-check';
import { expect, it } from 'vitest';
import { ChunkBuffer } from '../../src/capfile/chunk-buffer.ts';
import { createEncoder } from '../../src/capfile/encoder.ts';
import { FORMAT_NAMES } from '../../src/capfile/format.ts';
import { Frame } from '../../src/capfile/frame.ts';
import { batchOf } from '../support/frame-batch.ts';

const DEVICE = { linkType: 1 };
// These bytes often make a NaN, which a copy by doubles could alter.
const contents = fc.array(fc.constantFrom(0xff, 0x7f, 0xf4, 0x01, 0), { maxLength: 300, size: 'max' });
const frames = fc.record({
  bytes: contents.map((bytes) => Uint8Array.from(bytes)),
  seconds: fc.integer({ min: 2 ** 31 - 5, max: 2 ** 31 + 5 }),
  nanoseconds: fc.nat(999_999_999),
  length: fc.nat(70_000),
  type: fc.nat(4),
  gap: fc.nat(20),
});

it.each(FORMAT_NAMES)('encodes a batch as it does its frames, in %s', (format) => {
  const property = fc.property(fc.array(frames, { minLength: 1 }), (rows) => {
    const batch = batchOf(rows);
    const buffers = [new ChunkBuffer(), new ChunkBuffer()];
    const [together, singly] = buffers.map((buffer) => createEncoder(format, buffer));
    together.batch(DEVICE, batch);
    batch.forEach(DEVICE, new Frame(), (frame) => singly.frame(frame));
    const [actual, expected] = buffers.map((buffer) => [
      buffer.bytes.toString('hex', 0, buffer.length),
      [...buffer.chunk.ends],
    ]);
    expect(actual).toEqual(expected);
  });
  fc.assert(property);
});

it.each([13, 1000, 20_000, 1 << 20])('gives frames on loan in their places, to writes that take %i bytes', (most) => {
  const batch = batchOf(
    [60, 17_000, 17_001, 300, 18_000].map((length) => ({ bytes: Buffer.alloc(length, `${length}`) })),
  );
  const [copied, lent] = [false, true].map((takesLoans) => new ChunkBuffer(takesLoans));
  for (const buffer of [copied, lent]) createEncoder('pcap', buffer).batch(DEVICE, batch);
  const written = Buffer.alloc(lent.length);
  for (let at = 0; at < lent.length; ) at += Buffer.concat(lent.pieces(at, most)).copy(written, at, 0, most);
  expect([lent.hasLoans, written.equals(copied.chunk.bytes)]).toEqual([true, true]);
});
