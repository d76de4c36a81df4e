import { expect, it } from 'vitest';
import { scratchPath } from '../support/scratch.ts';
import { UserTerminal } from '../support/user-terminal.ts';

it.each([
  [`-w ${scratchPath()}`, true],
  [`-w - > ${scratchPath()}`, true],
  ['-w - | $DEVCAP filter -r -', false],
  ['| cat', false],
  ['', false],
])('a status line is drawn only where no output shares it: case %#', async (output, isDrawn) => {
  const terminal = await UserTerminal.open();
  await terminal.enter(`$DEVCAP capture mouse-emu --duration 1.2 ${output}; echo status=$?`, 'status=0');
  expect(/\d frames captured, 0 dropped, [\d.]+ MB/.test(terminal.shown)).toBe(isDrawn);
});
