#!/usr/bin/env node
// Starts the bundle of main.ts from V8's code cache, which spares every run the parsing of all of devcap.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

const bundlePath = join(__dirname, 'main.bundle');
// A cache takes time in proportion to its size, so Wireshark's calls and captures each have their own.
const [, , word = ''] = process.argv;
const cachePath = join(__dirname, `${word.startsWith('--') ? 'extcap' : word === 'capture' ? word : 'main'}.cache`);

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
