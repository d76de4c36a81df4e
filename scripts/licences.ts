import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Metafile } from 'esbuild';
import { packagePath } from '../src/support/package.ts';

export const LICENCE_RULE = '\n---\n\n';

/** Packages that are published without their licence's text. */
const SUPPLIED: Readonly<Record<string, string>> = { '@xterm/headless': packagePath('scripts', 'xterm-licence.txt') };

export function licenceOf(folder: string): string {
  const { name } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as { name: string };
  const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
  const path = file ? join(folder, file) : SUPPLIED[name];
  if (path === undefined) throw new Error(`${name} has no licence file, so it cannot be bundled`);
  return `${name}\n\n${readFileSync(path, 'utf8').trim()}\n`;
}

/** The licences of the packages that a bundle includes, which must travel with it. */
export function bundledLicences({ inputs }: Metafile, root = packagePath()): string {
  const folders = new Set(
    Object.keys(inputs).flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []),
  );
  return [...folders]
    .sort()
    .map((folder) => licenceOf(join(root, folder)))
    .join(LICENCE_RULE);
}
