import { expect, it } from 'vitest';
import { devcap } from '../support/run.ts';
import { scratchFile } from '../support/scratch.ts';
import { SAMPLE, selected } from './sample.ts';

it.each([
  [`udp.port${' + udp.port'.repeat(40)} == 1`, 'arithmetic on repeated'],
  [
    String.raw`frame.number == 1 && frame matches r"(?s)(.*)*\1\1(?!)"`,
    'the regular expression backtracks without end',
  ],
])('gives up on a frame, goes on, and fails a check: %s', async (filter, cause) => {
  const trace = scratchFile('sample.pcapng', SAMPLE);
  const run = await devcap('filter', '-r', trace, '-Y', `(${filter}) || arp`, '--count');
  expect(run.stderr).toMatch(new RegExp(`could not be tested, since ${cause}.*the first is frame 1`));
  expect([run.code, run.stdout]).toEqual([0, `${selected('arp').length}\n`]);
  const check = await devcap('check', scratchFile('limit.rules', `never: none ${filter}\n`), trace);
  expect([check.code, check.stdout]).toEqual([1, expect.stringContaining('frame 1 could not be tested')]);
});
