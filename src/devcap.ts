#!/usr/bin/env node
// Runs main.ts from the parts that the build has cut it into: only those that this run imports, and each from V8's code
// cache, which spares it the parsing.
import { readFileSync, writeFileSync } from 'node:fs';
import { Script } from 'node:vm';

const FOLDER = `${__dirname}/parts`;
const exportsByPart = new Map<string, unknown>();

function readCache(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch {
    return undefined;
  }
}

function loadPart(name: string): unknown {
  if (exportsByPart.has(name)) return exportsByPart.get(name);
  const filename = `${FOLDER}/${name}.js`;
  const cachePath = `${FOLDER}/${name}.cache`;
  // V8 ignores a cache from another version of itself, or from other flags, and then compiles as usual.
  const script = new Script(readFileSync(filename, 'latin1'), { filename, cachedData: readCache(cachePath) });
  // The build sets this for a few typical runs, each of which adds the functions that it compiled.
  if (process.env.DEVCAP_BUILD_CACHE) process.on('exit', () => writeFileSync(cachePath, script.createCachedData()));
  exportsByPart.set(name, script.runInThisContext()(loadPart, require, filename, FOLDER));
  return exportsByPart.get(name);
}

loadPart('main');
