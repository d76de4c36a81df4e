// The arguments of the calls other than ioctl, as structs.
import { flags, type Integer, loose, oneOf, type Struct, text, u32 } from '../structs/types.ts';
import type { OpName } from './frame.ts';

export const ACCESS_MODES = { O_RDONLY: 0, O_WRONLY: 1, O_RDWR: 2 } as const;

/** As on x86. O_SYNC stands for the bit that it has beside O_DSYNC. */
export const OPEN_FLAGS = {
  O_CREAT: 0o100,
  O_EXCL: 0o200,
  O_NOCTTY: 0o400,
  O_TRUNC: 0o1000,
  O_APPEND: 0o2000,
  O_NONBLOCK: 0o4000,
  O_DSYNC: 0o10000,
  O_ASYNC: 0o20000,
  O_DIRECT: 0o40000,
  O_LARGEFILE: 0o100000,
  O_DIRECTORY: 0o200000,
  O_NOFOLLOW: 0o400000,
  O_NOATIME: 0o1000000,
  O_CLOEXEC: 0o2000000,
  O_SYNC: 0o4000000,
  O_PATH: 0o10000000,
} as const;

/** Arm has O_DIRECTORY where x86 has O_DIRECT, O_NOFOLLOW where it has O_LARGEFILE, and the other way round. */
const fromArm = (native: number): number =>
  ((native & ~0o740000) | ((native & 0o140000) << 2) | ((native & 0o600000) >> 2)) >>> 0;

export const isArm = (arch: string = process.arch): boolean => arch.startsWith('arm');

/** Fields have x86's numbers. */
export const portableOpenFlags = (native: number, arch?: string): number => (isArm(arch) ? fromArm(native) : native);

export const WHENCE = { SEEK_SET: 0, SEEK_CUR: 1, SEEK_END: 2, SEEK_DATA: 3, SEEK_HOLE: 4 } as const;
export const PROTECTIONS = { PROT_READ: 1, PROT_WRITE: 2, PROT_EXEC: 4 } as const;
export const SHARINGS = { MAP_SHARED: 1, MAP_PRIVATE: 2, MAP_SHARED_VALIDATE: 3 } as const;
const MAP_FLAGS = { MAP_FIXED: 0x10, MAP_LOCKED: 0x2000, MAP_NORESERVE: 0x4000, MAP_POPULATE: 0x8000 };

export const openFlags: Integer = { ...flags(u32, OPEN_FLAGS, { access: { mask: 3, names: ACCESS_MODES } }), fromArm };

/** Each is a call's `flags`, and then its `protection` or its `link`. */
export const OP_ARGUMENTS: Readonly<Partial<Record<OpName, Struct>>> = {
  open: loose('open', { flags: openFlags, link: text() }),
  seek: loose('seek', { whence: oneOf(u32, WHENCE) }),
  mmap: loose('mmap', {
    flags: flags(u32, MAP_FLAGS, { sharing: { mask: 3, names: SHARINGS } }),
    prot: flags(u32, PROTECTIONS),
  }),
};
