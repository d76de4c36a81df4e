// The header of a `fuse` frame, which the message follows as it was sent. docs/reference/frames/fuse.md describes it.
import { COMMON_HEADER_BYTES, DeviceFrameBuilder } from '../envelope.ts';

export const PROTOCOL_COLUMN = 'FUSE';
/** Those after `notify` are events, and hold only a `fuse_out_header` of devcap's making. */
export const FuseType = { request: 0, reply: 1, notify: 2, pending: 3, refused: 4, exit: 5, stall: 6 } as const;

/** Those up to `size` say which of the header's numbers are known. */
export const FuseFlag = { code: 1, nodeid: 2, offset: 4, size: 8, asksSize: 16, cut: 32, isArm: 64 } as const;

export const OFFSETS = {
  flags: 4,
  version: 5,
  detail: 6,
  code: 8,
  nodeid: 12,
  pid: 20,
  seconds: 24,
  nanoseconds: 28,
  offset: 32,
  size: 40,
} as const;
/** Each is UTF-8, after a length of two bytes. */
export const TEXTS = ['path', 'name', 'summary', 'command'] as const;
export const TEXTS_AT = 48;
const MAX_TEXT_BYTES = 4096;
/** Leaves room for the tags, the header and its texts, of which the command is short. */
export const MAX_MESSAGE_BYTES = 262_144 - 512 - 3 * MAX_TEXT_BYTES;

/** Within a message: `fuse_in_header` and `fuse_out_header`, little-endian. */
export const IN_HEADER = { opcode: 4, unique: 8, nodeid: 16, uid: 24, gid: 28, pid: 32, length: 40 } as const;
export const OUT_HEADER = { error: 4, unique: 8, length: 16 } as const;

export type Whole = number | bigint;

/** What a decoder needs beside the message. A reply has most of it from its request. */
export interface FuseHeader {
  readonly type: number;
  /** The minor version by which the message is laid out. */
  readonly version: number;
  /** The opcode, or a notification's code. */
  readonly code?: number;
  readonly nodeid?: Whole;
  readonly pid?: number;
  /** The name of that thread's process. */
  readonly command?: string;
  /** Of an exit, the signal times 256, or the code. Of a wait with no opcode, the number of requests. */
  readonly detail?: number;
  /** Since the request. */
  readonly nanoseconds?: number;
  readonly offset?: Whole;
  readonly size?: Whole;
  /** Set where a reply is the size of an attribute, and not its value. */
  readonly asksSize?: boolean;
  /** Set where the request came from an Arm kernel, which has its own numbers for open flags. */
  readonly isArm?: boolean;
  readonly path?: string;
  readonly name?: string;
  readonly summary: string;
}

export class FuseFrameEncoder {
  private readonly builder = new DeviceFrameBuilder('fuse', PROTOCOL_COLUMN);
  private readonly bytes = Buffer.alloc(TEXTS_AT + TEXTS.length * (2 + MAX_TEXT_BYTES));

  /** The result is valid until the next call. */
  build(header: FuseHeader, message: Buffer): Buffer {
    const { bytes } = this;
    const { nanoseconds = 0 } = header;
    let flags = message.length < message.readUInt32LE() ? FuseFlag.cut : 0;
    for (const key of ['asksSize', 'isArm'] as const) if (header[key]) flags |= FuseFlag[key];
    for (const key of ['code', 'nodeid', 'offset', 'size'] as const)
      if (header[key] !== undefined) flags |= FuseFlag[key];
    bytes[OFFSETS.flags] = flags;
    bytes[OFFSETS.version] = header.version;
    bytes.writeUInt16BE(Math.min(header.detail ?? 0, 0xffff), OFFSETS.detail);
    bytes.writeUInt32BE(header.code ?? 0, OFFSETS.code);
    bytes.writeUInt32BE(header.pid ?? 0, OFFSETS.pid);
    bytes.writeUInt32BE(Math.floor(nanoseconds / 1e9), OFFSETS.seconds);
    bytes.writeUInt32BE(Math.floor(nanoseconds % 1e9), OFFSETS.nanoseconds);
    for (const key of ['nodeid', 'offset', 'size'] as const)
      bytes.writeBigUInt64BE(BigInt(header[key] ?? 0), OFFSETS[key]);
    let at = TEXTS_AT;
    for (const key of TEXTS) {
      const length = bytes.write(header[key] ?? '', at + 2, MAX_TEXT_BYTES);
      at = bytes.writeUInt16BE(length, at) + length;
    }
    return this.builder.build(header.type, header.summary, bytes.subarray(COMMON_HEADER_BYTES, at), message);
  }
}
