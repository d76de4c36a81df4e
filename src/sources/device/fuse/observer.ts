import { MISC_MAJOR, major, minor } from '../../../linux/device-number.ts';
import type { OpenFile } from '../../../linux/tracee/files.ts';
import { Opcode } from '../../../protocols/devices/fuse/constants.ts';
import { IN_HEADER, MAX_MESSAGE_BYTES, OUT_HEADER } from '../../../protocols/devices/fuse/frame.ts';
import type { Call, Op } from '../../../tracer/call.ts';
import type { Observer } from '../../../tracer/observer.ts';
import type { RecordWriter } from '../../../tracer/ring.ts';
import { connectionOf, servedBy } from './mounts.ts';
import { CHANNEL_BYTES, type FuseMessage, type FuseSettings, RecordKind } from './settings.ts';

const [FUSE_MINOR, CUSE_MINOR] = [229, 203];
const UNWANTED = -1;
const MAX_OPEN_READS = 1 << 16;

const isChannel = ({ type, device }: OpenFile): boolean =>
  type === 'char' && major(device) === MISC_MAJOR && (minor(device) === FUSE_MINOR || minor(device) === CUSE_MINOR);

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

  constructor(
    private readonly writer: RecordWriter<FuseMessage>,
    private readonly settings: FuseSettings,
  ) {}

  enter(call: Call): true | undefined {
    if (!call.file || !isChannel(call.file)) return undefined;
    return call.op === 'read' || this.record(call, RecordKind.answer, call.entered, call.size) || undefined;
  }

  leave(call: Call): void {
    if (call.op === 'read') this.record(call, RecordKind.request, call.left, call.result);
    else if (call.errno) this.reportRefusal(call);
  }

  private record(call: Call, kind: number, time: number, length: number): boolean {
    const channel = length > 0 && call.file ? (this.byFile.get(call.file) ?? this.meet(call, call.file)) : UNWANTED;
    if (channel === UNWANTED) return false;
    const { writer } = this;
    const wanted = Math.min(length, MAX_MESSAGE_BYTES);
    const at = writer.reserve(CHANNEL_BYTES + Math.max(wanted, IN_HEADER.length), length);
    if (at < 0) return false;
    writer.bytes.writeUInt32LE(channel, at);
    const message = at + CHANNEL_BYTES;
    let copied = call.copyData(writer.bytes, message, Math.min(wanted, this.settings.dataBytes));
    if (!this.isFileData(kind, channel, message) && copied < wanted) {
      copied += call.copyData(writer.bytes, message + copied, wanted - copied, copied);
    }
    writer.commit(kind, time, CHANNEL_BYTES + copied);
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
  private meet({ thread, fd }: Call, file: OpenFile): number {
    const connection = connectionOf(thread.id, fd);
    const key = connection === undefined ? `process ${thread.pid}` : String(connection);
    const isOther = connection !== undefined && connection !== (this.settings.connection ?? connection);
    const channel = isOther ? UNWANTED : (this.byConnection.get(key) ?? this.byConnection.size);
    if (channel === this.byConnection.size) {
      const mount = servedBy(thread.id, [connection])[0]?.path;
      if (!this.writer.send({ channel, mount, daemon: `${thread.command} (pid ${thread.pid})` })) return UNWANTED;
      this.byConnection.set(key, channel);
    }
    this.byFile.set(file, channel);
    return channel;
  }

  private reportRefusal(call: Call): void {
    const header = Buffer.alloc(OUT_HEADER.length);
    call.copyData(header, 0, header.length);
    const unique = header.readBigUInt64LE(OUT_HEADER.unique);
    this.writer.send({ refused: unique ? `the reply to request ${unique}` : 'a notification', errno: call.errno });
  }
}
