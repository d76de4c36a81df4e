// The structs of linux/fuse.h. `fuse_read_in` gives the fields `fuse.read_in.*`.
import { openFlags, WHENCE } from '../dev/arguments.ts';
import {
  flags,
  hex,
  type Integer,
  i32,
  i64,
  list,
  octal,
  oneOf,
  padding,
  type Struct,
  since,
  struct,
  type Type,
  text,
  u16,
  u32,
  u64,
} from '../structs/types.ts';
import { bits, ENTRY_TYPES, FILE_TYPES, INIT_FLAGS, INIT_FLAGS2, RENAME_FLAGS } from './constants.ts';

/** `brief` lists what a summary shows. */
function declare(name: string, members: Readonly<Record<string, Type>>, brief?: string): Struct {
  const prefix = name.replace(/^fuse_/, '');
  return struct(name, members, { prefix, brief: brief?.split(' ') });
}

const flagsOf = (prefix: string, words: string): Integer => flags(u32, bits(prefix, words));
const modeOf = (type: Integer): Integer => ({ ...octal(type), parts: { type: { mask: 0o170000, names: FILE_TYPES } } });

/** By their names without `fuse_`. */
export function declareStructs(): Readonly<Record<string, Struct>> {
  const [spare, mode, umask, fh, owner] = [padding(u32), modeOf(u32), octal(u32), hex(u64), hex(u64)];
  const times = { atime: u64, mtime: u64, ctime: u64, atimensec: u32, mtimensec: u32, ctimensec: u32 };
  const getattrFlags = flagsOf('FUSE_GETATTR_', 'FH');
  const openInFlags = flagsOf('FUSE_OPEN_', 'KILL_SUIDGID');
  const ioctlFlags = flagsOf('FUSE_IOCTL_', 'COMPAT UNRESTRICTED RETRY 32BIT DIR COMPAT_X32');
  const pollEvents = flagsOf('POLL', 'IN PRI OUT ERR HUP NVAL RDNORM RDBAND WRNORM WRBAND');
  const version = { major: u32, minor: u32 };

  const attr = declare(
    'fuse_attr',
    {
      ino: u64,
      size: u64,
      blocks: u64,
      ...times,
      mode,
      nlink: u32,
      uid: u32,
      gid: u32,
      rdev: hex(u32),
      blksize: since(9, u32),
      flags: since(9, flagsOf('FUSE_ATTR_', 'SUBMOUNT DAX')),
    },
    'size mode',
  );

  const sxTime = declare('fuse_sx_time', { tv_sec: i64, tv_nsec: u32, __reserved: spare });
  const statx = declare(
    'fuse_statx',
    {
      mask: hex(u32),
      blksize: u32,
      attributes: hex(u64),
      nlink: u32,
      uid: u32,
      gid: u32,
      mode: modeOf(u16),
      __spare0: padding(list(u16, 1)),
      ino: u64,
      size: u64,
      blocks: u64,
      attributes_mask: hex(u64),
      atime: sxTime,
      btime: sxTime,
      ctime: sxTime,
      mtime: sxTime,
      rdev_major: u32,
      rdev_minor: u32,
      dev_major: u32,
      dev_minor: u32,
      __spare2: padding(list(u64, 14)),
    },
    'mode size',
  );

  const kstatfs = declare(
    'fuse_kstatfs',
    {
      blocks: u64,
      bfree: u64,
      bavail: u64,
      files: u64,
      ffree: u64,
      bsize: u32,
      namelen: u32,
      frsize: u32,
      padding: spare,
      spare: padding(list(u32, 6)),
    },
    'blocks bfree files bsize',
  );

  const lock = declare('fuse_file_lock', {
    start: u64,
    end: u64,
    type: oneOf(u32, { F_RDLCK: 0, F_WRLCK: 1, F_UNLCK: 2 }),
    pid: u32,
  });

  const entry_out = declare(
    'fuse_entry_out',
    {
      nodeid: u64,
      generation: u64,
      entry_valid: u64,
      attr_valid: u64,
      entry_valid_nsec: u32,
      attr_valid_nsec: u32,
      attr,
    },
    'nodeid attr',
  );

  const dirent = declare(
    'fuse_dirent',
    { ino: u64, off: u64, namelen: u32, type: oneOf(u32, ENTRY_TYPES), name: text('namelen') },
    'name',
  );

  return {
    entry_out,
    dirent,
    direntplus: declare('fuse_direntplus', { entry_out, dirent }, 'dirent'),
    attr_out: declare('fuse_attr_out', { attr_valid: u64, attr_valid_nsec: u32, dummy: spare, attr }, 'attr'),
    forget_in: declare('fuse_forget_in', { nlookup: u64 }),
    forget_one: declare('fuse_forget_one', { nodeid: u64, nlookup: u64 }),
    batch_forget_in: declare('fuse_batch_forget_in', { count: u32, dummy: spare }),
    getattr_in: declare('fuse_getattr_in', { getattr_flags: getattrFlags, dummy: spare, fh }, ''),
    statx_in: declare(
      'fuse_statx_in',
      { getattr_flags: getattrFlags, reserved: spare, fh, sx_flags: hex(u32), sx_mask: hex(u32) },
      'sx_mask',
    ),
    statx_out: declare(
      'fuse_statx_out',
      { attr_valid: u64, attr_valid_nsec: u32, flags: hex(u32), spare: padding(list(u64, 2)), stat: statx },
      'stat',
    ),
    setattr_in: declare('fuse_setattr_in', {
      valid: flagsOf('FATTR_', 'MODE UID GID SIZE ATIME MTIME FH ATIME_NOW MTIME_NOW LOCKOWNER CTIME KILL_SUIDGID'),
      padding: spare,
      fh,
      size: u64,
      lock_owner: owner,
      ...times,
      mode,
      unused4: spare,
      uid: u32,
      gid: u32,
      unused5: spare,
    }),
    mknod_in: declare(
      'fuse_mknod_in',
      { mode, rdev: hex(u32), umask: since(12, umask), padding: since(12, spare) },
      'mode rdev',
    ),
    mkdir_in: declare('fuse_mkdir_in', { mode, umask }, 'mode'),
    rename_in: declare('fuse_rename_in', { newdir: u64 }, ''),
    rename2_in: declare('fuse_rename2_in', { newdir: u64, flags: flags(u32, RENAME_FLAGS), padding: spare }, 'flags'),
    link_in: declare('fuse_link_in', { oldnodeid: u64 }),
    open_in: declare('fuse_open_in', { flags: openFlags, open_flags: openInFlags }, 'flags'),
    create_in: declare(
      'fuse_create_in',
      { flags: openFlags, mode, umask: since(12, umask), open_flags: since(12, openInFlags) },
      'flags mode',
    ),
    open_out: declare(
      'fuse_open_out',
      {
        fh,
        open_flags: flagsOf(
          'FOPEN_',
          'DIRECT_IO KEEP_CACHE NONSEEKABLE CACHE_DIR STREAM NOFLUSH PARALLEL_DIRECT_WRITES PASSTHROUGH',
        ),
        backing_id: i32,
      },
      'fh open_flags',
    ),
    release_in: declare(
      'fuse_release_in',
      { fh, flags: openFlags, release_flags: flagsOf('FUSE_RELEASE_', 'FLUSH FLOCK_UNLOCK'), lock_owner: owner },
      'fh',
    ),
    flush_in: declare('fuse_flush_in', { fh, unused: spare, padding: spare, lock_owner: owner }, 'fh'),
    read_in: declare(
      'fuse_read_in',
      {
        fh,
        offset: u64,
        size: u32,
        read_flags: flagsOf('FUSE_READ_', '- LOCKOWNER'),
        lock_owner: since(9, owner),
        flags: since(9, openFlags),
        padding: since(9, spare),
      },
      'offset size',
    ),
    write_in: declare(
      'fuse_write_in',
      {
        fh,
        offset: u64,
        size: u32,
        write_flags: flagsOf('FUSE_WRITE_', 'CACHE LOCKOWNER KILL_SUIDGID'),
        lock_owner: since(9, owner),
        flags: since(9, openFlags),
        padding: since(9, spare),
      },
      'offset size',
    ),
    write_out: declare('fuse_write_out', { size: u32, padding: spare }),
    statfs_out: declare('fuse_statfs_out', { st: kstatfs }),
    fsync_in: declare('fuse_fsync_in', { fh, fsync_flags: flagsOf('FUSE_FSYNC_', 'FDATASYNC'), padding: spare }),
    setxattr_in: declare(
      'fuse_setxattr_in',
      {
        size: u32,
        flags: flagsOf('XATTR_', 'CREATE REPLACE'),
        setxattr_flags: since(33, flagsOf('FUSE_SETXATTR_', 'ACL_KILL_SGID')),
        padding: since(33, spare),
      },
      'size',
    ),
    getxattr_in: declare('fuse_getxattr_in', { size: u32, padding: spare }),
    getxattr_out: declare('fuse_getxattr_out', { size: u32, padding: spare }),
    lk_in: declare('fuse_lk_in', { fh, owner, lk: lock, lk_flags: flagsOf('FUSE_LK_', 'FLOCK'), padding: spare }, 'lk'),
    lk_out: declare('fuse_lk_out', { lk: lock }),
    access_in: declare('fuse_access_in', { mask: flags(u32, { X_OK: 1, W_OK: 2, R_OK: 4 }), padding: spare }),
    init_in: declare(
      'fuse_init_in',
      {
        ...version,
        max_readahead: u32,
        flags: flags(u32, INIT_FLAGS),
        flags2: flags(u32, INIT_FLAGS2),
        unused: padding(list(u32, 11)),
      },
      'major minor max_readahead',
    ),
    init_out: declare(
      'fuse_init_out',
      {
        ...version,
        max_readahead: u32,
        flags: flags(u32, INIT_FLAGS),
        max_background: u16,
        congestion_threshold: u16,
        max_write: u32,
        time_gran: u32,
        max_pages: u16,
        map_alignment: u16,
        flags2: flags(u32, INIT_FLAGS2),
        max_stack_depth: u32,
        request_timeout: u16,
        unused: padding(list(u16, 11)),
      },
      'major minor flags max_write',
    ),
    cuse_init_in: declare('cuse_init_in', { ...version, unused: spare, flags: flagsOf('CUSE_', 'UNRESTRICTED_IOCTL') }),
    cuse_init_out: declare('cuse_init_out', {
      ...version,
      unused: spare,
      flags: flagsOf('CUSE_', 'UNRESTRICTED_IOCTL'),
      max_read: u32,
      max_write: u32,
      dev_major: u32,
      dev_minor: u32,
      spare: padding(list(u32, 10)),
    }),
    interrupt_in: declare('fuse_interrupt_in', { unique: u64 }),
    bmap_in: declare('fuse_bmap_in', { block: u64, blocksize: u32, padding: spare }),
    bmap_out: declare('fuse_bmap_out', { block: u64 }),
    ioctl_in: declare(
      'fuse_ioctl_in',
      { fh, flags: ioctlFlags, cmd: hex(u32), arg: hex(u64), in_size: u32, out_size: u32 },
      'cmd',
    ),
    ioctl_out: declare('fuse_ioctl_out', { result: i32, flags: ioctlFlags, in_iovs: u32, out_iovs: u32 }, 'result'),
    poll_in: declare('fuse_poll_in', {
      fh,
      kh: u64,
      flags: flagsOf('FUSE_POLL_', 'SCHEDULE_NOTIFY'),
      events: pollEvents,
    }),
    poll_out: declare('fuse_poll_out', { revents: pollEvents, padding: spare }),
    fallocate_in: declare(
      'fuse_fallocate_in',
      {
        fh,
        offset: u64,
        length: u64,
        mode: flagsOf(
          'FALLOC_FL_',
          'KEEP_SIZE PUNCH_HOLE NO_HIDE_STALE COLLAPSE_RANGE ZERO_RANGE INSERT_RANGE UNSHARE_RANGE',
        ),
        padding: spare,
      },
      'offset length mode',
    ),
    lseek_in: declare(
      'fuse_lseek_in',
      { fh, offset: u64, whence: oneOf(u32, WHENCE), padding: spare },
      'offset whence',
    ),
    lseek_out: declare('fuse_lseek_out', { offset: u64 }),
    copy_file_range_in: declare(
      'fuse_copy_file_range_in',
      { fh_in: fh, off_in: u64, nodeid_out: u64, fh_out: fh, off_out: u64, len: u64, flags: hex(u64) },
      'off_in nodeid_out off_out len',
    ),
    copy_file_range_out: declare('fuse_copy_file_range_out', { bytes_copied: u64 }),
    setupmapping_in: declare('fuse_setupmapping_in', {
      fh,
      foffset: u64,
      len: u64,
      flags: flags(u64, bits('FUSE_SETUPMAPPING_FLAG_', 'WRITE READ')),
      moffset: u64,
    }),
    removemapping_in: declare('fuse_removemapping_in', { count: u32 }),
    removemapping_one: declare('fuse_removemapping_one', { moffset: u64, len: u64 }),
    syncfs_in: declare('fuse_syncfs_in', { padding: padding(u64) }),
    notify_poll_wakeup_out: declare('fuse_notify_poll_wakeup_out', { kh: u64 }),
    notify_inval_inode_out: declare('fuse_notify_inval_inode_out', { ino: u64, off: i64, len: i64 }, 'off len'),
    notify_inval_entry_out: declare(
      'fuse_notify_inval_entry_out',
      { parent: u64, namelen: u32, flags: flagsOf('FUSE_EXPIRE_', 'ONLY') },
      '',
    ),
    notify_delete_out: declare(
      'fuse_notify_delete_out',
      { parent: u64, child: u64, namelen: u32, padding: spare },
      'child',
    ),
    notify_store_out: declare(
      'fuse_notify_store_out',
      { nodeid: u64, offset: u64, size: u32, padding: spare },
      'offset size',
    ),
    notify_retrieve_out: declare(
      'fuse_notify_retrieve_out',
      { notify_unique: u64, nodeid: u64, offset: u64, size: u32, padding: spare },
      'offset size',
    ),
    notify_retrieve_in: declare('fuse_notify_retrieve_in', {
      dummy1: padding(u64),
      offset: u64,
      size: u32,
      dummy2: spare,
      dummy3: padding(u64),
      dummy4: padding(u64),
    }),
    notify_prune_out: declare('fuse_notify_prune_out', { count: u32, padding: spare, spare: padding(u64) }),
  };
}
