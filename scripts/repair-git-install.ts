// `npm install -g git+…` builds in a temporary clone, by way of a second npm that inherits `-g`. That one replaces
// the folder being installed, dependencies and all, by a link to the clone, which is then deleted. This undoes it:
// without it, that install succeeds and leaves a devcap that does not run.
import { cpSync, existsSync, lstatSync, mkdirSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { packagePath } from '../src/support/package.ts';

/** The folders of the packages that devcap needs as it runs. */
function runtimePackages(): string[] {
  const lock: { packages: Record<string, { dev?: boolean }> } = JSON.parse(
    readFileSync(packagePath('package-lock.json'), 'utf8'),
  );
  return Object.entries(lock.packages).flatMap(([folder, { dev }]) => (folder === '' || dev ? [] : folder));
}

const { npm_config_global: isGlobal, npm_config_global_prefix: prefix = '' } = process.env;
const installed = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', 'devcap');
const isTemporaryClone = isGlobal === 'true' && basename(packagePath()).startsWith('git-clone');

if (
  isTemporaryClone &&
  lstatSync(installed, { throwIfNoEntry: false })?.isSymbolicLink() &&
  realpathSync(installed) === packagePath()
) {
  rmSync(installed);
  mkdirSync(installed);
  for (const folder of runtimePackages().filter((each) => existsSync(packagePath(each)))) {
    cpSync(packagePath(folder), join(installed, folder), { recursive: true });
  }
}
