import { expect, it } from 'vitest';
import { withLabels } from '../../src/extcap/dialog-values.ts';

const SCHEMA = { command: { label: 'Command' }, host: { label: 'Hosts' }, pid: { label: 'Process' } };

it.each([
  ['name a host with --host [USER@]HOST', 'name a host with "Hosts"'],
  ['give -- COMMAND, --command, or --pid PID', 'give "Command", or "Process"'],
  ['give --pid, or its command after --', 'give "Process", or "Command"'],
  ['--pid must be a number, not "--host"', '"Process" must be a number, not "--host"'],
  ['--other failed; run devcap capture x --pid 1', '--other failed; run devcap capture x --pid 1'],
])('rewords %s', (message, reworded) => {
  expect(withLabels(message, SCHEMA)).toBe(reworded);
});
