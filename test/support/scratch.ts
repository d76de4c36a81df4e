import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

let root: string | undefined;

/** A new folder, removed when the test file ends. */
export function scratchFolder() {
  root ??= mkdtempSync(join(tmpdir(), 'devcap-test-'));
  chmodSync(root, 0o755);
  return mkdtempSync(join(root, 'd'));
}

export function removeScratch() {
  if (root) rmSync(root, { recursive: true, force: true });
  root = undefined;
}

/** A path that does not exist yet. */
export const scratchPath = (name = 'trace.pcapng') => join(scratchFolder(), name);

export function scratchFile(name: string, content: string | Uint8Array) {
  const path = scratchPath(name);
  writeFileSync(path, content);
  return path;
}
