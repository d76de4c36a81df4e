#!/usr/bin/env node
// Runs main.ts from the parts that the build has cut it into: only those that this run imports, and each from V8's code
// cache, which spares it the parsing.
import { openSync, readSync, writeFileSync } from 'node:fs';
import { Script } from 'node:vm';
import { nodeBuild } from './node-build.ts';

/** Set by the build: where each part's text starts in the file, its length, and that of the cache after it. */
declare const PARTS: Readonly<Record<string, readonly [start: number, textBytes: number, cacheBytes: number]>>;

/** Set by the build: the size of the largest part with its cache. */
declare const LARGEST_BYTES: number;

/** Set by the build: the Node that made the caches. */
declare const CACHED_BY: string;

const isCacheSafe = nodeBuild() === CACHED_BY;
const file = openSync(`${__dirname}/parts.bin`, 'r');
/** One for all parts, since fresh memory costs a page fault for each 4 KiB. */
const bytes = Buffer.allocUnsafeSlow(LARGEST_BYTES);
const exportsByPart = new Map<string, unknown>();

function loadPart(name: string): unknown {
  if (exportsByPart.has(name)) return exportsByPart.get(name);
  const [start, textBytes, storedBytes] = PARTS[name];
  const cacheBytes = isCacheSafe ? storedBytes : 0;
  readSync(file, bytes, 0, textBytes + cacheBytes, start);
  const cachedData = cacheBytes > 0 ? bytes.subarray(textBytes, textBytes + cacheBytes) : undefined;
  const script = new Script(bytes.toString('latin1', 0, textBytes), { filename: name, cachedData });
  // The build names a folder for a few typical runs, each of which adds the functions that it compiled.
  const cacheFolder = process.env.DEVCAP_BUILD_CACHE;
  if (cacheFolder) process.on('exit', () => writeFileSync(`${cacheFolder}/${name}`, script.createCachedData()));
  exportsByPart.set(name, script.runInThisContext()(loadPart, require, __filename, __dirname));
  return exportsByPart.get(name);
}

loadPart('main');
