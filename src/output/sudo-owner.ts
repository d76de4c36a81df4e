// Under sudo, what devcap writes is for the user who ran sudo, and root's power must not pass through a user's link.
import { lstatSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { FaultError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';

export interface Owner {
  readonly uid: number;
  readonly gid: number;
}

export function sudoUser(): Owner | undefined {
  const [uid, gid] = [process.env.SUDO_UID, process.env.SUDO_GID].map((text) => Number(text || Number.NaN));
  return process.geteuid?.() === 0 && Number.isInteger(uid) && uid > 0 ? { uid, gid: gid >= 0 ? gid : -1 } : undefined;
}

const MOST_LINKS = 40;

/** The first link on the way to `path` that is not root's own. */
function usersLink(path: string, depth = 0): string | undefined {
  const folder = dirname(path);
  const earlier = folder === path ? undefined : usersLink(folder, depth);
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (earlier !== undefined || !stats?.isSymbolicLink()) return earlier;
  if (stats.uid !== 0 || depth > MOST_LINKS) return path;
  const target = readlinkSync(path);
  return usersLink(isAbsolute(target) ? target : `${folder}/${target}`, depth + 1);
}

/**
 * The path at which root may open `path`, and whether its last name may be followed. Root's own links, such as
 * /dev/stdout, are trusted. Another's must lead to a file or folder of the user's.
 */
export function safePlace(path: string, user: Owner): { readonly path: string; readonly follows: boolean } {
  const link = usersLink(path);
  const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ?? false;
  if (link === undefined) return { path, follows: isLink };
  const target = statSync(path, { throwIfNoEntry: false });
  const real = target ? realpathSync.native(path) : join(realpathSync.native(dirname(path)), basename(path));
  const isTheirs = (target ?? statSync(dirname(real))).uid === user.uid && (target !== undefined || !isLink);
  if (isTheirs) return { path: real, follows: false };
  throw new FaultError(
    `cannot write ${printable(path)}: under sudo, the link ${printable(link)} is followed only to a file or folder of yours; name the place itself`,
  );
}
