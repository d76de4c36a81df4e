import { readdirSync } from 'node:fs';
import { basename, dirname, join, parse } from 'node:path';
import { attempt } from './errors.ts';
import { isWindows, isWindowsPipe } from './windows.ts';

const hasWildcard = (path: string): boolean => /[*?]/.test(path.slice(parse(path).root.length));

/** The files that a path matches, in order. It may have `*` and `?` in any part. */
export function matchingPaths(path: string): string[] {
  if (!hasWildcard(path)) return [path];
  const escaped = basename(path).replace(/[.+^${}()|[\]\\]/g, '\\$&');
  const pattern = new RegExp(`^${escaped.replaceAll('*', '.*').replaceAll('?', '.')}$`, isWindows ? 'iu' : 'u');
  // `C:` alone is the current folder of that drive, which `join` would take for its root.
  return matchingPaths(dirname(path).replace(/^[a-z]:$/i, '$&.')).flatMap((folder) =>
    (attempt(() => readdirSync(folder)) ?? [])
      .sort()
      .filter((name) => pattern.test(name))
      .map((name) => join(folder, name)),
  );
}

/** Does for a word what cmd and PowerShell leave undone. As in sh, one that matches nothing stays as it is. */
export function expandWildcards(word: string): string[] {
  const paths = isWindows && !isWindowsPipe(word) ? matchingPaths(word) : [];
  return paths.length > 0 ? paths : [word];
}
