import { readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { sudoUser } from '../output/sudo-owner.ts';
import { DevcapError, errorCode, FaultError, reason, UsageError } from '../support/errors.ts';
import { isWindows } from '../support/windows.ts';
import { findWireshark, type Scope } from './folders.ts';
import { type InstalledFile, installedFiles, shippedFiles } from './installed-files.ts';
import { hasReceipt, Receipt } from './receipt.ts';

export type Say = (line: string) => void;

/** Some sudo set-ups keep the user's HOME. What is written there is the user's, so it is written as the user. */
function actForOwnerOfHome(scope: Scope): void {
  const user = scope === 'user' ? sudoUser() : undefined;
  if (!user || statSync(homedir(), { throwIfNoEntry: false })?.uid !== user.uid) return;
  // An executable has unpacked them where only root can read.
  shippedFiles();
  process.setgroups?.([]);
  if (user.gid >= 0) process.setgid?.(user.gid);
  process.setuid?.(user.uid);
}

function remedyFor(scope: Scope, code: string | undefined): string {
  if (isWindows && (code === 'EPERM' || code === 'EBUSY')) {
    return `close Wireshark${scope === 'system' ? ', and run this as an administrator' : ' and any running devcap'}`;
  }
  if (scope === 'system' && code === 'EACCES') return '--system needs root, so use sudo or leave it out';
  if (code === 'ENOSPC' || code === 'EDQUOT') return 'make room there';
  return 'check that folder and its permissions';
}

function explainingFailure(scope: Scope, work: () => void): void {
  // What --system writes is for every user to read, whatever root's own mask is.
  const mask = scope === 'system' ? process.umask(0o022) : undefined;
  try {
    work();
  } catch (error) {
    if (error instanceof DevcapError || !(error instanceof Error && 'path' in error)) throw error;
    throw new FaultError(`cannot change ${error.path}: ${reason(error)}; ${remedyFor(scope, errorCode(error))}`);
  } finally {
    if (mask !== undefined) process.umask(mask);
  }
}

function put({ path, role, ...file }: InstalledFile, receipt: Receipt, say: Say): void {
  const content = file.content();
  const ownership = receipt.ownership(path, content);
  if (ownership === 'theirs') {
    say(`kept       ${path} (yours)`);
    return;
  }
  const isCurrent = ownership === 'ours' && readFileSync(path).equals(content);
  receipt.write(path, content, role === 'launcher' || role === 'executable' ? 0o755 : 0o644);
  say(`${isCurrent ? 'unchanged ' : 'wrote     '} ${path}`);
}

function remove(path: string, receipt: Receipt, say: Say): void {
  if (isWindows && path === process.execPath) {
    say(`kept       ${path} (running; delete it yourself)`);
    return;
  }
  const ownership = receipt.remove(path);
  if (ownership !== 'absent') say(ownership === 'ours' ? `removed    ${path}` : `kept       ${path} (changed since)`);
}

export function install(scope: Scope, say: Say): void {
  actForOwnerOfHome(scope);
  const wireshark = findWireshark();
  explainingFailure(scope, () => {
    const receipt = new Receipt(scope);
    const files = installedFiles(scope, wireshark);
    if (files.some(({ path }) => path.includes('.app/Contents/'))) {
      throw new UsageError(
        'that would write inside Wireshark.app and break its signature; leave out sudo and --system',
      );
    }
    const obstacle = files.find(
      ({ path, content, role }) => role !== 'profile' && receipt.ownership(path, content()) === 'theirs',
    );
    if (obstacle)
      throw new FaultError(`${obstacle.path} is not a file that devcap wrote; move it away and install again`);
    for (const file of files) put(file, receipt, say);
    for (const path of receipt.files) if (!files.some((file) => file.path === path)) remove(path, receipt, say);
    say(`listed in  ${receipt.path}`);
  });
  say(
    wireshark
      ? `Restart Wireshark ${wireshark.versionText} to see the devcap interfaces; wireshark -C devcap also uses their profile.`
      : 'Wireshark was not found; run devcap doctor once it is installed.',
  );
  if (scope === 'user' && sudoUser())
    say('That was for root. For yourself leave out sudo, and for everyone add --system.');
}

export function uninstall(scope: Scope, say: Say): void {
  actForOwnerOfHome(scope);
  explainingFailure(scope, () => {
    const receipt = new Receipt(scope);
    if (receipt.files.length === 0) say(`Nothing is installed ${scope === 'user' ? 'for this user' : 'system-wide'}.`);
    for (const path of receipt.files) remove(path, receipt, say);
    if (receipt.files.length === 0) receipt.discard();
  });
  if (scope === 'user' && hasReceipt('system'))
    say('devcap is installed for all users; uninstall --system removes that.');
}
