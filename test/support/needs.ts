import { appendFileSync, existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/sbin'];

function has(need: string) {
  if (need === 'root') return process.getuid?.() === 0;
  return need.startsWith('/') ? existsSync(need) : folders.some((folder) => existsSync(join(folder, need)));
}

/** For `describe.skipIf`: true if a need (a command, a path, or `root`) is not met. The test command reports which. */
export function lacks(...needs: string[]) {
  const missing = needs.filter((need) => !has(need));
  if (process.env.DEVCAP_TEST_MISSING)
    appendFileSync(process.env.DEVCAP_TEST_MISSING, missing.map((need) => `${need}\n`).join(''));
  return missing.length > 0;
}
