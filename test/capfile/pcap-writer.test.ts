// Files from a writer that shares neither code nor author with the reader and its other tests.
import fc from 'fast-check';
import { createPcapWriter } from 'pcap-writer';
import { expect, it } from 'vitest';
import { devcapFields } from '../support/run.ts';
import { scratchPath } from '../support/scratch.ts';
import { readFrames, START_SECONDS, udpFrame } from '../support/trace-bytes.ts';

/** The package finds microseconds in floating point, which is exact only for 64ths of a second. */
const TICK_MICROSECONDS = 15_625;

async function written(linkType: number, packets: [data: Uint8Array, tick: number][]) {
  const path = scratchPath('trace.pcap');
  const writer = createPcapWriter(path, 65_535, linkType);
  for (const [data, tick] of packets)
    writer.writePacket(Buffer.from(data), START_SECONDS * 1e6 + tick * TICK_MICROSECONDS);
  await new Promise((resolve) => writer.close(resolve));
  return path;
}

it('reads the bytes, times and link type that pcap-writer wrote', async () => {
  const packets = fc.array(fc.tuple(fc.uint8Array({ maxLength: 2000, size: 'max' }), fc.nat(1e6)));
  const property = fc.asyncProperty(fc.constantFrom(1, 101, 113, 252), packets, async (linkType, sent) => {
    const { frames, fault } = await readFrames(await written(linkType, sent));
    expect(fault).toBeUndefined();
    expect(
      frames.map(({ data, time, length, interface: link }) => [data.toString('hex'), time, length, link.linkType]),
    ).toEqual(
      sent.map(([data, tick]) => [
        Buffer.from(data).toString('hex'),
        BigInt(START_SECONDS * 1e6 + tick * TICK_MICROSECONDS) * 1000n,
        data.length,
        linkType,
      ]),
    );
  });
  await fc.assert(property, { numRuns: 30 });
});

it('filters such a file', async () => {
  const trace = await written(
    1,
    [7, 9, 7].map((port, index) => [udpFrame(port), 16 * index]),
  );
  expect(await devcapFields(trace, ['frame.time_relative'], 'udp.port == 7')).toEqual([
    ['0.000000000'],
    ['0.500000000'],
  ]);
});
