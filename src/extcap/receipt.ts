import { existsSync, lstatSync, mkdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { writeWhole } from '../lifetime/cache.ts';
import { attempt, errorCode, FaultError, reason } from '../support/errors.ts';
import { sha256 } from '../support/sha256.ts';
import { isWindows } from '../support/windows.ts';
import type { Scope } from './folders.ts';

interface Stored {
  readonly version: 1;
  /** Each file's SHA-256 as it was written, by path. */
  readonly files: Record<string, string>;
  readonly folders: string[];
}

function receiptPath(scope: Scope): string {
  const { LOCALAPPDATA, ProgramData, XDG_STATE_HOME } = process.env;
  const user = LOCALAPPDATA ?? (XDG_STATE_HOME || join(homedir(), '.local', 'state'));
  return join(scope === 'user' ? user : (ProgramData ?? '/var/lib'), 'devcap', 'installed.json');
}

/** Whether `install` has been run. */
export const hasReceipt = (scope: Scope): boolean => existsSync(receiptPath(scope));

function load(path: string): Stored {
  try {
    const { files, folders } = JSON.parse(readFileSync(path, 'utf8')) as Stored;
    return { version: 1, files: { ...files }, folders: [...folders] };
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return { version: 1, files: {}, folders: [] };
    throw new FaultError(
      `cannot read ${path}, the list of installed files (${reason(error)}); remove it and install again`,
    );
  }
}

/** `ours` is as devcap wrote it. Anything else in its place, a link included, is the user's. */
export type Ownership = 'absent' | 'ours' | 'theirs';

/** The list of what devcap wrote. It changes files through this, so that it never touches one of the user's. */
export class Receipt {
  readonly path: string;
  private readonly stored: Stored;

  constructor(scope: Scope) {
    this.path = receiptPath(scope);
    this.stored = load(this.path);
  }

  get files(): string[] {
    return Object.keys(this.stored.files);
  }

  /** A file that equals `wanted` counts as ours, so that a lost receipt does no harm. */
  ownership(path: string, wanted?: Buffer): Ownership {
    const stats = lstatSync(path, { throwIfNoEntry: false });
    if (stats === undefined) return 'absent';
    const found = stats.isFile() && sha256(readFileSync(path));
    return found === this.stored.files[path] || (wanted !== undefined && found === sha256(wanted)) ? 'ours' : 'theirs';
  }

  write(path: string, content: Buffer, mode: number): void {
    this.makeFolder(dirname(path));
    // Windows does not replace a program that is running.
    if (!isWindows || !attempt(() => readFileSync(path))?.equals(content)) {
      writeWhole(path, (draft) => writeFileSync(draft, content, { mode, flag: 'wx' }));
    }
    this.stored.files[path] = sha256(content);
    this.save();
  }

  /** Forgets a file, and removes it if it is still ours. */
  remove(path: string): Ownership {
    const ownership = this.ownership(path);
    if (ownership === 'ours') rmSync(path);
    delete this.stored.files[path];
    this.save();
    return ownership;
  }

  /** Removes the receipt, and those of the folders that were made for devcap that are now empty. */
  discard(): void {
    rmSync(this.path, { force: true });
    // One may hold other files by now, or be gone.
    for (const folder of this.stored.folders.toSorted((a, b) => b.length - a.length)) attempt(() => rmdirSync(folder));
  }

  private makeFolder(folder: string): void {
    const first = mkdirSync(folder, { recursive: true });
    if (first === undefined) return;
    for (let made = folder; made.length >= first.length; made = dirname(made)) this.stored.folders.push(made);
  }

  private save(): void {
    this.makeFolder(dirname(this.path));
    writeFileSync(this.path, `${JSON.stringify(this.stored, undefined, 2)}\n`);
  }
}
