// The kernel's own count of a FUSE mount's requests, which it gives without asking the daemon.
import { closeSync, readFileSync } from 'node:fs';
import { attempt } from '../support/errors.ts';
import { lazy } from '../support/lazy.ts';
import { libcFunction } from './libc.ts';
import { listFolder } from './system-files.ts';

const USUAL_FOLDER = '/sys/fs/fuse/connections';
const [SYS_FSOPEN, SYS_FSCONFIG, SYS_FSMOUNT] = [430, 431, 432];
const FSCONFIG_CMD_CREATE = 6;
const CLOEXEC = 1;

const fsopen = libcFunction<[number, string, number]>('long syscall(long, const char *, long)');
const syscall = libcFunction<[number, number, number, number, number, number]>(
  'long syscall(long, long, long, long, long, long)',
);

/** Where fusectl is not mounted, as in a container, root can have a mount of it that is in no tree and ends with devcap. */
const folder = lazy((): string => {
  const context = listFolder(USUAL_FOLDER).length > 0 ? -1 : fsopen(SYS_FSOPEN, 'fusectl', CLOEXEC);
  if (context < 0) return USUAL_FOLDER;
  syscall(SYS_FSCONFIG, context, FSCONFIG_CMD_CREATE, 0, 0, 0);
  const mount = syscall(SYS_FSMOUNT, context, CLOEXEC, 0, 0, 0);
  closeSync(context);
  return mount < 0 ? USUAL_FOLDER : `/proc/self/fd/${mount}`;
});

/** How many requests have no answer yet, whether or not the daemon has read them. Nothing if that cannot be told. */
export function waitingRequests(connection: number): number | undefined {
  return attempt(() => Number(readFileSync(`${folder()}/${connection}/waiting`, 'utf8')));
}
