// devcap as a user gets it: packed or cloned, and installed by npm.
import { cpSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { output, ROOT } from './run.ts';
import { scratchFolder } from './scratch.ts';

export const SLOW = 600_000;

// npm passes its own settings to the scripts that it runs, and this one must be a user's own npm.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(registry|cache|proxy|https_proxy))/.test(name)),
);
export const npm = (cwd: string, ...args: string[]) =>
  output('npm', [...args, '--prefer-offline'], { cwd, env, timeout: SLOW });

/** A repository of the files as they are now, so that building in it does not disturb the other tests. */
export async function repository() {
  const folder = scratchFolder();
  for (const name of readdirSync(ROOT).filter((each) => !['.git', 'dist', 'node_modules', 'release'].includes(each))) {
    cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  }
  await output(
    'sh',
    ['-ec', 'git init -q; git add .; git -c user.name=test -c user.email=test@example.com commit -qm test'],
    { cwd: folder },
  );
  return folder;
}

export async function tarball() {
  const folder = await repository();
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  return join(folder, (await npm(folder, 'pack', '--silent')).trim());
}
