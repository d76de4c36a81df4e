// `npm install -g git+…` builds in a temporary clone, by way of a second npm that inherits `-g`. That one replaces
// the folder being installed, dependencies and all, by a link to the clone, which is then deleted. This undoes it.
import { cpSync, existsSync, lstatSync, mkdirSync, realpathSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { packagePath } from '../src/support/package.ts';

const RUNTIME_PACKAGES = ['@xterm', 'koffi', '@koromix', 're2js'];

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
  for (const name of RUNTIME_PACKAGES) {
    const source = packagePath('node_modules', name);
    if (existsSync(source)) cpSync(source, join(installed, 'node_modules', name), { recursive: true });
  }
}
