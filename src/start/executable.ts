// The first script of an executable. It unpacks the files that it carries, if any, and runs the command or a helper.
import { accessSync, constants, lstatSync, mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { createRequire, runMain } from 'node:module';
import { dirname, join } from 'node:path';
import { cacheFolder, OTHERS_WRITE, writeWhole } from '../lifetime/cache.ts';
import { timeOfDay } from '../lifetime/clock.ts';
import { attempt, ExitCode, FaultError } from '../support/errors.ts';
import type { Contents } from '../support/executable.ts';
import { printable } from '../support/printable.ts';

/** Set by lifetime/make-executable.ts. */
declare const CONTENTS: Contents;

/** The time of change that each file is given, so that any later change shows. */
const STAMP_SECONDS = 1_700_000_000;

function isIntact(path: string, size: number): boolean {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile() || stats.size !== size || stats.mtimeMs !== STAMP_SECONDS * 1000) return false;
  return process.geteuid === undefined || (stats.uid === process.geteuid() && !(stats.mode & OTHERS_WRITE));
}

/** Each file is looked at on every run, since a cleaner of caches may have taken some. */
function unpack(folder: string): void {
  for (const [name, size] of Object.entries(CONTENTS.files ?? {})) {
    const path = join(folder, name);
    if (isIntact(path, size)) continue;
    const bytes = (require('node:sea') as typeof import('node:sea')).getRawAsset(name) as ArrayBuffer;
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    try {
      writeWhole(path, (draft) => {
        writeFileSync(draft, new Uint8Array(bytes), { mode: 0o700, flag: 'wx' });
        utimesSync(draft, timeOfDay() / 1000, STAMP_SECONDS);
      });
    } catch (error) {
      // Windows does not replace a file that another first run has written and opened meanwhile.
      if (!isIntact(path, size)) throw error;
    }
  }
}

/** An addon cannot be loaded from a file system that is mounted noexec. All else works there, so it is the last choice. */
function unpackToRun(folder: string): void {
  unpack(folder);
  accessSync(join(folder, 'dist', 'devcap.cjs'), constants.X_OK);
}

function findProgram(): string {
  const { folder, files } = CONTENTS;
  const root = files ? (attempt(() => cacheFolder(folder, unpackToRun)) ?? cacheFolder(folder, unpack)) : folder;
  const program = join(root, 'dist', 'devcap.cjs');
  if (lstatSync(program, { throwIfNoEntry: false })) return program;
  throw new FaultError(`${program} is gone; run devcap install again, or delete ${process.execPath}`);
}

function start(program: string): void {
  Object.assign(globalThis, { devcapExecutable: CONTENTS });
  // ssh gives its askpass only the question, whose words may be the host's.
  if (process.env.DEVCAP_ASKPASS_SOCKET) process.argv.splice(2, 0, 'ssh-askpass.entry.js');
  if (/^[\w-]+\.entry\.js$/.test(process.argv[2])) {
    process.argv.splice(1, 2, join(dirname(program), process.argv[2]));
    runMain();
  } else createRequire(program)(program);
}

try {
  start(findProgram());
} catch (error) {
  if (!(error instanceof FaultError)) throw error;
  console.error(`devcap: ${printable(error.message)}`);
  process.exitCode = ExitCode.fault;
}
