// What a tracee's descriptors and paths lead to. Nothing here may wait for a file system: its server may be a FUSE
// daemon that the same tracer has stopped.
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { resolve as resolvePath } from 'node:path';
import { koffi } from '../../support/koffi.ts';
import { deviceNumber, major, minor } from '../device-number.ts';
import { libcFunction } from '../libc.ts';
import { descriptorPath, mountText, readProcFile } from '../processes.ts';
import { OWN_CALLS } from '../syscall-numbers.ts';
import { linkTarget } from '../system-files.ts';

export const AT_FDCWD = -100;
const AT_EMPTY_PATH = 0x1000;
export const AT_SYMLINK_NOFOLLOW = 0x100;
const AT_NO_AUTOMOUNT = 0x800;
const AT_STATX_DONT_SYNC = 0x4000;
/** STATX_TYPE, _MODE, _UID, _GID and _INO. */
const WANTED = 0x11b;
export const O_PATH = 0x20_0000;
const SYS_OPENAT2 = 437;
const RESOLVE_NO_SYMLINKS = 0x04;
const RESOLVE_IN_ROOT = 0x10;
const RESOLVE_CACHED = 0x20;
const SLASH = 0x2f;
/** Folders that are taken to be local. Names under /dev that lead through /proc/self would be the tracer's own. */
const LOCAL_PATH = /^\/(?:dev\/(?!fd\/|std)|(?:usr|s?bin|run\/wrappers)\/)/;
/** A path that starts at one of a process's links in /proc. */
const PROCESS_LINK = /^\/(?:dev|proc\/(?:self|thread-self|(\d+)))\/(fd\/\d+|exe|cwd|root)(?:\/+|$)/;
const STREAM_LINKS = ['/dev/stdin\0', '/dev/stdout\0', '/dev/stderr\0'];
const REMOTE_MOUNT = /^\d+ \d+ (\S+) \S+ (\S+) .* - (?:fuse|nfs|cifs|smb|9p|ceph|virtiofs|afs|autofs)/gm;
const EMPTY = Buffer.alloc(1);

const statx = libcFunction<[number, number, string | Buffer, number, number, Uint32Array]>(
  'long syscall(long, long, const char *, long, long, void *)',
);
const open = libcFunction<[string, number]>('int open(const char *, int)');
const openat2 = libcFunction<[number, number, Buffer, Uint32Array, number]>(
  'long syscall(long, long, void *, void *, size_t)',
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

/** Fills `status`, or gives false. */
const readStatus = (fd: number, path: string | Buffer, flags = 0): boolean =>
  statx(OWN_CALLS.statx, fd, path, flags | AT_STATX_DONT_SYNC, WANTED, status) === 0;

function deviceAt(word: number): number {
  return deviceNumber(status[word], status[word + 1]);
}

/** The file that `status` describes. Unless it has a name, descriptor `fd` of `thread` leads to it. */
function describe(thread: number, fd: number, name?: string): OpenFile {
  const mode = status[Statx.mode] & 0xffff;
  const type = TYPES[mode >> 12] ?? 'other';
  const path = type === 'char' || type === 'block' || type === 'fifo' ? (name ?? descriptorPath(thread, fd)) : '';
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
  if (readStatus(AT_FDCWD, `/proc/${thread}/fd/${fd}`)) return describe(thread, fd);
  if (koffi().errno() === constants.errno.ENOENT) return undefined;
  // Another user's FUSE mount refuses even root.
  return descriptorPath(thread, fd) ? UNKNOWN : 'hidden';
}

/** What the tracer finds at a path that ends in NUL, under another name. This one may wait for a file system. */
export function fileNamed(path: Buffer, name: string, follows: boolean): OpenFile | undefined {
  return readStatus(AT_FDCWD, path, follows ? 0 : AT_SYMLINK_NOFOLLOW) ? describe(0, 0, name) : undefined;
}

export const folderPath = (thread: number, folder: number): string =>
  `/proc/${thread}/${folder === AT_FDCWD ? 'cwd' : `fd/${folder}`}`;

function openAs(thread: number, folder: string, path: Buffer, resolve: number): number {
  const isAbsolute = path[0] === SLASH;
  const base = open(isAbsolute ? `/proc/${thread}/root` : folder, O_PATH);
  if (base < 0) return base;
  how[HOW_RESOLVE] = resolve | (isAbsolute ? RESOLVE_IN_ROOT : 0);
  const fd = openat2(SYS_OPENAT2, base, path, how, how.byteLength);
  closeSync(base);
  return fd;
}

/** Finds what the kernel knows without asking anyone, or what lies on a file system that answers by itself. */
function openCached(thread: number, folder: string, path: Buffer): number {
  const fd = openAs(thread, folder, path, RESOLVE_CACHED);
  const text = fd < 0 ? path.toString('utf8', 0, path.length - 1) : '';
  return LOCAL_PATH.test(text) ? open(`/proc/${thread}/root${text}`, O_PATH) : fd;
}

/**
 * What a thread would find at a path that ends in NUL, where that can be told without waiting. A `thorough` search is
 * slower, and also finds what the kernel has not cached, and the thread's own descriptors.
 */
export function fileAt(thread: number, folder: number, path: Buffer, thorough = false): OpenFile | undefined {
  const stream = thorough ? STREAM_LINKS.indexOf(path.toString('latin1')) : -1;
  const name = stream < 0 ? path.subarray(0, -1) : Buffer.from(`/dev/fd/${stream}`);
  const fd = thorough ? openProgram(thread, folder, name) : openCached(thread, folderPath(thread, folder), path);
  if (fd < 0) return undefined;
  const file = readStatus(fd, EMPTY, AT_EMPTY_PATH | AT_NO_AUTOMOUNT) ? describe(process.pid, fd) : undefined;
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

/** Slower than `openCached`. Beside a remote mount it follows no link, since one could lead there. */
function openUncached(thread: number, folder: string, path: Buffer): number {
  const remote = remoteMounts(thread);
  if (remote.length === 0) return openAs(thread, folder, path, 0);
  const name = resolvePath(linkTarget(folder) || '/', path.toString('utf8', 0, path.length - 1));
  if (remote.some(({ folder }) => folder === '/' || `${name}/`.startsWith(`${folder}/`))) return -1;
  return openAs(thread, folder, Buffer.from(`${name}\0`), RESOLVE_NO_SYMLINKS);
}

/** An O_PATH descriptor for what execveat(2) would find, or -1. The path has no NUL, and is empty for `folder` itself. */
export function openProgram(thread: number, folder: number, path: Buffer): number {
  const [prefix, pid, link = ''] = PROCESS_LINK.exec(path.toString('latin1')) ?? [''];
  const base = prefix ? `/proc/${pid ?? thread}/${link}` : folderPath(thread, folder);
  if (path.length === prefix.length) return open(base, O_PATH);
  const rest = Buffer.concat([path.subarray(prefix.length), EMPTY]);
  const fd = openCached(thread, base, rest);
  return fd < 0 ? openUncached(thread, base, rest) : fd;
}
