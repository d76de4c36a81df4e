// Files that last as long as this run, in a private folder.
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runFilter } from '../offline/filter-run.ts';
import { FaultError, reason } from '../support/errors.ts';
import { printable } from '../support/printable.ts';

let folder: string | undefined;

export function scratchPath(name: string): string {
  if (folder === undefined) {
    try {
      folder = mkdtempSync(join(tmpdir(), 'devcap-'));
    } catch (error) {
      throw new FaultError(`cannot make a folder in ${printable(tmpdir())}: ${reason(error)}; set TMPDIR to another`);
    }
    process.on('exit', () => rmSync(folder as string, { recursive: true, force: true }));
  }
  return join(folder, name);
}

/** Copies the inputs into one file, since tshark reads only one. A fault in them is given, after their whole frames. */
export async function joinInputs(inputs: readonly string[]): Promise<{ path: string; fault?: FaultError }> {
  const path = scratchPath('joined.pcapng');
  rmSync(path, { force: true });
  try {
    await runFilter({ inputs, filters: [], trace: { path, format: 'pcapng' }, printsCount: false });
    return { path };
  } catch (error) {
    if (error instanceof FaultError && existsSync(path)) return { path, fault: error };
    throw error;
  }
}
