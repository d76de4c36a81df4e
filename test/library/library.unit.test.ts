import { readdirSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, it, vi } from 'vitest';
import { compileFilter, FaultError, openTrace, UsageError } from '../../src/library/index.ts';
import { scratchFile } from '../support/scratch.ts';
import { file, le, udpFrame, udpTrace } from '../support/trace-bytes.ts';

const bytes = udpTrace(7, 6, 7);
const path = scratchFile('trace', bytes);
const trace = openTrace(path);

it('counts, from a path, a URL, bytes or several', async () => {
  const filter = compileFilter('udp.port == 7');
  const url = pathToFileURL(path);
  const sources = [path, url, url.href, bytes, Uint8Array.from(bytes).buffer, [path, bytes]];
  expect(await Promise.all(sources.map((source) => openTrace(source).count(filter)))).toEqual([2, 2, 2, 2, 2, 4]);
});

it.each([[undefined], [[]], [[path, undefined]], [Promise.resolve(bytes)]])(
  'refuses %s, lest it pass for an empty trace',
  (source) => expect(() => openTrace(source as never)).toThrow(UsageError),
);

it('gives each type of field in its own form', async () => {
  const [, frame] = await trace.select();
  expect(frame).toMatchObject({ number: 2, time: 1_700_000_001_000_000_000n, length: 44, protocol: 'UDP' });
  const names = ['udp.dstport', 'ip.src', 'ip.flags.df', 'udp.payload', 'frame.time_delta', 'tcp.port'];
  const values = [6, '192.0.2.1', true, Uint8Array.of(0x68, 0x69), 1_000_000_000n, undefined];
  expect(names.map((name) => frame.get(name))).toEqual(values);
  expect([frame.has('udp'), frame.has('tcp'), frame.all('udp.port')]).toEqual([true, false, [40_000, 6]]);
  expect([frame.text('ip.id'), frame.label('eth.type')]).toEqual(['0x002a', 'IPv4']);
  expect(() => frame.get('udp.prot')).toThrow(UsageError);
});

it('gives values, rows, the first frame and the rules that fail', async () => {
  expect(await trace.values('udp.dstport')).toEqual([7, 6, 7]);
  expect(await trace.rows(['frame.number', 'udp.port'], 'udp.port == 6')).toEqual([['2', '40000,6']]);
  expect([(await trace.first('udp.port == 6'))?.number, await trace.first('tcp')]).toEqual([2, undefined]);
  expect(await trace.check('a: some udp\nb: none udp.port == 6')).toMatchObject([
    { name: 'b', frames: [{ number: 2 }] },
  ]);
});

it('keeps frames valid while it reads on', async () => {
  const records = Array.from({ length: 1000 }, (_, index) => le.pcapRecord(udpFrame(9, `${index}`.padEnd(1000))));
  const payloads = await openTrace(file(le.pcapHeader(), ...records)).values('udp.payload');
  expect(payloads.map((payload) => Number(Buffer.from(payload as Uint8Array).toString()))).toEqual([...records.keys()]);
});

it('refuses a field that was not asked for, lest it pass for absent', async () => {
  const options = { fields: ['ip.src'] };
  for (const frame of [await trace.first('udp', options), ...(await trace.select('udp', options))]) {
    expect(() => frame?.has('ip.dst')).toThrow(/add it to "fields"/);
  }
});

it('takes macros and a reference frame', async () => {
  const options = { macros: { same: '$1 == $udp.dstport' }, referenceFrame: 3 };
  expect(await openTrace(bytes, options).values('frame.number', '$same(udp.dstport)')).toEqual([1, 3]);
});

it('gives the whole frames of a cut file, then throws', async () => {
  const numbers: number[] = [];
  const read = async () => {
    for await (const frame of openTrace(bytes.subarray(0, -1)).frames()) numbers.push(frame.number);
  };
  await expect(read()).rejects.toThrow(FaultError);
  expect(numbers).toEqual([1, 2]);
});

it('warns of frames that it could not decode', async () => {
  const onWarning = vi.fn();
  await openTrace(file(le.pcapHeader(undefined, 105), le.pcapRecord('a')), { onWarning }).count('udp');
  expect(onWarning).toHaveBeenCalledExactlyOnceWith(expect.stringMatching(/not decoded/));
});

it('closes the file when a loop is left early', async () => {
  const before = readdirSync('/proc/self/fd').length;
  await trace.first();
  expect(readdirSync('/proc/self/fd')).toHaveLength(before);
});
