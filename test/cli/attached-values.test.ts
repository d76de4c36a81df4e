import { expect, it } from 'vitest';
import { detachValues } from '../../src/cli/tshark-flags.ts';
import { DEVCAP, output } from '../support/run.ts';

it.each([
  ['-Tfields -eip.src -w-', '-T fields -e ip.src -w -'],
  ['-qTjson -qT json', '-qT json -qT json'],
  ['-Eheader=y -T=json', '-E header=y -T=json'],
  ['--stty -echo -e -Tx --count -Tx', '--stty -echo -e -Tx --count -T x'],
  ['-T json -- grep -ex', '-T json -- grep -ex'],
  ['-q test -w', '-q test -w'],
])('%s is read as %s', (given, read) => {
  const flags = Object.fromEntries(['T', 'e', 'E', 'w', 'stty'].map((name) => [name, { nargs: 1 }]));
  expect(detachValues(given.split(' '), flags)).toEqual(read.split(' '));
});

it("knows each command's own flags", async () => {
  const args = 'capture tty-emu --stty -echo --speed 0 -qc1 -Tfields -Eseparator=x -etty.cols -etty.rows'.split(' ');
  expect(await output(DEVCAP, args)).toBe('80x24\n');
});
