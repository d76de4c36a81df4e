// What a tracee's descriptors and paths lead to. Nothing here may wait for a file system: its server may be a FUSE
// daemon that the same tracer has stopped.
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { resolve as resolvePath } from 'node:path';
import { deviceNumber, major, minor } from '../device-number.ts';
import { koffi, libcFunction } from '../libc.ts';
import { descriptorPath, mountText, readProcFile } from '../processes.ts';
import { linkTarget } from '../system-files.ts';

export const AT_FDCWD = -100;
const AT_EMPTY_PATH = 0x1000;
const AT_NO_AUTOMOUNT = 0x800;
const AT_STATX_DONT_SYNC = 0x4000;
/** STATX_TYPE, _MODE, _UID, _GID and _INO. */
const WANTED = 0x11b;
const O_PATH = 0x20_0000;
const SYS_OPENAT2 = 437;
const RESOLVE_NO_SYMLINKS = 0x04;
const RESOLVE_IN_ROOT = 0x10;
const RESOLVE_CACHED = 0x20;
const SLASH = 0x2f;
/** Folders that are taken to be local. Names under /dev that lead through /proc/self would be the tracer's own. */
const LOCAL_PATH = /^\/(?:dev\/(?!fd\/|std)|(?:usr|s?bin|run\/wrappers)\/)/;
const REMOTE_MOUNT = /^\d+ \d+ (\S+) \S+ (\S+) .* - (?:fuse|nfs|cifs|smb|9p|ceph|virtiofs|afs|autofs)/gm;
const EMPTY = Buffer.alloc(1);

const statx = libcFunction<[number, string | Buffer, number, number, Uint32Array]>(
  'int statx(int, const char *, int, unsigned int, void *)',
);
const open = libcFunction<[string, number]>('int open(const char *, int)');
const openat2 = libcFunction<[number, number, Buffer, Uint32Array, number]>(
  'long syscall(long, long, void *, void *, size_t)',
);
const getxattr = libcFunction<[string, string, null, number]>(
  'long getxattr(const char *, const char *, void *, size_t)',
);

/** struct statx and struct open_how, as words. */
const status = new Uint32Array(64);
const Statx = { uid: 5, gid: 6, mode: 7, inode: 8, device: 32, fileSystem: 34 } as const;
const how = Uint32Array.of(O_PATH, 0, 0, 0, 0, 0);
const HOW_RESOLVE = 4;

/** A `fifo` has a name, and a `pipe` has none. */
type FileType = 'char' | 'block' | 'fifo' | 'pipe' | 'socket' | 'regular' | 'other';
const TYPES: Readonly<Record<number, FileType>> = { 1: 'fifo', 2: 'char', 6: 'block', 8: 'regular', 12: 'socket' };

export interface OpenFile {
  readonly type: FileType;
  /** Of a device or a fifo; otherwise empty. */
  readonly path: string;
  /** `rdev`, `dev`, `ino`, `mode`, `uid` and `gid`, as stat(2) gives them. */
  readonly device: number;
  readonly fileSystem: number;
  readonly inode: number;
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
}

const UNKNOWN: OpenFile = { type: 'other', path: '', device: 0, fileSystem: 0, inode: 0, mode: 0, uid: 0, gid: 0 };

function deviceAt(word: number): number {
  return deviceNumber(status[word], status[word + 1]);
}

/** The file that `status` describes. Descriptor `fd` of `thread` leads to it. */
function describe(thread: number, fd: number): OpenFile {
  const mode = status[Statx.mode] & 0xffff;
  const type = TYPES[mode >> 12] ?? 'other';
  const path = type === 'char' || type === 'block' || type === 'fifo' ? descriptorPath(thread, fd) : '';
  return {
    type: path.startsWith('pipe:') ? 'pipe' : type,
    path,
    device: deviceAt(Statx.device),
    fileSystem: deviceAt(Statx.fileSystem),
    inode: status[Statx.inode + 1] * 2 ** 32 + status[Statx.inode],
    mode,
    uid: status[Statx.uid],
    gid: status[Statx.gid],
  };
}

/** Nothing if the descriptor is not open, and `hidden` if the process may not be looked into. */
export function fileBehind(thread: number, fd: number): OpenFile | 'hidden' | undefined {
  if (statx(AT_FDCWD, `/proc/${thread}/fd/${fd}`, AT_STATX_DONT_SYNC, WANTED, status) === 0) {
    return describe(thread, fd);
  }
  if (koffi().errno() === constants.errno.ENOENT) return undefined;
  // Another user's FUSE mount refuses even root.
  return descriptorPath(thread, fd) ? UNKNOWN : 'hidden';
}

function openAs(thread: number, folder: number, path: Buffer, resolve: number): number {
  const isAbsolute = path[0] === SLASH;
  const base = open(`/proc/${thread}/${isAbsolute ? 'root' : folder === AT_FDCWD ? 'cwd' : `fd/${folder}`}`, O_PATH);
  if (base < 0) return base;
  how[HOW_RESOLVE] = resolve | (isAbsolute ? RESOLVE_IN_ROOT : 0);
  const fd = openat2(SYS_OPENAT2, base, path, how, how.byteLength);
  closeSync(base);
  return fd;
}

/** A path as the tracer can look it up, if it lies on a file system that answers by itself. */
function localPath(thread: number, path: Buffer): string | undefined {
  const text = path[0] === SLASH ? path.toString('utf8', 0, path.length - 1) : '';
  return LOCAL_PATH.test(text) ? `/proc/${thread}/root${text}` : undefined;
}

/** What a thread would find at a path that ends in NUL, where the kernel knows that without asking anyone. */
export function fileAt(thread: number, folder: number, path: Buffer): OpenFile | undefined {
  const fd = openAs(thread, folder, path, RESOLVE_CACHED);
  const local = fd < 0 ? localPath(thread, path) : undefined;
  return describeAndClose(local ? open(local, O_PATH) : fd);
}

function describeAndClose(fd: number): OpenFile | undefined {
  if (fd < 0) return undefined;
  const isKnown = statx(fd, EMPTY, AT_EMPTY_PATH | AT_NO_AUTOMOUNT | AT_STATX_DONT_SYNC, WANTED, status) === 0;
  const file = isKnown ? describe(process.pid, fd) : undefined;
  closeSync(fd);
  return file;
}

/** The mounts that a daemon or a server answers for. */
function remoteMounts(thread: number): { readonly device: string; readonly folder: string }[] {
  return [...readProcFile(thread, 'mountinfo').matchAll(REMOTE_MOUNT)].map(([, device, folder]) => ({
    device,
    folder: mountText(folder),
  }));
}

export function isLocal(thread: number, { fileSystem }: OpenFile): boolean {
  return !remoteMounts(thread).some(({ device }) => device === `${major(fileSystem)}:${minor(fileSystem)}`);
}

/** Slower than `fileAt`, and follows no link, since one could lead onto a remote mount. */
function uncachedFileAt(thread: number, path: Buffer): OpenFile | undefined {
  const name = resolvePath(linkTarget(`/proc/${thread}/cwd`) || '/', path.toString('utf8', 0, path.length - 1));
  if (remoteMounts(thread).some(({ folder }) => folder === '/' || `${name}/`.startsWith(`${folder}/`)))
    return undefined;
  return describeAndClose(openAs(thread, AT_FDCWD, Buffer.from(`${name}\0`), RESOLVE_NO_SYMLINKS));
}

/** Whether running a program would give a thread of this user more privileges. */
export function raisesPrivileges(thread: number, path: Buffer): boolean {
  const file = fileAt(thread, AT_FDCWD, path) ?? uncachedFileAt(thread, path);
  if (file?.type !== 'regular') return false;
  if (file.mode & 0o4000 && file.uid !== process.geteuid?.()) return true;
  if (file.mode & 0o2000 && file.gid !== process.getegid?.()) return true;
  const local = localPath(thread, path);
  return local !== undefined && getxattr(local, 'security.capability', null, 0) > 0;
}
