// Debian packages that tests run but must not install, because installing them would start a service.
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { output } from './run.ts';

const CACHE = process.env.DEVCAP_TEST_CACHE ?? join(homedir(), '.cache/devcap-test');

async function download(packages: string[], cwd: string) {
  const get = () => output('apt-get', ['-qq', 'download', ...packages], { cwd });
  // A fresh machine has no lists of packages, and an old one names versions that have gone.
  await get().catch(() => output('apt-get', ['-qq', 'update']).then(get));
}

/**
 * A folder that holds the packages' files as `/` would. It is kept for later runs. Dependencies are not followed: name
 * them here, or in debian-packages.txt. A test that calls this needs `apt-get` and `dpkg-deb`.
 */
export async function unpacked(...packages: string[]) {
  const root = join(CACHE, packages.join('+'));
  if (existsSync(root)) return root;
  mkdirSync(CACHE, { recursive: true });
  const work = mkdtempSync(join(CACHE, 'unpacking-'));
  try {
    await download(packages, work);
    for (const file of readdirSync(work)) await output('dpkg-deb', ['--extract', file, 'root'], { cwd: work });
    renameSync(join(work, 'root'), root);
  } catch (error) {
    // Another test file may have got there first.
    if (!existsSync(root)) throw error;
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
  return root;
}
