// A short life of a FUSE file system, as the messages between the kernel and its daemon.
import { Direction } from '../../../capfile/frame.ts';
import { OPEN_FLAGS } from '../../../protocols/devices/dev/arguments.ts';
import { errnoNumbers } from '../../../protocols/devices/errno.ts';
import {
  ENTRY_TYPES,
  FILE_TYPES,
  INIT_FLAGS,
  NotifyCode,
  Opcode,
  ROOT_NODE,
} from '../../../protocols/devices/fuse/constants.ts';
import { FuseType, IN_HEADER, OUT_HEADER } from '../../../protocols/devices/fuse/frame.ts';
import { bodyOf, headerLength } from '../../../protocols/devices/fuse/view.ts';
import { encode } from '../../../protocols/devices/structs/codec.ts';
import { LP64 } from '../../../protocols/devices/structs/layout.ts';
import type { Members } from '../../../protocols/devices/structs/types.ts';
import { FuseRecorder } from '../fuse/recorder.ts';
import type { World } from './model.ts';

const [NOTES, PLAN, DRAFT] = [2, 3, 4];
const USER = 1000;
const FROM_KERNEL = new Set(['INIT', 'RELEASE', 'RELEASEDIR', 'FORGET']);
const [PLAN_TEXT, DRAFT_TEXT] = ['1. Mount\n2. Measure\n', 'Reads of a cold file are slow.\n'];

const attr = (ino: number, mode: number, size: number): Members => ({
  ino,
  mode,
  size,
  nlink: 1,
  uid: USER,
  gid: USER,
  blksize: 4096,
});
const folder = (ino: number): Members => attr(ino, FILE_TYPES.S_IFDIR | 0o755, 4096);
const file = (ino: number, size: number): Members => attr(ino, FILE_TYPES.S_IFREG | 0o644, size);
const entry = (of: Members): Members => ({ nodeid: of.ino, entry_valid: 1, attr_valid: 1, attr: of });
const listed = (name: string, ino: number, type: number, off: number): Members => ({
  ino,
  off,
  namelen: name.length,
  type,
  name,
});
const flags = INIT_FLAGS.FUSE_ASYNC_READ | INIT_FLAGS.FUSE_BIG_WRITES | INIT_FLAGS.FUSE_PARALLEL_DIROPS;

/** The answer is a reply's members or an error's name; a request that has none gets no reply. */
type Exchange = readonly [op: string, node: number, request: Members, answer?: Members | string, milliseconds?: number];

const SESSION: readonly Exchange[] = [
  [
    'INIT',
    0,
    { head: { major: 7, minor: 38, max_readahead: 131_072, flags } },
    { head: { major: 7, minor: 31, max_readahead: 131_072, flags, max_write: 131_072 } },
  ],
  ['GETATTR', ROOT_NODE, {}, { head: { attr_valid: 1, attr: folder(ROOT_NODE) } }],
  ['LOOKUP', ROOT_NODE, { name: 'notes' }, { head: entry(folder(NOTES)) }],
  ['OPENDIR', NOTES, { head: { flags: OPEN_FLAGS.O_DIRECTORY } }, { head: { fh: 1 } }],
  [
    'READDIR',
    NOTES,
    { head: { fh: 1, size: 4096 } },
    {
      entries: [
        listed('.', NOTES, ENTRY_TYPES.DT_DIR, 1),
        listed('..', ROOT_NODE, ENTRY_TYPES.DT_DIR, 2),
        listed('plan.txt', PLAN, ENTRY_TYPES.DT_REG, 3),
      ],
    },
  ],
  ['READDIR', NOTES, { head: { fh: 1, offset: 3, size: 4096 } }, {}],
  ['RELEASEDIR', NOTES, { head: { fh: 1 } }, {}],
  ['LOOKUP', NOTES, { name: 'plan.txt' }, { head: entry(file(PLAN, PLAN_TEXT.length)) }],
  ['OPEN', PLAN, {}, { head: { fh: 2 } }],
  ['READ', PLAN, { head: { fh: 2, size: 4096 } }, { data: PLAN_TEXT }, 250],
  ['RELEASE', PLAN, { head: { fh: 2 } }, {}],
  ['LOOKUP', NOTES, { name: 'draft.txt' }, 'ENOENT'],
  [
    'CREATE',
    NOTES,
    { head: { flags: 1 | OPEN_FLAGS.O_CREAT, mode: FILE_TYPES.S_IFREG | 0o644, umask: 0o22 }, name: 'draft.txt' },
    { head: entry(file(DRAFT, 0)), open: { fh: 3 } },
  ],
  [
    'WRITE',
    DRAFT,
    { head: { fh: 3, size: DRAFT_TEXT.length }, data: DRAFT_TEXT },
    { head: { size: DRAFT_TEXT.length } },
  ],
  ['WRITE', DRAFT, { head: { fh: 3, offset: DRAFT_TEXT.length, size: 5 }, data: 'More\n' }, 'ENOSPC'],
  ['RENAME', NOTES, { head: { newdir: ROOT_NODE }, name: 'draft.txt', newname: 'report.txt' }, {}],
  ['FSYNC', DRAFT, { head: { fh: 3 } }, {}, 4],
  ['RELEASE', DRAFT, { head: { fh: 3, flags: 1 } }, {}],
  ['GETXATTR', DRAFT, { head: { size: 255 }, name: 'user.owner' }, { data: 'docs' }],
  ['STATFS', ROOT_NODE, {}, { head: { st: { blocks: 256, files: 64, ffree: 60, bsize: 4096, namelen: 255 } } }],
  ['RMDIR', ROOT_NODE, { name: 'notes' }, 'ENOTEMPTY'],
  ['UNLINK', NOTES, { name: 'plan.txt' }, {}],
  ['FORGET', PLAN, { head: { nlookup: 1 } }],
];

function message(type: number, code: number | undefined, members: Members, unique: number): Buffer {
  const body = encode(bodyOf(type, code, false), members, { layout: LP64 });
  const bytes = Buffer.concat([Buffer.alloc(headerLength(type)), body]);
  bytes.writeUInt32LE(bytes.length);
  bytes.writeUInt32LE(unique, IN_HEADER.unique);
  return bytes;
}

export function* fuseSession(world: World, snaplen: number): Generator<{ direction: number; bytes: Buffer }> {
  const recorder = new FuseRecorder(snaplen);
  const answered = (bytes: Buffer, error: number): { direction: number; bytes: Buffer } => {
    bytes.writeInt32LE(error, OUT_HEADER.error);
    return { direction: Direction.outbound, bytes: recorder.answer(bytes, world.time) };
  };
  for (const [index, [op, node, members, answer, milliseconds = 0.1]] of SESSION.entries()) {
    const unique = 2 * (index + 1);
    const request = message(FuseType.request, Opcode[op], members, unique);
    const header = { opcode: Opcode[op], nodeid: node, uid: USER, gid: USER, pid: world.pid };
    for (const [key, value] of Object.entries(header))
      request.writeUInt32LE(value, IN_HEADER[key as keyof typeof header]);
    yield {
      direction: Direction.inbound,
      bytes: recorder.request(request, world.time, FROM_KERNEL.has(op) ? undefined : 'editor'),
    };
    world.spend(milliseconds);
    if (typeof answer === 'string')
      yield answered(message(FuseType.reply, undefined, {}, unique), -errnoNumbers()[answer]);
    else if (answer) yield answered(message(FuseType.reply, Opcode[op], answer, unique), 0);
    world.spend(40);
  }
  yield answered(message(FuseType.notify, NotifyCode.INVAL_INODE, { head: { ino: DRAFT } }, 0), NotifyCode.INVAL_INODE);
  world.spend(500);
}
