import { chmodSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FaultError, reason } from '../support/errors.ts';
import { lazy } from '../support/lazy.ts';
import { printable } from '../support/printable.ts';
import { isWindows } from '../support/windows.ts';
import { defer } from './signals.ts';

function makeFolder(): string {
  try {
    const made = mkdtempSync(join(tmpdir(), 'devcap-'));
    // On Windows, a child that has just been ended may still have a file open.
    defer(() => rmSync(made, { recursive: true, force: true, maxRetries: 3 }));
    return made;
  } catch (error) {
    throw new FaultError(
      `cannot make a folder in ${printable(tmpdir())}: ${reason(error)}; set ${isWindows ? 'TEMP' : 'TMPDIR'} to another`,
    );
  }
}

const folder = lazy(makeFolder);

/** A place in a private folder, which goes when the process ends. */
export function scratchPath(name: string): string {
  return join(folder(), name);
}

/** A new folder that goes too, but that other users can reach into. The path has no links. */
export function openScratchFolder(): string {
  const made = realpathSync(makeFolder());
  chmodSync(made, 0o711);
  return made;
}
