import { constants } from 'node:os';
import { DEV_FUSE, deviceNumber, MISC_MAJOR } from '../../../linux/device-number.ts';
import { processStat } from '../../../linux/processes.ts';
import { ERESTARTSYS } from '../../../linux/ptrace.ts';
import type { ProcessEnd } from '../../../linux/spawn.ts';
import type { OpenFile } from '../../../linux/tracee/files.ts';
import { Opcode } from '../../../protocols/devices/fuse/constants.ts';
import { IN_HEADER, MAX_MESSAGE_BYTES, OUT_HEADER } from '../../../protocols/devices/fuse/frame.ts';
import type { Call, Op } from '../../../tracer/call.ts';
import type { Observer } from '../../../tracer/observer.ts';
import type { RecordWriter } from '../../../tracer/ring.ts';
import { Callers } from './callers.ts';
import { connectionOf, holdsChannel, servedBy } from './mounts.ts';
import { type FuseMessage, type FuseSettings, RECORD, RecordKind } from './settings.ts';

const DEV_CUSE = deviceNumber(MISC_MAJOR, 203);
const UNWANTED = -1;
const MAX_OPEN_READS = 1 << 16;
const { EAGAIN, EINTR, ENODEV, ENOENT, EPERM } = constants.errno;
/** No request is there, a signal has come, the mount is gone, or the request was withdrawn. */
const USUAL_READ_ERRORS = new Set([EAGAIN, EINTR, ENODEV, ENOENT]);

/** A process that has used /dev/fuse. */
interface Daemon {
  readonly name: string;
  readonly channels: Set<number>;
  readonly callers: Callers;
}

const isChannel = ({ type, device }: OpenFile): boolean =>
  type === 'char' && (device === DEV_FUSE || device === DEV_CUSE);

/**
 * Copies what a daemon reads from and writes to /dev/fuse. A reply is taken before the kernel has it, so that it comes
 * before any request that it leads to.
 */
export class FuseObserver implements Observer<true> {
  readonly ops: readonly Op[] = ['read', 'write'];
  private readonly byFile = new WeakMap<OpenFile, number>();
  /** The READs that await their replies, by their channel and the low half of their number. */
  private readonly reads = new Set<number>();
  private readonly byConnection = new Map<string, number>();
  private readonly daemons = new Map<number, Daemon>();

  constructor(
    private readonly writer: RecordWriter<FuseMessage>,
    private readonly settings: FuseSettings,
  ) {}

  attached(pids: readonly number[]): void {
    for (const pid of pids.filter(holdsChannel)) this.daemon(pid);
  }

  enter(call: Call): true | undefined {
    if (!call.file || !isChannel(call.file)) return undefined;
    this.daemon(call.thread.pid);
    return call.op === 'read' || this.record(call, RecordKind.answer, call.entered, call.size) || undefined;
  }

  leave(call: Call): void {
    if (call.errno) this.reportRefusal(call);
    else if (call.op === 'read') this.record(call, RecordKind.request, call.left, call.result);
  }

  ended(pid: number, ending: ProcessEnd): void {
    const daemon = this.daemons.get(pid);
    if (!daemon) return;
    this.daemons.delete(pid);
    const wanted = [...daemon.channels].filter((channel) => channel !== UNWANTED);
    if (wanted.length === 0 && daemon.channels.size > 0) return;
    const orphans = wanted.filter(
      (channel) => ![...this.daemons.values()].some((other) => other.channels.has(channel)),
    );
    this.writer.send({ kind: 'ended', channel: wanted[0] ?? 0, daemon: daemon.name, ending, orphans });
  }

  private record(call: Call, kind: number, time: number, length: number): boolean {
    const channel = length > 0 && call.file ? this.channelOf(call, call.file) : UNWANTED;
    if (channel === UNWANTED) return false;
    const { writer } = this;
    const wanted = Math.min(length, MAX_MESSAGE_BYTES);
    const at = writer.reserve(RECORD.messageAt + Math.max(wanted, IN_HEADER.length), length);
    if (at < 0) return false;
    writer.bytes.writeUInt32LE(channel, at);
    const message = at + RECORD.messageAt;
    let copied = call.copyData(writer.bytes, message, Math.min(wanted, this.settings.dataBytes));
    if (!this.isFileData(kind, channel, message) && copied < wanted) {
      copied += call.copyData(writer.bytes, message + copied, wanted - copied, copied);
    }
    if (kind === RecordKind.request) {
      const caller = copied < IN_HEADER.length ? 0 : writer.bytes.readUInt32LE(message + IN_HEADER.pid);
      this.daemon(call.thread.pid).callers.copyName(caller, writer.bytes.subarray(at + RECORD.commandAt, message));
    }
    writer.commit(kind, time, RECORD.messageAt + copied);
    return true;
  }

  /** Whether a message in the ring is a WRITE or the reply to a READ. */
  private isFileData(kind: number, channel: number, message: number): boolean {
    const { bytes } = this.writer;
    const isReply = kind === RecordKind.answer;
    const unique = channel * 2 ** 32 + bytes.readUInt32LE(message + (isReply ? OUT_HEADER : IN_HEADER).unique);
    if (isReply) return this.reads.delete(unique);
    const opcode = bytes.readUInt32LE(message + IN_HEADER.opcode);
    if (this.reads.size > MAX_OPEN_READS) this.reads.clear();
    if (opcode === Opcode.READ) this.reads.add(unique);
    else this.reads.delete(unique);
    return opcode === Opcode.WRITE;
  }

  /** A descriptor belongs to a mount by the time that a message has passed through it. */
  private channelOf({ thread, fd }: Call, file: OpenFile): number {
    const known = this.byFile.get(file);
    if (known !== undefined) return known;
    const daemon = this.daemon(thread.pid);
    const connection = connectionOf(thread.id, fd);
    const key = connection === undefined ? `process ${thread.pid}` : String(connection);
    const isOther = connection !== undefined && connection !== (this.settings.connection ?? connection);
    const channel = isOther ? UNWANTED : (this.byConnection.get(key) ?? this.byConnection.size);
    if (channel === this.byConnection.size) {
      const [mount] = servedBy(thread.id, [connection]);
      const place = { connection: connection ?? mount?.device, mount: mount?.path };
      if (!this.writer.send({ kind: 'channel', channel, daemon: daemon.name, ...place })) return UNWANTED;
      this.byConnection.set(key, channel);
    }
    this.byFile.set(file, channel);
    daemon.channels.add(channel);
    return channel;
  }

  private daemon(pid: number): Daemon {
    let daemon = this.daemons.get(pid);
    if (!daemon) {
      daemon = {
        name: `${processStat(pid)?.name ?? 'the daemon'} (pid ${pid})`,
        channels: new Set(),
        callers: new Callers(pid),
      };
      this.daemons.set(pid, daemon);
    }
    return daemon;
  }

  private reportRefusal(call: Call): void {
    const { op, errno, size, file } = call;
    if (!file || (op === 'read' && USUAL_READ_ERRORS.has(errno))) return;
    // EPERM says that the descriptor has no mount yet.
    const channel = errno === EPERM ? 0 : this.channelOf(call, file);
    if (channel === UNWANTED) return;
    const header = Buffer.alloc(OUT_HEADER.length);
    const isWhole = op === 'write' && call.copyData(header, 0, header.length) === header.length;
    const [unique, error] = [header.readBigUInt64LE(OUT_HEADER.unique), header.readInt32LE(OUT_HEADER.error)];
    const what = op === 'read' ? op : isWhole && unique === 0n ? 'notification' : 'reply';
    const stillWaits = (call.peer < 0 && header.readUInt32LE() !== size) || error > 0 || error <= -ERESTARTSYS;
    this.writer.send({ kind: 'refused', channel, what, errno, unique, stillWaits });
  }
}
