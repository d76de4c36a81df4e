import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

const root = mkdtempSync(join(tmpdir(), 'devcap-test-'));
chmodSync(root, 0o755);
afterAll(() => rmSync(root, { recursive: true, force: true }));

/** A new folder, removed when the test file ends. */
export const scratchFolder = () => mkdtempSync(join(root, 'd'));

/** A path that does not exist yet. */
export const scratchPath = (name = 'trace.pcapng') => join(scratchFolder(), name);

export function scratchFile(name: string, content: string | Uint8Array) {
  const path = scratchPath(name);
  writeFileSync(path, content);
  return path;
}
