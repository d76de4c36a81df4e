// Shows a traced program the overlay's devices, by whatever call and path it looks for them.
import { chownSync, constants as files } from 'node:fs';
import { constants } from 'node:os';
import { deviceNumber } from '../../linux/device-number.ts';
import { procNumber } from '../../linux/processes.ts';
import type { SyscallName } from '../../linux/syscall-numbers.ts';
import { AT_FDCWD, AT_SYMLINK_NOFOLLOW, O_PATH, type OpenFile } from '../../linux/tracee/files.ts';
import { readMemory, readPath, writeMemory } from '../../linux/tracee/memory.ts';
import { asBytes, type Resolved, resolvePath, terminated } from '../../linux/tracee/resolve.ts';
import { attempt } from '../../support/errors.ts';
import { pointer, SIGNATURES, word } from '../arguments.ts';
import { Call } from '../call.ts';
import type { Tampering } from '../tampering.ts';
import type { Guard } from './guard.ts';
import { list } from './listing.ts';
import { type Node, Overlay } from './overlay.ts';

const { EACCES, EEXIST, EFAULT, ENOTDIR } = constants.errno;
const O_CLOEXEC = 0x8_0000;
/** The flags that mean the same to a stand-in as to a device. */
const KEPT_FLAGS = files.O_WRONLY | files.O_RDWR | files.O_NONBLOCK | files.O_NOCTTY | O_CLOEXEC;
const EXCLUSIVE = files.O_CREAT | files.O_EXCL;

/** A call that takes a path. Its arguments are named by their indexes. */
interface PathCall {
  readonly pathAt: number;
  /** Whether the argument before that is a folder's descriptor. */
  readonly hasFolder?: boolean;
  /** Where it has a second path, of the same form. */
  readonly secondAt?: number;
  /** Whether it follows a link at the path's end, or the flags that say so. */
  readonly follows: boolean | { readonly flagsAt: number };
  /** Whether it gives a file's status or a link's text, in the argument after the path, or changes the file. */
  readonly does?: 'stat' | 'statx' | 'readlink' | 'change' | 'remove';
}

const plain = (follows: boolean, does?: PathCall['does']): PathCall => ({ pathAt: 0, follows, does });
const within = (follows: boolean | number, does?: PathCall['does']): PathCall => ({
  pathAt: 1,
  hasFolder: true,
  follows: typeof follows === 'number' ? { flagsAt: follows } : follows,
  does,
});

const PATH_CALLS: Readonly<Partial<Record<SyscallName, PathCall>>> = {
  stat: plain(true, 'stat'),
  stat64: plain(true, 'stat'),
  lstat: plain(false, 'stat'),
  lstat64: plain(false, 'stat'),
  newfstatat: within(3, 'stat'),
  fstatat64: within(3, 'stat'),
  statx: within(2, 'statx'),
  statfs: plain(true),
  statfs64: plain(true),
  access: plain(true),
  faccessat: within(true),
  faccessat2: within(3),
  readlink: plain(false, 'readlink'),
  readlinkat: within(false, 'readlink'),
  getxattr: plain(true),
  lgetxattr: plain(false),
  listxattr: plain(true),
  llistxattr: plain(false),
  chdir: plain(true),
  chmod: plain(true, 'change'),
  fchmodat: within(true, 'change'),
  chown: plain(true, 'change'),
  chown32: plain(true, 'change'),
  fchownat: within(4, 'change'),
  unlink: plain(false, 'remove'),
  unlinkat: within(false, 'remove'),
  rename: { ...plain(false, 'remove'), secondAt: 1 },
  renameat: { ...within(false, 'remove'), secondAt: 3 },
  renameat2: { ...within(false, 'remove'), secondAt: 3 },
};

/** Where the mode and the device's number are in struct statx, in x86-64's struct stat, and in all others. */
const STATUS = { statx: [28, 128], x64: [24, 40], other: [16, 32] } as const;

/** Makes the status of a placeholder that of its device. */
function describeAs({ thread, abi }: Tampering, address: number, isStatx: boolean, node: Node): void {
  const [modeAt, deviceAt] =
    STATUS[isStatx ? 'statx' : process.arch === 'x64' && abi.pointerBytes === 8 ? 'x64' : 'other'];
  const mode = Uint16Array.of((node.type === 'block' ? files.S_IFBLK : files.S_IFCHR) | 0o666);
  const device = isStatx
    ? Uint32Array.of(node.major, node.minor)
    : Uint32Array.of(deviceNumber(node.major, node.minor), 0);
  writeMemory(thread.id, address + modeAt, mode, 0, mode.byteLength);
  writeMemory(thread.id, address + deviceAt, device, 0, device.byteLength);
}

export class Sandbox<Own extends Node> {
  readonly overlay: Overlay<Own>;
  /** After `intercept`: the node that the call opens. The observer must answer it, or `redirect` it. */
  opening: Own | undefined;
  /** After `intercept`: the real device that the call would have opened. */
  refused: OpenFile | undefined;

  constructor(
    folder: string,
    private readonly guard: Guard | undefined,
  ) {
    this.overlay = new Overlay(folder);
  }

  intercept(call: Tampering, name: SyscallName | undefined): void {
    this.opening = this.refused = undefined;
    this.guard?.check(call, name);
    if (!name || call.isAnswered) return;
    const pathCall = PATH_CALLS[name];
    if (pathCall?.secondAt) this.lookUp(call, { ...pathCall, pathAt: pathCall.secondAt });
    if (pathCall) this.lookUp(call, pathCall);
    else if (SIGNATURES[name]?.[0].op === 'open') this.open(call, name);
    else if (name === 'fstat' || name === 'fstat64') this.describeOpen(call, name);
    else if (name === 'getcwd') this.renameTarget(call, pointer(call, 0), word(1));
    else if (name === 'getdents64') list(call, this.overlay);
    // A device takes any advice, but the pipe that stands in for it would refuse.
    else if (name.startsWith('fadvise') && this.nodeBehind(call.thread.file(word(0) | 0))) call.answer(0);
  }

  /** The node that a descriptor's file stands in for. */
  nodeBehind(file: OpenFile | undefined): Own | undefined {
    return file?.path ? this.overlay.nodeAt(asBytes(file.path)) : undefined;
  }

  /** Has the call open a real file in its node's place. */
  redirect({ tampering, thread, flags }: Call, standIn: string): void {
    // A daemon may have become another user by now.
    if (process.geteuid?.() === 0) attempt(() => chownSync(standIn, procNumber(thread.id, 'status', 'Uid') ?? 0, -1));
    tampering.become('openat', AT_FDCWD, terminated(asBytes(standIn)), flags & KEPT_FLAGS, 0);
  }

  private resolve(call: Tampering, folder: number, address: number, follows: boolean): Resolved | undefined {
    const path = address === 0 ? Buffer.of(0) : readPath(call.thread.id, address);
    if (!path) return undefined;
    return resolvePath(call.thread.id, folder, path.toString('latin1', 0, path.length - 1), follows, this.overlay);
  }

  private placeOf({ name }: Resolved): Buffer {
    return terminated(this.overlay.placeOf(name) ?? (name || '/'));
  }

  private open(tampering: Tampering, syscall: SyscallName): void {
    const call = new Call(tampering);
    const [signature] = SIGNATURES[syscall] ?? [];
    signature.fill(call);
    const { flags, address } = call;
    const follows = !(flags & files.O_NOFOLLOW) && (flags & EXCLUSIVE) !== EXCLUSIVE;
    const found = this.resolve(tampering, signature.fdAt < 0 ? AT_FDCWD : word(0) | 0, address, follows);
    if (!found) {
      // What cannot be read cannot be checked.
      if (this.guard) tampering.answer(-EFAULT);
      return;
    }
    const node = flags & O_PATH ? undefined : this.overlay.nodeNamed(found.name);
    if (node && flags & files.O_DIRECTORY) tampering.answer(-ENOTDIR);
    else if (node && (flags & EXCLUSIVE) === EXCLUSIVE) tampering.answer(-EEXIST);
    else if (node) this.opening = node;
    else if (!(flags & O_PATH)) this.refused = this.guard?.checkOpen(tampering, found, flags, follows);
    if (node) tampering.become('openat', AT_FDCWD, 0);
    else if (found.hasDetour) tampering.become('openat', AT_FDCWD, this.placeOf(found), flags & ~files.O_CREAT, 0);
  }

  private lookUp(call: Tampering, { pathAt, hasFolder, follows: rule, does }: PathCall): void {
    const follows = typeof rule === 'boolean' ? rule : !(word(rule.flagsAt) & AT_SYMLINK_NOFOLLOW);
    const found = this.resolve(call, hasFolder ? word(pathAt - 1) | 0 : AT_FDCWD, pointer(call, pathAt), follows);
    if (!found) return;
    const address = pointer(call, does === 'statx' ? 4 : pathAt + 1);
    if (does === 'change' || does === 'remove') this.guard?.checkChange(call, found, follows);
    if (does === 'readlink' && found.name.startsWith('/proc/')) this.renameTarget(call, address, word(pathAt + 2));
    if (!found.hasDetour) return;
    const node = this.overlay.nodeNamed(found.name);
    if (node && does === 'remove') call.answer(-EACCES);
    else if (does !== 'remove') call.set(pathAt, this.placeOf(found));
    if (node && (does === 'stat' || does === 'statx'))
      call.afterwards((result) => void (result === 0 && describeAs(call, address, does === 'statx', node)));
  }

  /** Programs check that a descriptor has the inode that its path has. */
  private describeOpen(call: Tampering, name: SyscallName): void {
    const node = this.nodeBehind(call.thread.file(word(0) | 0));
    if (!node) return;
    const address = pointer(call, 1);
    const found = resolvePath(call.thread.id, word(0) | 0, '', true, this.overlay);
    call.become(name === 'fstat' ? 'newfstatat' : 'fstatat64', AT_FDCWD, this.placeOf(found), address, 0);
    call.afterwards((result) => void (result === 0 && describeAs(call, address, false, node)));
  }

  /** The kernel names the real file behind a descriptor, and the real working folder. */
  private renameTarget(call: Tampering, address: number, room: number): void {
    call.afterwards((length) => {
      const target = Buffer.alloc(Math.max(length, 0));
      readMemory(call.thread.id, address, target, 0, length);
      const name = Buffer.from(this.overlay.nameOf(target.toString('latin1')), 'latin1');
      return name.equals(target) ? length : writeMemory(call.thread.id, address, name, 0, Math.min(name.length, room));
    });
  }
}
