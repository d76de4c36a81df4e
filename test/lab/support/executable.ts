import { join } from 'node:path';
import { output, ROOT } from '../../support/run.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { SET_UP_MS } from './cache.ts';

/** Packages the built checkout, into a folder that every user can read, and gives the executable's path. */
export async function executableFor(target: string) {
  const folder = join(scratchFolder(), 'release');
  const env = { ...process.env, DEVCAP_RELEASE_FOLDER: folder };
  const args = ['exec', '--', 'tsx', 'scripts/package.ts', target];
  const path = (await output('npm', args, { cwd: ROOT, env, timeout: SET_UP_MS })).trim();
  await output('chmod', ['a+rx', join(folder, '..')]);
  return path;
}
