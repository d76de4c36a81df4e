// The file that takes a trace's dev frames to the tracer. Each frame has its time and length before it.
import { readFileSync } from 'node:fs';
import { OP_ARGUMENTS } from '../../../../protocols/devices/dev/arguments.ts';
import type { DeviceFile } from '../../../../protocols/devices/dev/call.ts';
import type { Argument } from '../../../../protocols/devices/dev/driver.ts';
import { argumentOf, driverNamed, driverOf } from '../../../../protocols/devices/dev/drivers.ts';
import {
  DevFlag,
  DevFrameType,
  FileType,
  type FileTypeName,
  OFFSETS,
  Op,
  type OpName,
  SEGMENT_HEADER_BYTES,
} from '../../../../protocols/devices/dev/frame.ts';
import { segmentImage } from '../../../../protocols/devices/dev/segments.ts';
import { type TextName, textSpan } from '../../../../protocols/devices/dev/view.ts';
import { TYPE_OFFSET } from '../../../../protocols/devices/envelope.ts';
import { errorName } from '../../../../protocols/devices/errno.ts';
import { decode } from '../../../../protocols/devices/structs/codec.ts';
import { LAYOUTS, type Layout } from '../../../../protocols/devices/structs/layout.ts';
import type { Image, Span } from '../../../../protocols/devices/structs/walk.ts';
import { namesByValue } from '../../../../protocols/kit/declare.ts';

/** Nanoseconds from the first frame as a double, and then the length. */
export const PREFIX_BYTES = 12;
const OP_NAMES = namesByValue(Op);
const NONE = -1;
const texts: string[] = new Array(0x1000);

/** The device of the frame whose header is at `at`. */
export function deviceOf(bytes: Buffer, at: number): DeviceFile {
  const node = {
    type: namesByValue(FileType)[bytes[at + OFFSETS.fileType]] as FileTypeName,
    major: bytes.readUInt16BE(at + OFFSETS.major),
    minor: bytes.readUInt32BE(at + OFFSETS.minor),
  };
  const name = textOf(bytes, at, 'driver');
  return { ...node, path: textOf(bytes, at, 'path'), driver: driverNamed(name) ?? driverOf(node, () => ({ name })) };
}

function textOf(bytes: Buffer, at: number, name: TextName): string {
  const span = textSpan(bytes, at, at + bytes.readUInt16BE(at + 2), name);
  if (!span) return '';
  // Nearly every text has been seen before, and finding it is quicker than making it.
  let hash = 0;
  for (let index = span.start; index < span.end; index++) hash = (hash * 31 + bytes[index]) & 0xfff;
  if (!spells(bytes, span, texts[hash] ?? '')) texts[hash] = bytes.toString('utf8', span.start, span.end);
  return texts[hash];
}

function spells(bytes: Buffer, { start, end }: Span, text: string): boolean {
  for (let index = 0; index < text.length; index++) if (text.charCodeAt(index) !== bytes[start + index]) return false;
  return text.length === end - start;
}

/** A recorded call, and what came of it. */
export class Exchange {
  /** Whether a program has had this answer. */
  isUsed = false;
  /** The last command before it. */
  command = '';

  readonly op: OpName;
  /** The error's name, or nothing. A call that never returned has EINTR, as one does that a signal ended. */
  readonly errno: string | undefined;
  /** Of an ioctl that is known. */
  readonly name: string = '';
  readonly declared: Argument | undefined;

  /** `call` and `end` are where the two frames' headers are. */
  constructor(
    private readonly bytes: Buffer,
    private readonly call: number,
    private readonly end: number,
  ) {
    this.op = OP_NAMES[bytes[end + OFFSETS.op]] as OpName;
    const errno = bytes.readUInt16BE(end + OFFSETS.errno);
    if (bytes[end + TYPE_OFFSET] === DevFrameType.pending) this.errno = 'EINTR';
    else if (errno !== 0)
      this.errno = errorName(errno)
        .replace(/^ERESTART[A-Z_]+$/, 'EINTR')
        .replace(/^error .*/, 'EIO');
    if (this.op !== 'ioctl') return;
    this.name = this.text('ioctl.name');
    this.declared = argumentOf(this.name, this.text('ioctl.subcommand'));
  }

  get device(): DeviceFile {
    return deviceOf(this.bytes, this.end);
  }

  isAfter(other: Exchange): boolean {
    return this.end > other.end;
  }

  get layout(): Layout {
    return LAYOUTS[this.bytes[this.end + OFFSETS.layout]];
  }

  /** Whether its result says only when the program asked, and is no answer of the device's. */
  get isTiming(): boolean {
    const { errno } = this;
    return errno === 'EAGAIN' || errno === 'EINTR';
  }

  get argument(): bigint {
    return this.bytes.readBigUInt64BE(this.end + OFFSETS.argument);
  }

  /** When it returned. */
  get time(): number {
    return this.bytes.readDoubleLE(this.end - PREFIX_BYTES);
  }

  /** A write's data, as far as it was kept. */
  get sent(): Buffer {
    return this.bytes.subarray(...this.body(this.call));
  }

  /** A read's data, as far as it was kept. */
  get received(): Buffer {
    return this.bytes.subarray(...this.body(this.end));
  }

  /** An ioctl's argument at its entry, and below after it. */
  get taken(): Image | undefined {
    return segmentImage(this.bytes, ...this.body(this.call), this.layout);
  }

  get given(): Image | undefined {
    return segmentImage(this.bytes, ...this.body(this.end), this.layout);
  }

  /** Of an open or a seek: its flags or whence, and the link that an open went through. */
  get arguments(): { readonly flags?: number; readonly whence?: number; readonly link?: string } {
    const [type, image] = [OP_ARGUMENTS[this.op], this.taken];
    return type && image ? decode(type, image) : {};
  }

  /** Whether the trace has all that a read or an ioctl gave. A key inside a struct is left as zeros. */
  get isWhole(): boolean {
    if (this.op === 'read') return this.received.length >= this.long('result');
    if (!this.has('cut')) return true;
    const { bytes } = this;
    const [start, end] = this.body(this.end);
    for (let at = start; at + SEGMENT_HEADER_BYTES <= end; at += SEGMENT_HEADER_BYTES + bytes.readUInt32BE(at + 8))
      if (bytes.readUInt32BE(at + 8) < bytes.readUInt32BE(at + 4)) return false;
    return true;
  }

  callHas(flag: keyof typeof DevFlag): boolean {
    return this.call !== NONE && (this.bytes[this.call + OFFSETS.flags] & DevFlag[flag]) !== 0;
  }

  has(flag: keyof typeof DevFlag): boolean {
    return (this.bytes[this.end + OFFSETS.flags] & DevFlag[flag]) !== 0;
  }

  word(name: 'pid' | 'tid' | 'fd' | 'request'): number {
    return this.bytes.readUInt32BE(this.end + OFFSETS[name]);
  }

  long(name: 'offset' | 'size' | 'result' | 'time'): number {
    const at = this.end + OFFSETS[name];
    return this.bytes.readInt32BE(at) * 2 ** 32 + this.bytes.readUInt32BE(at + 4);
  }

  text(name: TextName): string {
    return textOf(this.bytes, this.end, name);
  }

  private body(at: number): [start: number, end: number] {
    return at === NONE ? [0, 0] : [at + this.bytes.readUInt16BE(at + 2), at + this.bytes.readUInt32LE(at - 4)];
  }
}

/** In the order in which they began, but a read where it ended: another thread's may get a reply before its write returns. */
export function readRecording(file: string): Exchange[] {
  const bytes = readFileSync(file);
  /** A call that has no result yet is where its frame is. Those of reads are not in the file. */
  const found: (Exchange | number)[] = [];
  const open = new Map<number, number>();
  for (let at = PREFIX_BYTES; at < bytes.length; at += bytes.readUInt32LE(at - 4) + PREFIX_BYTES) {
    // Each capture counts its calls from 1, so the thread tells those of merged traces apart.
    const key = bytes.readUInt32BE(at + OFFSETS.id) + 2 ** 31 * bytes.readUInt32BE(at + OFFSETS.tid);
    if (bytes[at + TYPE_OFFSET] === DevFrameType.call) open.set(key, found.push(at) - 1);
    else {
      const index = open.get(key) ?? found.push(NONE) - 1;
      found[index] = new Exchange(bytes, found[index] as number, at);
      open.delete(key);
    }
  }
  return found.filter((each) => each instanceof Exchange);
}
