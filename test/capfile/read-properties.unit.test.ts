import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { ChunkBuffer } from '../../src/capfile/chunk-buffer.ts';
import { createEncoder } from '../../src/capfile/encoder.ts';
import { FORMAT_NAMES } from '../../src/capfile/format.ts';
import { Frame } from '../../src/capfile/frame.ts';
import { TickClock } from '../../src/capfile/tick-clock.ts';
import { FaultError, openTrace } from '../../src/library/index.ts';
import { be, file, le, readFrames, udpFrame, udpTrace } from '../support/trace-bytes.ts';

const INTERFACES = [
  { linkType: 1, name: 'a' },
  { linkType: 252, name: 'b' },
];

const records = fc.array(
  fc.record({
    data: fc.uint8Array({ maxLength: 400, size: 'max' }).map(Buffer.from),
    uncaptured: fc.nat(2000),
    seconds: fc.integer({ min: 0, max: 2 ** 32 - 1 }),
    nanoseconds: fc.nat(999_999_999),
    flags: fc.nat(2),
    comments: fc.array(fc.string({ unit: 'grapheme' }), { maxLength: 2 }),
    interface: fc.constantFrom(...INTERFACES),
  }),
);

it.each(FORMAT_NAMES)('reads back what it wrote as %s', async (format) => {
  const property = fc.asyncProperty(records, fc.boolean(), async (written, zipped) => {
    const buffer = new ChunkBuffer();
    const encoder = createEncoder(format, buffer);
    encoder.begin([INTERFACES[0]]);
    const expected = written.map(({ data, uncaptured, ...rest }) => {
      const kept = format === 'pcapng' ? rest : { ...rest, flags: 0, comments: [], interface: { linkType: 1 } };
      const lengths = { capturedLength: data.length, length: data.length + uncaptured };
      encoder.frame(Object.assign(new Frame(), kept, lengths, { bytes: data }));
      const nanoseconds = rest.nanoseconds - (format === 'pcap' ? rest.nanoseconds % 1000 : 0);
      return { ...kept, ...lengths, nanoseconds, bytes: data };
    });
    const bytes = buffer.bytes.subarray(0, buffer.length);
    expect(await readFrames(zipped ? gzipSync(bytes) : bytes)).toMatchObject({ frames: expected, fault: undefined });
  });
  await fc.assert(property, { numRuns: 60 });
});

it('turns ticks of any resolution into the time that exact arithmetic gives', () => {
  const resolutions = fc.oneof(fc.nat(19), fc.integer({ min: 0x80, max: 0xbf }));
  const steps = fc.array(fc.oneof(fc.bigInt(-(2n ** 33n), 2n ** 33n), fc.bigInt(-(2n ** 53n), 2n ** 53n)));
  const property = fc.property(resolutions, fc.bigInt(0n, 2n ** 64n), steps, (resolution, first, moves) => {
    const perSecond = resolution < 0x80 ? 10n ** BigInt(resolution) : 2n ** BigInt(resolution - 0x80);
    const limit = perSecond < 2n ** 24n ? perSecond * 2n ** 40n : 2n ** 64n;
    const [clock, frame] = [new TickClock(resolution), new Frame()];
    for (const move of [0n, ...moves]) {
      const ticks = BigInt.asUintN(64, first + move) % limit;
      clock.stamp(frame, Number(ticks >> 32n), Number(ticks & 0xffffffffn));
      expect(frame.time).toBe((ticks * 1_000_000_000n) / perSecond);
    }
  });
  fc.assert(property, { numRuns: 500 });
});

const pcapng = file(
  ...[le, be].flatMap(({ section, iface, option, packet, block, u32, u64 }) => [
    section(option(1, 'comment')),
    iface(1, 0, option(2, 'eth0'), option(9, '\x09'), option(14, u64(1))),
    packet(udpFrame(53), { ticks: 1n << 60n, options: [option(1, 'note'), option(2, u32(1))] }),
    block(3, u32(44), udpFrame(123)),
    block(0xbad, u32(1), 'custom'),
  ]),
);
const SAMPLES = [pcapng, udpTrace(53, 67, 123, 4789)];

it.each(SAMPLES)('gives exactly the whole frames of a file that is cut anywhere: %#', async (bytes) => {
  const { texts } = await readFrames(bytes);
  let before = 0;
  for (let length = 0; length <= bytes.length; length++) {
    const cut = await readFrames(bytes.subarray(0, length));
    expect(cut.texts).toEqual(texts.slice(0, cut.texts.length));
    // A frame appears with its last byte, and only there is the file whole.
    if (cut.texts.length > before) expect(cut.fault).toBeUndefined();
    before = cut.texts.length;
  }
  expect(before).toBe(texts.length);
});

it('reads or refuses a mutated file, and does nothing else', async () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(0, 0x80, 0xff))), { minLength: 1 });
  const samples = fc.constantFrom(...SAMPLES, gzipSync(pcapng));
  const property = fc.asyncProperty(samples, edits, async (sample, changes) => {
    const bytes = Buffer.from(sample);
    for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
    const rows = openTrace(bytes, { onWarning: () => {} }).rows(['frame.time', 'frame.time_delta', '_ws.col.info']);
    await rows.catch((error) => expect(error).toBeInstanceOf(FaultError));
  });
  await fc.assert(property, { numRuns: 1000 });
});
