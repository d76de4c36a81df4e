import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

let root: string | undefined;

/** The path of a file that ships with devcap, whether this code runs from `src/` or from a bundle in `dist/`. */
export function packagePath(...parts: string[]): string {
  if (root === undefined) {
    // In the CommonJS bundle this is a path.
    const here = import.meta.url;
    root = dirname(here.startsWith('file:') ? fileURLToPath(here) : here);
    while (!existsSync(join(root, 'package.json')) && dirname(root) !== root) root = dirname(root);
  }
  return join(root, ...parts);
}

export function packageVersion(): string {
  return (JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as { version: string }).version;
}
