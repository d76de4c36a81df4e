#!/usr/bin/env node
// Starts a bundle of main.ts from V8's code cache, which spares every run the parsing of all of devcap.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

/** Loading takes time in proportion to size, so each kind of run has its own cache, and discovery its own bundle. */
function filesFor(words: readonly string[]): [bundle: string, cache: string] {
  if (words[0] === 'capture' || words.includes('--capture')) return ['main', 'capture'];
  if (!words[0]?.startsWith('--extcap-')) return ['main', 'main'];
  return words.some((word) => word.startsWith('--extcap-capture-filter'))
    ? ['main', 'filter-check']
    : ['discovery', 'discovery'];
}

const [bundle, cache] = filesFor(process.argv.slice(2));
const bundlePath = join(__dirname, `${bundle}.bundle`);
const cachePath = join(__dirname, `${cache}.cache`);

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
