// The numbers of linux/fuse.h, version 7.45.
import type { Constants } from '../structs/types.ts';

/** Numbers the words from `first`. A dash is a number that is not used. */
function counted(words: string, first: number, value = (index: number): number => index): Constants {
  const entries = words.split(/\s+/).map((word, index) => [word, value(first + index)] as const);
  return Object.fromEntries(entries.filter(([word]) => word !== '-'));
}

/** A bit for each word, from the lowest. */
export function bits(prefix: string, words: string): Constants {
  return counted(words.replace(/\w+/g, `${prefix}$&`), 0, (index) => 2 ** index);
}

export const LATEST_VERSION = 45;
export const ROOT_NODE = 1;

/** Without their `FUSE_`. */
export const Opcode: Constants = {
  ...counted(
    `LOOKUP FORGET GETATTR SETATTR READLINK SYMLINK - MKNOD MKDIR UNLINK RMDIR RENAME LINK OPEN READ WRITE STATFS
    RELEASE - FSYNC SETXATTR GETXATTR LISTXATTR REMOVEXATTR FLUSH INIT OPENDIR READDIR RELEASEDIR FSYNCDIR GETLK SETLK
    SETLKW ACCESS CREATE INTERRUPT BMAP DESTROY IOCTL POLL NOTIFY_REPLY BATCH_FORGET FALLOCATE READDIRPLUS RENAME2 LSEEK
    COPY_FILE_RANGE SETUPMAPPING REMOVEMAPPING SYNCFS TMPFILE STATX COPY_FILE_RANGE_64`,
    1,
  ),
  CUSE_INIT: 4096,
};

/** Without their `FUSE_NOTIFY_`. */
export const NotifyCode = counted('POLL INVAL_INODE INVAL_ENTRY STORE RETRIEVE DELETE RESEND INC_EPOCH PRUNE', 1);

export const INIT_FLAGS = bits(
  'FUSE_',
  `ASYNC_READ POSIX_LOCKS FILE_OPS ATOMIC_O_TRUNC EXPORT_SUPPORT BIG_WRITES DONT_MASK SPLICE_WRITE SPLICE_MOVE
  SPLICE_READ FLOCK_LOCKS HAS_IOCTL_DIR AUTO_INVAL_DATA DO_READDIRPLUS READDIRPLUS_AUTO ASYNC_DIO WRITEBACK_CACHE
  NO_OPEN_SUPPORT PARALLEL_DIROPS HANDLE_KILLPRIV POSIX_ACL ABORT_ERROR MAX_PAGES CACHE_SYMLINKS NO_OPENDIR_SUPPORT
  EXPLICIT_INVAL_DATA MAP_ALIGNMENT SUBMOUNTS HANDLE_KILLPRIV_V2 SETXATTR_EXT INIT_EXT`,
);

/** The header counts these from bit 32. */
export const INIT_FLAGS2 = bits(
  'FUSE_',
  `SECURITY_CTX HAS_INODE_DAX CREATE_SUPP_GROUP HAS_EXPIRE_ONLY DIRECT_IO_ALLOW_MMAP PASSTHROUGH NO_EXPORT_SUPPORT
  HAS_RESEND ALLOW_IDMAP OVER_IO_URING REQUEST_TIMEOUT`,
);

export const RENAME_FLAGS = bits('RENAME_', 'NOREPLACE EXCHANGE WHITEOUT');

export const FILE_TYPES = {
  S_IFIFO: 0o10000,
  S_IFCHR: 0o20000,
  S_IFDIR: 0o40000,
  S_IFBLK: 0o60000,
  S_IFREG: 0o100000,
  S_IFLNK: 0o120000,
  S_IFSOCK: 0o140000,
} as const;
export const ENTRY_TYPES = {
  DT_UNKNOWN: 0,
  DT_FIFO: 1,
  DT_CHR: 2,
  DT_DIR: 4,
  DT_BLK: 6,
  DT_REG: 8,
  DT_LNK: 10,
  DT_SOCK: 12,
} as const;
