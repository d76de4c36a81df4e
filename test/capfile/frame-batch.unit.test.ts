import fc from 'fast-check';
import { expect, it } from 'vitest';
import { ChunkBuffer } from '../../src/capfile/chunk-buffer.ts';
import { createEncoder } from '../../src/capfile/encoder.ts';
import { FORMAT_NAMES } from '../../src/capfile/format.ts';
import { Frame } from '../../src/capfile/frame.ts';
import { FrameBatch } from '../../src/capfile/frame-batch.ts';

const DEVICE = { linkType: 1 };
// These bytes often make a NaN, which a copy by doubles could alter.
const memories = fc.array(fc.constantFrom(0xff, 0x7f, 0xf4, 0x01, 0), { minLength: 400, maxLength: 400 });
const frames = fc.record({
  seconds: fc.integer({ min: 1_700_000_000, max: 1_700_000_009 }),
  nanoseconds: fc.nat(999_999_999),
  starts: fc.nat(90),
  capturedLengths: fc.nat(300),
  lengths: fc.nat(70_000),
  directions: fc.integer({ min: 1, max: 2 }),
});

it.each(FORMAT_NAMES)('encodes a batch as it does its frames, in %s', (format) => {
  const property = fc.property(memories, fc.array(frames, { minLength: 1 }), (memory, rows) => {
    const batch = new FrameBatch(Uint8Array.from(memory));
    for (const row of rows) {
      for (const [column, value] of Object.entries(row)) batch[column][batch.count] = value;
      batch.count++;
      batch.capturedBytes += row.capturedLengths;
    }
    const buffers = [new ChunkBuffer(), new ChunkBuffer()];
    const [together, singly] = buffers.map((buffer) => createEncoder(format, buffer));
    together.batch(DEVICE, batch);
    const frame = new Frame();
    for (const index of rows.keys()) {
      batch.load(index, DEVICE, frame);
      singly.frame(frame);
    }
    const [actual, expected] = buffers.map((buffer) => [
      buffer.bytes.toString('hex', 0, buffer.length),
      [...buffer.chunk.ends],
    ]);
    expect(actual).toEqual(expected);
  });
  fc.assert(property);
});
