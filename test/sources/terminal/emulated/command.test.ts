import { expect, it } from 'vitest';
import { lacks } from '../../../support/needs.ts';
import { devcap } from '../../../support/run.ts';
import { scratchFile } from '../../../support/scratch.ts';
import { tshark } from '../../../support/tshark.ts';
import { emulatedTerminal } from '../../../support/tty-trace.ts';

it.skipIf(lacks('tshark')).each([1, 99])('has nothing that tshark objects to, with seed %i', async (seed) => {
  const path = scratchFile('tty.pcapng', await emulatedTerminal(5000, { seed }));
  const sound = await tshark(
    '-r',
    path,
    '-Y',
    'tty.type && !_ws.malformed && !_ws.expert',
    '-T',
    'fields',
    '-e',
    'frame.number',
  );
  expect(sound.trim().split('\n')).toHaveLength(5000);
});

it.each([
  ['-ecko', '--stty: "-ecko" is not a setting of the emulated terminal; did you mean -echo?'],
  ['erase', '--stty: erase must be followed by a character, such as ^H, or undef'],
])('refuses --stty %s', async (words, message) => {
  expect(await devcap('capture', 'tty-emu', '--stty', words)).toMatchObject({
    code: 2,
    stderr: `devcap: ${message}\n`,
  });
});
