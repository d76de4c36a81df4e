// Makes an executable from a Node and start/executable.ts, with Node's single-executable support.

import { chmodSync, copyFileSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { isTerminal } from '../support/builtins.ts';
import { FaultError } from '../support/errors.ts';
import { type Contents, executable } from '../support/executable.ts';
import { packagePath } from '../support/package.ts';
import { sha256 } from '../support/sha256.ts';
import { writeStderr } from '../support/stderr.ts';
import { cacheFolder, writeWhole } from './cache.ts';
import { runChildSync } from './children.ts';
import { scratchPath } from './scratch.ts';
import { NO_DEBUGGER } from './start.ts';

/** In two pieces, because postject must find it only once in a file that holds this code too. */
const FUSE = ['NODE_SEA_FUSE', 'fce680ab2cc467b6e072b8b5df1996b2'].join('_');

const firstScript = (contents: Contents): string =>
  `"use strict"; const CONTENTS = ${JSON.stringify(contents)};\n${readFileSync(packagePath('dist', 'executable.cjs'))}`;

export const shortDigest = (data: string | Buffer): string => sha256(data).slice(0, 20);

function runNode(...args: string[]): void {
  const { code, stdout, said, text } = runChildSync([process.execPath, ...args], { cwd: scratchPath('') });
  // postject ends stdout with its fault, in colour, and always has warnings for stderr.
  const cause = stripVTControlCharacters(stdout).trim().split('\n').at(-1) || said.join(' ') || text;
  if (code !== 0) throw new FaultError(`cannot make an executable of Node: ${cause}`);
}

/** `node` must be of this Node's version. `assets` has the path of each of `contents.files`. */
export function makeExecutable(output: string, node: string, contents: Contents, assets: object = {}): void {
  // Nodes before 22.20 pass over `execArgv`.
  const config = { main: 'main.js', output: 'blob', disableExperimentalSEAWarning: true, execArgv: [NO_DEBUGGER] };
  writeFileSync(scratchPath(config.main), firstScript(contents));
  writeFileSync(scratchPath('config.json'), JSON.stringify({ ...config, assets }));
  runNode('--experimental-sea-config', 'config.json');
  const postject = createRequire(import.meta.url).resolve('postject/dist/cli.js');
  writeWhole(output, (draft) => {
    copyFileSync(node, draft);
    chmodSync(draft, 0o755);
    runNode(postject, draft, 'NODE_SEA_BLOB', 'blob', '--sentinel-fuse', FUSE, '--macho-segment-name', 'NODE_SEA');
  });
}

/**
 * An executable that is this devcap. Windows needs one for Wireshark and ssh to start, since cmd would act on a script's
 * arguments. For an npm package it is made once, from this Node.
 */
export function ownExecutable(): string {
  if (executable) return process.execPath;
  const contents = { nodeBytes: statSync(process.execPath).size, folder: packagePath() };
  const path = join(cacheFolder(shortDigest(process.version + firstScript(contents))), 'devcap.exe');
  if (existsSync(path)) return path;
  if (isTerminal(2)) writeStderr('devcap: making devcap.exe from this Node, which takes some seconds once\n');
  try {
    makeExecutable(path, process.execPath, contents);
  } catch (error) {
    // Another run may have made it meanwhile, and Windows does not replace a running program.
    if (!existsSync(path)) throw error;
  }
  return path;
}
