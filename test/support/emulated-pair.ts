import { DEVCAP, output } from './run.ts';
import { scratchPath } from './scratch.ts';

/** A repeatable trace from veth-emu. `options` are more flags, separated by spaces. */
export async function emulatedTrace(frames: number, options = '', seed = 1) {
  const path = scratchPath();
  const flags = `--seed ${seed} --start-time 1700000000 --speed 0 -c ${frames} ${options}`.trim().split(/ +/);
  await output(DEVCAP, ['capture', 'veth-emu', ...flags, '-w', path]);
  return path;
}
