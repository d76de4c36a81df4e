import { existsSync, rmSync } from 'node:fs';
import { scratchPath } from '../lifetime/scratch.ts';
import { runFilter } from '../offline/filter-run.ts';
import { FaultError } from '../support/errors.ts';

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
