// What follows the header in each kind of message.
import { lazy } from '../../../support/lazy.ts';
import { bytes, keyed, list, loose, type Struct, type Type, text, u64 } from '../structs/types.ts';
import { NotifyCode, Opcode } from './constants.ts';
import { declareStructs } from './structs.ts';

const name = keyed('name', text());
const newname = keyed('newname', text());
const target = keyed('target', text());
const data = keyed('data', bytes());

/** The header's own struct, if there is one, is always `head`. A summary names the node, and so leaves names out. */
function body(members: Readonly<Record<string, Type>>): Struct {
  const brief = Object.keys(members).filter((member) => member !== 'name' && member !== 'newname');
  return loose('Arguments', members, { isPacked: true, brief });
}

const headed = (head: Struct, rest?: Readonly<Record<string, Type>>): Struct => body({ head, ...rest });

export interface Bodies {
  /** For a message that devcap does not know, or a reply whose request it did not see. */
  readonly raw: Struct;
  /** The answer to a request for an attribute or a list of them with a size of 0. */
  readonly xattrSize: Struct;
  /** By a frame's type, then by its opcode or notification code. */
  readonly byType: readonly ReadonlyMap<number, Struct>[];
}

/** Declared when they are first needed, since every run loads this file. */
export const bodies = lazy((): Bodies => {
  const STRUCTS = declareStructs();
  const RAW = body({ data });

  const NOTHING = body({});
  const NAMED = body({ name });
  const ENTRY = headed(STRUCTS.entry_out);
  const ATTRIBUTES = headed(STRUCTS.attr_out);
  const WRITTEN = headed(STRUCTS.write_out);
  const OPEN = [headed(STRUCTS.open_in), headed(STRUCTS.open_out)] as const;
  const CREATE = [headed(STRUCTS.create_in, { name }), headed(STRUCTS.entry_out, { open: STRUCTS.open_out })] as const;
  const [READ, RELEASE, FSYNC, LOCK, COPY] = [
    STRUCTS.read_in,
    STRUCTS.release_in,
    STRUCTS.fsync_in,
    STRUCTS.lk_in,
    STRUCTS.copy_file_range_in,
  ].map((head) => headed(head));

  /** A request with no second entry gets no reply. */
  const EXCHANGES: Readonly<Record<string, readonly [request: Struct, reply?: Struct]>> = {
    LOOKUP: [NAMED, ENTRY],
    FORGET: [headed(STRUCTS.forget_in)],
    BATCH_FORGET: [headed(STRUCTS.batch_forget_in, { nodes: list(STRUCTS.forget_one) })],
    GETATTR: [headed(STRUCTS.getattr_in), ATTRIBUTES],
    SETATTR: [headed(STRUCTS.setattr_in), ATTRIBUTES],
    STATX: [headed(STRUCTS.statx_in), headed(STRUCTS.statx_out)],
    READLINK: [NOTHING, body({ target })],
    SYMLINK: [body({ name, target }), ENTRY],
    MKNOD: [headed(STRUCTS.mknod_in, { name }), ENTRY],
    MKDIR: [headed(STRUCTS.mkdir_in, { name }), ENTRY],
    UNLINK: [NAMED, NOTHING],
    RMDIR: [NAMED, NOTHING],
    RENAME: [headed(STRUCTS.rename_in, { name, newname }), NOTHING],
    RENAME2: [headed(STRUCTS.rename2_in, { name, newname }), NOTHING],
    LINK: [headed(STRUCTS.link_in, { name }), ENTRY],
    OPEN,
    OPENDIR: OPEN,
    CREATE,
    TMPFILE: CREATE,
    READ: [READ, RAW],
    WRITE: [headed(STRUCTS.write_in, { data }), WRITTEN],
    READDIR: [READ, body({ entries: list(STRUCTS.dirent) })],
    READDIRPLUS: [READ, body({ entries: list(STRUCTS.direntplus) })],
    STATFS: [NOTHING, headed(STRUCTS.statfs_out)],
    FLUSH: [headed(STRUCTS.flush_in), NOTHING],
    RELEASE: [RELEASE, NOTHING],
    RELEASEDIR: [RELEASE, NOTHING],
    FSYNC: [FSYNC, NOTHING],
    FSYNCDIR: [FSYNC, NOTHING],
    SYNCFS: [headed(STRUCTS.syncfs_in), NOTHING],
    SETXATTR: [headed(STRUCTS.setxattr_in, { name, data }), NOTHING],
    GETXATTR: [headed(STRUCTS.getxattr_in, { name }), RAW],
    LISTXATTR: [headed(STRUCTS.getxattr_in), body({ names: keyed('xattr', list(text())) })],
    REMOVEXATTR: [NAMED, NOTHING],
    GETLK: [LOCK, headed(STRUCTS.lk_out)],
    SETLK: [LOCK, NOTHING],
    SETLKW: [LOCK, NOTHING],
    ACCESS: [headed(STRUCTS.access_in), NOTHING],
    INIT: [headed(STRUCTS.init_in), headed(STRUCTS.init_out)],
    CUSE_INIT: [
      headed(STRUCTS.cuse_init_in),
      headed(STRUCTS.cuse_init_out, { info: keyed('cuse_init_out.info', list(text())) }),
    ],
    DESTROY: [NOTHING, NOTHING],
    INTERRUPT: [headed(STRUCTS.interrupt_in), NOTHING],
    BMAP: [headed(STRUCTS.bmap_in), headed(STRUCTS.bmap_out)],
    IOCTL: [headed(STRUCTS.ioctl_in, { data }), headed(STRUCTS.ioctl_out, { data })],
    POLL: [headed(STRUCTS.poll_in), headed(STRUCTS.poll_out)],
    NOTIFY_REPLY: [headed(STRUCTS.notify_retrieve_in, { data })],
    FALLOCATE: [headed(STRUCTS.fallocate_in), NOTHING],
    LSEEK: [headed(STRUCTS.lseek_in), headed(STRUCTS.lseek_out)],
    COPY_FILE_RANGE: [COPY, WRITTEN],
    COPY_FILE_RANGE_64: [COPY, headed(STRUCTS.copy_file_range_out)],
    SETUPMAPPING: [headed(STRUCTS.setupmapping_in), NOTHING],
    REMOVEMAPPING: [headed(STRUCTS.removemapping_in, { mappings: list(STRUCTS.removemapping_one) }), NOTHING],
  };

  const NOTICES: Readonly<Record<string, Struct>> = {
    POLL: headed(STRUCTS.notify_poll_wakeup_out),
    INVAL_INODE: headed(STRUCTS.notify_inval_inode_out),
    INVAL_ENTRY: headed(STRUCTS.notify_inval_entry_out, { name }),
    STORE: headed(STRUCTS.notify_store_out, { data }),
    RETRIEVE: headed(STRUCTS.notify_retrieve_out),
    DELETE: headed(STRUCTS.notify_delete_out, { name }),
    RESEND: NOTHING,
    INC_EPOCH: NOTHING,
    PRUNE: headed(STRUCTS.notify_prune_out, { nodes: keyed('notify_prune_out.nodeid', list(u64)) }),
  };

  const byNumber = (end: 0 | 1): ReadonlyMap<number, Struct> =>
    new Map(Object.entries(EXCHANGES).flatMap(([op, pair]) => (pair[end] ? [[Opcode[op], pair[end]] as const] : [])));

  const notices = new Map(Object.entries(NOTICES).map(([code, type]) => [NotifyCode[code], type]));
  return { raw: RAW, xattrSize: headed(STRUCTS.getxattr_out), byType: [byNumber(0), byNumber(1), notices] };
});

export function allBodies(): Struct[] {
  const { raw, xattrSize, byType } = bodies();
  return [raw, xattrSize, ...byType.flatMap((each) => [...each.values()])];
}
