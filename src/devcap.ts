#!/usr/bin/env node
// Starts a bundle of main.ts from V8's code cache, which spares every run the parsing of all of devcap.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

/** Loading takes time in proportion to size, so each kind of run has a bundle with only what it can need. */
function bundleFor(words: readonly string[]): string {
  const has = (start: string): boolean => words.some((word) => word.startsWith(start));
  if (words.includes('capture') || words.includes('--capture')) return 'capture';
  const checksDisplayFilter = has('--extcap-capture-filter') && !words.at(-1)?.startsWith('devcap-veth');
  return words[0]?.startsWith('--extcap-') && !checksDisplayFilter ? 'discovery' : 'offline';
}

const name = bundleFor(process.argv.slice(2));
const bundlePath = join(__dirname, `${name}.bundle`);
const cachePath = join(__dirname, `${name}.cache`);

function readCache(): Buffer | undefined {
  try {
    return readFileSync(cachePath);
  } catch {
    return undefined;
  }
}

// V8 ignores a cache from another version of itself, and then compiles as usual.
const script = new Script(readFileSync(bundlePath, 'latin1'), { filename: bundlePath, cachedData: readCache() });
// The build sets this for a few typical runs, each of which adds the functions that it compiled.
if (process.env.DEVCAP_BUILD_CACHE) process.on('exit', () => writeFileSync(cachePath, script.createCachedData()));
script.runInThisContext()(require, bundlePath, __dirname);
