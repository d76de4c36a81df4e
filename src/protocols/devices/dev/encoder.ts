import { COMMON_HEADER_BYTES, DeviceFrameBuilder, injectedMark, writeText } from '../envelope.ts';
import { OP_ARGUMENTS } from './arguments.ts';
import type { Call, Outcome } from './call.ts';
import {
  DevFlag,
  DevFrameType,
  FileType,
  MAX_BODY_BYTES,
  OFFSETS,
  Op,
  PROTOCOL_COLUMN,
  TEXTS,
  TEXTS_AT,
} from './frame.ts';
import { type Body, NO_BODY, type Recording } from './ioctl-call.ts';
import { segmentHeader } from './segments.ts';
import { summariseCall, summariseResult } from './summary.ts';

const MAX_PATH_BYTES = 4096;
const MAX_TEXT_BYTES = 240;
const MASKED: Body = { ...NO_BODY, masked: true };
const PENDING: Outcome = { result: 0, errno: 0, nanoseconds: 0 };

/** The arguments of an open, seek or mmap. */
function argumentsOf({ op, flags = 0, protection = 0, link }: Call): Body {
  const type = OP_ARGUMENTS[op];
  if (!type) return NO_BODY;
  const numbers = Buffer.from(Uint32Array.of(flags, protection).buffer, 0, op === 'mmap' ? 8 : 4);
  const bytes = link ? Buffer.concat([numbers, Buffer.from(`${link}\0`)]) : numbers;
  return { bytes: Buffer.concat([segmentHeader(0, bytes.length, bytes.length), bytes]) };
}

/** Builds dev frames. Each is valid until the next is built. */
export class DevFrameEncoder {
  private readonly builder = new DeviceFrameBuilder('dev', PROTOCOL_COLUMN);
  private readonly header = Buffer.alloc(TEXTS_AT + MAX_PATH_BYTES + TEXTS.length * (2 + MAX_TEXT_BYTES));
  private readonly view = new DataView(this.header.buffer, this.header.byteOffset);
  /** The texts that are in `header`, and where each ends. Most are the same from frame to frame. */
  private readonly texts: string[] = [];
  private readonly textEnds: number[] = [];

  constructor(private readonly recording: Recording) {}

  /** How many of the bytes of a read or write would be kept, so that no more need be fetched. */
  keeps(call: Pick<Call, 'file' | 'op'>, length: number): number {
    return this.masks(call) ? 0 : Math.min(length, this.recording.snaplen, MAX_BODY_BYTES);
  }

  /**
   * `body` is a write's data, or `call.ioctl.atEntry()`. Data is cut to the snaplen here, and masked if its driver
   * says so. A terminal's password is the caller's to mask, with `{ ...NO_BODY, masked: true }`.
   */
  call(call: Call, body: Body = argumentsOf(call)): Buffer {
    const kept = call.op === 'write' ? this.dataOf(call, body, call.size ?? 0) : body;
    return this.build(DevFrameType.call, call, PENDING, kept, summariseCall(call, kept));
  }

  /** `body` is a read's data, or `call.ioctl.atExit(failed)`. */
  result(call: Call, outcome: Outcome, body: Body = outcome.errno ? argumentsOf(call) : NO_BODY): Buffer {
    const kept = call.op === 'read' ? this.dataOf(call, body, outcome.errno ? 0 : Number(outcome.result)) : body;
    return this.build(DevFrameType.result, call, outcome, kept, summariseResult(call, outcome, kept));
  }

  private masks({ file, op }: Pick<Call, 'file' | 'op'>): boolean {
    return !this.recording.showSecrets && file.driver.masks?.some((masked) => masked === op) === true;
  }

  private dataOf(call: Call, body: Body, length: number): Body {
    if (length === 0) return NO_BODY;
    if (body.masked || this.masks(call)) return MASKED;
    const kept = this.keeps(call, length);
    return kept < length || kept < body.bytes.length
      ? { bytes: body.bytes.subarray(0, kept), unseen: body.unseen, cut: kept < length }
      : body;
  }

  private put64(at: number, value: number | bigint): void {
    if (typeof value === 'bigint') this.view.setBigUint64(at, value);
    else {
      this.view.setUint32(at, Math.floor(value / 2 ** 32));
      this.view.setUint32(at + 4, value);
    }
  }

  /** In the order of `TEXTS`. Gives where they end. */
  private putTexts(texts: readonly string[]): number {
    let index = 0;
    while (index < texts.length && texts[index] === this.texts[index]) index++;
    let at = index === 0 ? TEXTS_AT : this.textEnds[index - 1];
    for (; index < texts.length; index++) {
      const text = texts[index];
      const length = writeText(this.header, at + 2, text, index === 0 ? MAX_PATH_BYTES : MAX_TEXT_BYTES);
      this.view.setUint16(at, length);
      at += 2 + length;
      this.texts[index] = text;
      this.textEnds[index] = at;
    }
    return at;
  }

  private build(type: number, call: Call, { result, errno, nanoseconds }: Outcome, body: Body, text: string): Buffer {
    const { header, view } = this;
    const { file, ioctl, offset, size, injected } = call;
    const info = injected ? injectedMark(injected) + text : text;
    const hasOpened = call.op === 'open' && type === DevFrameType.result && errno === 0;
    header[OFFSETS.op] = Op[call.op];
    header[OFFSETS.layout] = call.layout.id;
    header[OFFSETS.flags] =
      (offset === undefined ? 0 : DevFlag.hasOffset) |
      (size === undefined ? 0 : DevFlag.hasSize) |
      (body.masked ? DevFlag.masked : 0) |
      (body.unseen ? DevFlag.unseen : 0) |
      (body.cut ? DevFlag.cut : 0) |
      (injected ? DevFlag.injected : 0);
    header[OFFSETS.fileType] = FileType[file.type];
    view.setUint32(OFFSETS.id, call.id);
    view.setUint32(OFFSETS.pid, call.pid);
    view.setUint32(OFFSETS.tid, call.tid);
    view.setInt32(OFFSETS.fd, hasOpened ? Number(result) : call.fd);
    view.setUint16(OFFSETS.major, file.major);
    view.setUint16(OFFSETS.errno, errno);
    view.setUint32(OFFSETS.minor, file.minor);
    this.put64(OFFSETS.offset, offset ?? 0);
    this.put64(OFFSETS.size, size ?? 0);
    this.put64(OFFSETS.result, errno === 0 ? result : -1);
    this.put64(OFFSETS.time, nanoseconds);
    this.put64(OFFSETS.argument, ioctl?.argument ?? 0);
    view.setUint32(OFFSETS.request, ioctl?.request ?? 0);
    const { name = '', subcommand = '' } = ioctl ?? {};
    const end = this.putTexts([file.path, file.driver.name, call.command, call.syscall, name, subcommand, info]);
    return this.builder.build(type, info, header.subarray(COMMON_HEADER_BYTES, end), body.bytes);
  }
}
