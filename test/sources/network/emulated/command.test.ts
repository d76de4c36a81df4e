import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { emulatedTrace } from '../../../support/emulated-pair.ts';
import { devcap } from '../../../support/run.ts';

const bytesOf = async (...args: Parameters<typeof emulatedTrace>) => readFileSync(await emulatedTrace(...args));

test('a seed and a start time fix every byte', async () => {
  const [first, again, other] = await Promise.all([7, 7, 8].map((seed) => bytesOf(3000, '--loss 5', seed)));
  expect(first.equals(again)).toBe(true);
  expect(first.equals(other)).toBe(false);
});

test('the speed changes no byte', async () => {
  const at = (speed: string) =>
    devcap('capture', 'veth-emu', '--seed', '3', '--start-time', '0', '--speed', speed, '-c', '300', '-w', '-');
  const [fast, paced] = await Promise.all([at('0'), at('50')]);
  expect(fast.bytes.length).toBeGreaterThan(20_000);
  expect(paced.bytes.equals(fast.bytes)).toBe(true);
});

test.each([
  [['--loss', '101'], /--loss.*100/],
  [['--scenario', 'htp'], /http/],
  [['-f', 'prot 53'], /bad capture filter/],
])('%j is refused', async (args, message) => {
  const { code, stderr } = await devcap('capture', 'veth-emu', ...args);
  expect([code, stderr]).toEqual([2, expect.stringMatching(message)]);
});
