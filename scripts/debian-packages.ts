import { spawnSync } from 'node:child_process';

function isInstalled(name: string): boolean {
  const { stdout } = spawnSync('dpkg-query', ['--status', name], {
    encoding: 'utf8',
  });
  return stdout?.includes('Status: install ok installed') === true;
}

function aptGet(...args: string[]): boolean {
  const asRoot = process.getuid?.() === 0 ? [] : ['sudo', '--non-interactive'];
  const [program, ...rest] = [...asRoot, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', ...args];
  return spawnSync(program, rest, { stdio: ['ignore', 'ignore', 'inherit'] }).status === 0;
}

/** Installs the packages that are missing, where this user can, and says so where not. */
export function installPackages(names: readonly string[]): void {
  const missing = names.filter((name) => !isInstalled(name));
  if (missing.length === 0) return;
  console.log(`Installing ${missing.join(' ')}`);
  aptGet('update');
  if (aptGet('install', '-y', '--no-install-recommends', ...missing)) return;
  console.log('They could not be installed, which needs apt-get and root. Tests that need them are skipped.');
}
