// Folders for code that devcap is going to run, which no other user may be able to change.
import { existsSync, mkdirSync, mkdtempSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { homedir, tmpdir, userInfo } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { FaultError, reason } from '../support/errors.ts';

export const OTHERS_WRITE = 0o022;
const OTHERS_ANY = 0o077;
const STICKY = 0o1000;

/** Makes a folder, and gives its real path. It refuses one that another user could move, or lead elsewhere. */
function reach(path: string): string {
  if (!existsSync(path) && dirname(path) !== path) {
    mkdirSync(join(reach(dirname(path)), basename(path)), { recursive: true, mode: 0o700 });
  }
  const real = realpathSync.native(path);
  if (process.geteuid === undefined) return real;
  // In a user namespace, root's folders belong to another number.
  const trusted = [process.geteuid(), 0, statSync('/').uid];
  for (let folder = real; folder !== '/'; folder = dirname(folder)) {
    const { uid, mode } = statSync(folder);
    if (!trusted.includes(uid) || (mode & OTHERS_WRITE && !(mode & STICKY))) {
      throw new Error(`another user can change ${folder}`);
    }
  }
  return real;
}

function ownFolder(path: string): string {
  const real = reach(resolve(path));
  const { uid, mode } = statSync(real);
  if (process.geteuid && (uid !== process.geteuid() || mode & OTHERS_ANY)) {
    throw new Error(`${real} is open to another user`);
  }
  return real;
}

function forThisRun(): string {
  const folder = mkdtempSync(join(reach('/tmp'), 'devcap-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Node cannot read Windows' permissions. A user's profile is closed to others, so there it is the only place. */
function places(): (() => string)[] {
  if (process.platform === 'win32') return [() => join(userInfo().homedir, 'AppData', 'Local', 'devcap')];
  return [
    () => join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'devcap'),
    () => join(tmpdir(), `devcap-cache-${process.geteuid?.()}`),
    forThisRun,
  ];
}

/** Gives the first private folder of this name in which `fill` succeeds. */
export function cacheFolder(name: string, fill: (folder: string) => void = () => {}): string {
  const causes: string[] = [];
  for (const place of places()) {
    let path = 'the home folder';
    try {
      path = place();
      const folder = ownFolder(join(path, name));
      fill(folder);
      return folder;
    } catch (error) {
      causes.push(`${path}: ${reason(error)}`);
    }
  }
  throw new FaultError(`there is no private folder for devcap's files (${causes.join('; ')})`);
}

/** Has `write` make a file under another name first, since another process may look at any moment. */
export function writeWhole(path: string, write: (draft: string) => void): void {
  const draft = `${path}.${process.pid}${Math.random()}.tmp`;
  try {
    write(draft);
    renameSync(draft, path);
  } catch (error) {
    // It names the draft, or for a full disk nothing.
    throw error instanceof Error && 'syscall' in error ? Object.assign(error, { path }) : error;
  } finally {
    rmSync(draft, { force: true });
  }
}
