import { statSync } from 'node:fs';
import { executable } from '../support/executable.ts';

/**
 * Tells one build of Node from every other. V8 checks a code cache only against its own version number, which the
 * releases of Node 20 share, and crashes on the cache of another.
 */
export function nodeBuild(): string {
  const size = executable?.nodeBytes ?? statSync(process.execPath, { throwIfNoEntry: false })?.size;
  return JSON.stringify([process.platform, process.arch, process.versions, size]);
}
