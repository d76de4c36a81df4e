// Turns one mount's messages into frames: it pairs replies with requests, and follows the names of nodes.
import type { ProcessEnd } from '../../../linux/spawn.ts';
import type { PendingFrame } from '../../../protocols/devices/dev/pending.ts';
import { shortened } from '../../../protocols/devices/dev/summary.ts';
import { errnoNumbers, errorName } from '../../../protocols/devices/errno.ts';
import { MAX_OPEN_CALLS, waitText } from '../../../protocols/devices/exchange.ts';
import { LATEST_VERSION, NotifyCode, Opcode, RENAME_FLAGS } from '../../../protocols/devices/fuse/constants.ts';
import {
  FuseFrameEncoder,
  type FuseHeader,
  FuseType,
  IN_HEADER,
  MAX_MESSAGE_BYTES,
  OUT_HEADER,
  type Whole,
} from '../../../protocols/devices/fuse/frame.ts';
import { bodies } from '../../../protocols/devices/fuse/operations.ts';
import { bodyOf, headerLength, ONE_WAY } from '../../../protocols/devices/fuse/view.ts';
import { decode } from '../../../protocols/devices/structs/codec.ts';
import { LP64 } from '../../../protocols/devices/structs/layout.ts';
import { summariseMembers } from '../../../protocols/devices/structs/summary.ts';
import type { Members } from '../../../protocols/devices/structs/types.ts';
import { integerAt } from '../../../protocols/devices/structs/walk.ts';
import { signalName } from '../../../protocols/devices/tty/summary.ts';
import { namesByValue } from '../../../protocols/kit/declare.ts';
import { findByte } from '../../../protocols/kit/text.ts';
import { counted, printable } from '../../../support/printable.ts';
import { RecentMap } from '../../../support/recent-map.ts';
import { isDots, type Link, Nodes } from './nodes.ts';
import type { Refusal } from './settings.ts';
import type { Stall } from './stalls.ts';

/** Other threads' replies can come between a reply and its refusal. */
const MAX_ANSWERED = 1024;
const SHOWN_BYTES = 20;
/** The last version whose SETXATTR is short. Later ones are too, unless the daemon asks otherwise. */
const SHORT_SETXATTR = { version: 32, bytes: 8 } as const;

const opcodes = (...names: string[]): ReadonlySet<number> => new Set(names.map((name) => Opcode[name]));
const GIVE_ENTRY = opcodes('LOOKUP', 'SYMLINK', 'MKNOD', 'MKDIR', 'LINK', 'CREATE');
const OF_ATTRIBUTES = opcodes('SETXATTR', 'GETXATTR', 'LISTXATTR', 'REMOVEXATTR');
const MOVE_BYTES = opcodes(
  'READ',
  'WRITE',
  'READDIR',
  'READDIRPLUS',
  'SETXATTR',
  'GETXATTR',
  'LISTXATTR',
  'NOTIFY_REPLY',
);

/** What is read here of any message's body. */
interface Body {
  readonly head?: Readonly<Partial<Record<string, Whole>>>;
  readonly name?: string;
  readonly newname?: string;
  readonly data?: Uint8Array;
  readonly nodes?: readonly { readonly nodeid?: Whole; readonly nlookup?: Whole }[];
  readonly entries?: readonly {
    readonly entry_out?: { readonly nodeid: Whole };
    readonly dirent?: { readonly name?: string };
  }[];
}

interface Parsed extends Body {
  readonly words: string;
  /** The message, without the data beyond the snaplen. */
  readonly kept: Buffer;
}

interface Request extends FuseHeader {
  readonly code: number;
  readonly nodeid: Whole;
  readonly time: number;
  /** The operation and its node: `LOOKUP /etc/passwd`. */
  readonly subject: string;
  readonly renamed?: { readonly to: Link; readonly exchanges: boolean };
}

const sentence = (...words: (string | false | undefined)[]): string => printable(words.filter(Boolean).join(' '));

export const endingText = (ending: ProcessEnd): string =>
  'signal' in ending ? `was killed by ${signalName(ending.signal)}` : `ended with exit code ${ending.code}`;

export class FuseRecorder {
  readonly nodes = new Nodes();
  private readonly encoder = new FuseFrameEncoder();
  private readonly open = new RecentMap<Whole, Request>(MAX_OPEN_CALLS);
  private readonly answered = new RecentMap<Whole, Request>(MAX_ANSWERED);
  /** When messages were last lost. Any request from before may have had its reply. */
  lostAt = -1;
  /** A capture that attaches misses INIT. Layouts have not changed since 7.12, which every library has. */
  private version = LATEST_VERSION;

  /** `isArm` is about the kernel that sends the requests. */
  constructor(
    private readonly snaplen: number,
    private readonly isArm = false,
  ) {}

  /** This and `answer` take a message with its whole header, and give a frame that is valid until the next call. */
  request(message: Buffer, time: number, command?: string): Buffer {
    const code = message.readUInt32LE(IN_HEADER.opcode);
    const [unique, nodeid] = [IN_HEADER.unique, IN_HEADER.nodeid].map((at) => integerAt(message, at, 8, false));
    const version =
      code === Opcode.SETXATTR && isShortSetxattr(message)
        ? Math.min(this.version, SHORT_SETXATTR.version)
        : this.version;
    const { head, name, newname, nodes, words, kept } = this.parse({ type: FuseType.request, code, version }, message);
    const isAttribute = OF_ATTRIBUTES.has(code);
    const place = nodeid === 0 ? '' : this.placeOf(nodeid, isAttribute ? undefined : name);
    const subject = sentence(namesByValue(Opcode)[code] ?? `Operation ${code}`, place, isAttribute && name);
    const to = newname === undefined ? undefined : { parent: head?.newdir ?? 0, name: newname };
    const request: Request = {
      type: FuseType.request,
      version,
      isArm: this.isArm,
      code,
      nodeid,
      pid: message.readUInt32LE(IN_HEADER.pid),
      command,
      offset: head?.offset ?? head?.off_in,
      size: MOVE_BYTES.has(code) ? head?.size : (head?.len ?? head?.length),
      path: this.nodes.pathOf(nodeid),
      summary: sentence(subject, to && `to ${this.placeOf(to.parent, to.name)}`, words),
      time,
      subject,
      renamed: to && { to, exchanges: (Number(head?.flags) & RENAME_FLAGS.RENAME_EXCHANGE) !== 0 },
    };
    if (code === Opcode.FORGET) this.nodes.forget(nodeid, Number(head?.nlookup));
    else if (code === Opcode.BATCH_FORGET)
      for (const each of nodes ?? []) this.nodes.forget(each.nodeid ?? 0, Number(each.nlookup));
    else if (code !== Opcode.NOTIFY_REPLY) this.open.set(unique, { ...request, name });
    return this.encoder.build(request, kept);
  }

  /** A reply, or a notification. */
  answer(message: Buffer, time: number): Buffer {
    const error = message.readInt32LE(OUT_HEADER.error);
    const unique = integerAt(message, OUT_HEADER.unique, 8, false);
    if (unique === 0) return this.notification(error >>> 0, message);
    const request = this.open.take(unique);
    if (request) this.answered.set(unique, request);
    // An INTERRUPT has its target's number with the lowest bit set, and is seldom answered.
    if (typeof unique === 'number' && unique % 2 === 0 && this.open.get(unique + 1)?.code === Opcode.INTERRUPT)
      this.open.delete(unique + 1);
    const asksSize =
      request && OF_ATTRIBUTES.has(request.code) && request.code !== Opcode.SETXATTR && request.size === 0;
    const known = { ...request, type: FuseType.reply, version: this.version, asksSize };
    const body = this.parse(known, message);
    const failure = error !== 0 && errorName(-error);
    const summary = sentence(request?.subject ?? `Reply to request ${unique}`, '=', failure || body.words || 'OK');
    const moved =
      body.head?.size ??
      body.head?.bytes_copied ??
      (request?.code === Opcode.SETXATTR ? request.size : message.readUInt32LE() - OUT_HEADER.length);
    const size =
      failure || asksSize || request?.size === undefined || request.code === Opcode.FALLOCATE ? undefined : moved;
    if (request && !failure) this.learn(request, body);
    else if (request?.code === Opcode.LOOKUP && error === -errnoNumbers().ENOENT)
      this.nodes.unlink({ parent: request.nodeid, name: request.name ?? '' });
    return this.encoder.build(
      { ...known, size, summary, nanoseconds: request && Math.max(0, time - request.time) },
      body.kept,
    );
  }

  /** The requests that are known to await their replies. */
  get unanswered(): [unique: Whole, request: Request][] {
    return [...this.open].filter(([, { code, time }]) => time > this.lostAt && !ONE_WAY.has(code));
  }

  /** Gives up on them. `cause` follows "when". */
  *giveUp(time: number, cause: string): Generator<PendingFrame> {
    for (const [unique, request] of this.unanswered) {
      this.open.delete(unique);
      const nanoseconds = Math.max(0, time - request.time);
      const summary = `${shortened(request.subject)} = ${waitText(nanoseconds, cause)}`;
      yield { bytes: this.event({ ...request, type: FuseType.pending, nanoseconds, summary }, unique), nanoseconds };
    }
  }

  /** With a `cause`, the stall has not ended by itself. */
  stall({ requests, nanoseconds }: Stall, cause?: string): Buffer {
    const summary = `${counted(requests, 'unseen request')} = ${waitText(nanoseconds, cause ?? 'the mount went on')}`;
    return this.event({ type: cause ? FuseType.pending : FuseType.stall, detail: requests, nanoseconds, summary });
  }

  refusal({ what, errno, unique: number, stillWaits }: Refusal): Buffer {
    const unique = number <= Number.MAX_SAFE_INTEGER ? Number(number) : number;
    const request = this.answered.take(unique);
    if (request && stillWaits) this.open.set(unique, request);
    const subject = what === 'read' ? "the daemon's read" : `the reply to ${request?.subject ?? `request ${unique}`}`;
    const summary = `The kernel refused ${shortened(subject)}: ${errorName(errno)}`;
    return this.event({ ...request, type: FuseType.refused, size: undefined, summary }, unique, errno);
  }

  exit(daemon: string, ending: ProcessEnd): Buffer {
    const detail = 'signal' in ending ? ending.signal << 8 : ending.code;
    return this.event({ type: FuseType.exit, detail, summary: sentence(daemon, endingText(ending)) });
  }

  private notification(code: number, message: Buffer): Buffer {
    const known = { type: FuseType.notify, code, version: this.version };
    const { head, name, words, kept } = this.parse(known, message);
    const nodeid = head?.nodeid ?? head?.ino ?? head?.parent;
    const path = nodeid === undefined ? undefined : this.nodes.pathOf(nodeid);
    const summary = sentence(
      'Notify',
      namesByValue(NotifyCode)[code] ?? String(code),
      nodeid !== undefined && this.placeOf(nodeid, name),
      words,
    );
    // The kernel then sends all that waits again, under other numbers.
    if (code === NotifyCode.RESEND) this.open.clear();
    if (code === NotifyCode.DELETE && nodeid !== undefined && name) this.nodes.unlink({ parent: nodeid, name });
    return this.encoder.build({ ...known, nodeid, path, offset: head?.offset, size: head?.size, summary }, kept);
  }

  private event(header: Omit<FuseHeader, 'version'>, unique: Whole = 0, errno = 0): Buffer {
    const message = Buffer.alloc(OUT_HEADER.length);
    message.writeUInt32LE(message.length);
    message.writeInt32LE(-errno, OUT_HEADER.error);
    message.writeBigUInt64LE(BigInt(unique), OUT_HEADER.unique);
    return this.encoder.build({ ...header, version: this.version }, message);
  }

  private learn({ code, nodeid: parent, name = '', renamed }: Request, { head, entries = [] }: Body): void {
    const { nodes } = this;
    if (GIVE_ENTRY.has(code)) nodes.found(head?.nodeid ?? 0, { parent, name });
    else if (code === Opcode.TMPFILE) nodes.found(head?.nodeid ?? 0);
    else if (code === Opcode.UNLINK || code === Opcode.RMDIR) nodes.unlink({ parent, name });
    else if (renamed) nodes.rename({ parent, name }, renamed.to, renamed.exchanges);
    else if (code === Opcode.INIT || code === Opcode.CUSE_INIT)
      this.version = Math.min(Number(head?.minor ?? LATEST_VERSION), LATEST_VERSION);
    for (const { entry_out: entry, dirent } of entries) {
      // Here a node of 0 only says that the daemon has not looked.
      if (entry?.nodeid && dirent?.name && !isDots(dirent.name))
        nodes.found(entry.nodeid, { parent, name: dirent.name });
    }
  }

  private placeOf(nodeid: Whole, name: string | undefined): string {
    const path = this.nodes.pathOf(nodeid) ?? `(node ${nodeid})`;
    return name === undefined ? path : `${path === '/' ? '' : path}/${name}`;
  }

  private parse({ type, code, version, asksSize }: Omit<FuseHeader, 'summary'>, message: Buffer): Parsed {
    const struct = bodyOf(type, code, asksSize);
    const members: Members = decode(struct, {
      bytes: message,
      layout: LP64,
      version,
      isArm: this.isArm,
      start: headerLength(type),
      end: message.length,
    });
    const { data, entries } = members as Body;
    const end =
      data && bodies().byType[type].has(code ?? -1)
        ? data.byteOffset - message.byteOffset + this.snaplen
        : message.length;
    const kept = message.subarray(0, Math.min(end, MAX_MESSAGE_BYTES));
    const shown = data ? { ...members, data: data.subarray(0, Math.min(this.snaplen, SHOWN_BYTES)) } : members;
    const more = data && data.length > SHOWN_BYTES ? '...' : '';
    return {
      ...members,
      kept,
      words: entries ? listing(members.entries as Members[]) : summariseMembers(struct, shown) + more,
    };
  }
}

function listing(entries: readonly Members[]): string {
  const names = entries.slice(0, 6).map((entry) => ((entry.dirent ?? entry) as Members).name);
  return `${counted(entries.length, 'name')}: ${names.join(', ')}${entries.length > names.length ? ', ...' : ''}`;
}

/** In the short form, the name that follows the struct ends where the value begins. */
function isShortSetxattr(message: Buffer): boolean {
  const name = IN_HEADER.length + SHORT_SETXATTR.bytes;
  if (name > message.length) return true;
  return (
    findByte(message, 0, name, message.length) + 1 + message.readUInt32LE(IN_HEADER.length) === message.readUInt32LE()
  );
}
