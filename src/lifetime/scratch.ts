import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FaultError, reason } from '../support/errors.ts';
import { lazy } from '../support/lazy.ts';
import { printable } from '../support/printable.ts';
import { defer } from './signals.ts';

const folder = lazy(() => {
  try {
    const made = mkdtempSync(join(tmpdir(), 'devcap-'));
    defer(() => rmSync(made, { recursive: true, force: true }));
    return made;
  } catch (error) {
    throw new FaultError(`cannot make a folder in ${printable(tmpdir())}: ${reason(error)}; set TMPDIR to another`);
  }
});

/** A place in a private folder, which goes when the process ends. */
export function scratchPath(name: string): string {
  return join(folder(), name);
}
