import { expect, it } from 'vitest';
import { scratchPath } from '../support/scratch.ts';
import { UserTerminal } from '../support/user-terminal.ts';

const STATUS_LINE = /\d frames captured, 0 dropped, [\d.]+ MB/;

it.each(['-w', '-w - >'])('a status line is drawn under %s FILE', async (output) => {
  const terminal = await UserTerminal.open();
  await terminal.enter(`$DEVCAP capture mouse-emu ${output} ${scratchPath()}`, ' MB');
  expect(terminal.shown).toMatch(STATUS_LINE);
});

// The capture lasts for two of the line's intervals.
it.each(['-w - | $DEVCAP filter -r -', '| cat', ''])('none is drawn where output shares it: %j', async (output) => {
  const terminal = await UserTerminal.open();
  await terminal.enter(`$DEVCAP capture mouse-emu --duration 1.2 ${output}; echo status=$?`, 'status=0');
  expect(terminal.shown).not.toMatch(STATUS_LINE);
});
