import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { allFields } from '../../src/dissection/catalogue.ts';
import { emulatedTrace } from '../support/emulated-pair.ts';
import { CARRIED_SAMPLES } from './kit/carried-samples.ts';
import { type Captured, ethIp, join, pcap, udp } from './kit/craft.ts';
import { decode } from './kit/decode.ts';
import { SAMPLES } from './kit/samples.ts';
import { EXPORTED_PDU, SERIAL_SAMPLES } from './kit/serial-samples.ts';
import { conversation, FINDINGS, OPEN } from './tcp/conversations.ts';

const NAMES = allFields().map(({ name }) => name);
const request = join('POST / HTTP/1.1\r\nHost: example.com\r\nContent-Length: 10\r\n\r\n0123456789');
const datagram = udp(40_000, 123, Buffer.alloc(48, 0x23));

const TRACES: { frames: Captured[]; linkType?: number }[] = [
  ...SAMPLES.map(({ bytes, linkType }) => ({ frames: [{ bytes }, { bytes }], linkType })),
  ...Object.values(CARRIED_SAMPLES),
  ...SERIAL_SAMPLES.map((frames) => ({ frames, linkType: EXPORTED_PDU })),
  ...FINDINGS.map(([script]) => ({ frames: conversation(script) })),
  { frames: conversation(`${OPEN} | >A s1+20 | >A s21+40 | >FA s61+8`, { port: 80, stream: request }) },
  {
    frames: [
      ethIp(17, datagram.subarray(0, 24), { fragment: 0x2000 }),
      ethIp(17, datagram.subarray(24), { fragment: 3 }),
    ].map((bytes) => ({ bytes })),
  },
];

/** One of the traces, with bytes overwritten and frames cut short. */
const damagedTrace = fc
  .record({
    trace: fc.constantFrom(...TRACES),
    edits: fc.array(fc.record({ frame: fc.nat(), at: fc.nat(), byte: fc.nat(255), cuts: fc.nat(4) }), { maxLength: 6 }),
  })
  .map(({ trace, edits }) => {
    const frames = trace.frames.map((frame) => ({ ...frame, bytes: Buffer.from(frame.bytes) }));
    for (const { frame, at, byte, cuts } of edits) {
      const edited = frames[frame % frames.length];
      if (cuts === 0) edited.snaplen = at % edited.bytes.length;
      else edited.bytes[at % edited.bytes.length] = byte;
    }
    return pcap(frames, trace.linkType);
  });

it('reads every field and summary of damaged packets without fault', () =>
  fc.assert(
    fc.asyncProperty(damagedTrace, async (trace) => {
      const { rows, summaries } = await decode(trace, NAMES, { describes: true });
      expect([...rows.flat(), ...summaries].join()).not.toMatch(/undefined|NaN/);
    }),
    { numRuns: Number(process.env.DEVCAP_TEST_RUNS ?? 150) },
  ));

/** Compares each field that `pick` chooses from those present, decoded alone, with the same among all the others. */
async function expectSameAlone(trace: Uint8Array, pick = (present: number[]) => present) {
  const { rows } = await decode(trace, NAMES, { describes: true });
  for (const index of pick([...NAMES.keys()].filter((index) => rows.some((row) => row[index] !== '')))) {
    const alone = await decode(trace, [NAMES[index]]);
    expect([NAMES[index], alone.rows.flat()]).toEqual([NAMES[index], rows.map((row) => row[index])]);
  }
}

it('gives every field the same values whichever other fields are wanted', async () => {
  await expectSameAlone(pcap(TRACES.flatMap(({ frames, linkType }) => (linkType ? [] : frames))));
  await expectSameAlone(readFileSync(await emulatedTrace(400, '--loss 5')));
});

it('does so for damaged packets too', () =>
  fc.assert(
    fc.asyncProperty(damagedTrace, fc.array(fc.nat(), { minLength: 6, maxLength: 6 }), (trace, picks) =>
      expectSameAlone(trace, (present) => [
        ...picks.map((pick) => present[pick % present.length]),
        picks[0] % NAMES.length,
      ]),
    ),
    { numRuns: Number(process.env.DEVCAP_TEST_RUNS ?? 80) },
  ));
