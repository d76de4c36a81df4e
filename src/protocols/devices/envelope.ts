// The envelope of device frames: exported-PDU tags, then a versioned header. docs/reference/frame-format.md describes it.
import { uint16 } from '../kit/bytes.ts';
import type { Span } from './structs/walk.ts';

export const FRAME_VERSION = 1;

export const Tag = { end: 0, dissectorName: 12, protocolColumn: 33, infoColumn: 36 } as const;

/** Every device header starts with its version (1 byte), the frame's type (1) and the header's whole length (2). */
export const COMMON_HEADER_BYTES = 4;
export const TYPE_OFFSET = 1;

export const TEXT_DISSECTOR = 'data-text-lines';

const MAX_INFO_BYTES = 240;

/** Starts the summary of a frame that `--inject` has tampered with, so that no long line can lose it. */
export const injectedMark = (faults: string): string => `[Injected ${faults}] `;

/** Up to this length, copying ASCII by hand is quicker than Node's call. */
const SHORT_TEXT = 32;

/** Writes up to `limit` bytes of UTF-8, and gives their number. */
export function writeText(buffer: Buffer, at: number, text: string, limit: number): number {
  if (text.length > SHORT_TEXT || text.length > limit) return buffer.write(text, at, limit);
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 0x7f) return buffer.write(text, at, limit);
    buffer[at + index] = code;
  }
  return text.length;
}

function writeTag(buffer: Buffer, at: number, type: number, text: string, limit: number): number {
  const length = writeText(buffer, at + 4, text, limit);
  const padded = (length + 3) & ~3;
  buffer.writeUInt16BE(type, at);
  buffer.writeUInt16BE(padded, at + 2);
  for (let pad = length; pad < padded; pad++) buffer[at + 4 + pad] = 0;
  return at + 4 + padded;
}

/** Builds one protocol's frames in a buffer that it reuses. */
export class DeviceFrameBuilder {
  private buffer = Buffer.alloc(4096);
  private readonly infoAt: number;

  constructor(dissector: string, protocolColumn: string) {
    const at = writeTag(this.buffer, 0, Tag.dissectorName, dissector, 64);
    this.infoAt = writeTag(this.buffer, at, Tag.protocolColumn, protocolColumn, 64);
  }

  /** `header` is what follows the common header. The result is valid until the next call. */
  build(type: number, info: string, header: Uint8Array, data: Uint8Array): Buffer {
    const headerLength = COMMON_HEADER_BYTES + header.length;
    const most = this.infoAt + 8 + MAX_INFO_BYTES + headerLength + data.length;
    if (most > this.buffer.length) this.buffer = Buffer.concat([this.buffer], 2 * most);
    const { buffer } = this;
    const tagsEnd = writeTag(buffer, this.infoAt, Tag.infoColumn, info, MAX_INFO_BYTES);
    const at = buffer.writeUInt32BE(Tag.end, tagsEnd);
    buffer[at] = FRAME_VERSION;
    buffer[at + TYPE_OFFSET] = type;
    buffer.writeUInt16BE(headerLength, at + 2);
    buffer.set(header, at + COMMON_HEADER_BYTES);
    buffer.set(data, at + headerLength);
    return buffer.subarray(0, at + headerLength + data.length);
  }
}

/** An exported PDU that is only a line of text, for Wireshark's own text dissector. */
export function textPdu(protocolColumn: string, text: string): Buffer {
  const tags = Buffer.alloc(128 + MAX_INFO_BYTES);
  let at = writeTag(tags, 0, Tag.dissectorName, TEXT_DISSECTOR, 16);
  at = writeTag(tags, at, Tag.protocolColumn, protocolColumn, 64);
  at = writeTag(tags, at, Tag.infoColumn, text, MAX_INFO_BYTES);
  return Buffer.concat([tags.subarray(0, at + 4), Buffer.from(text)]);
}

/** Where the header starts in a frame of `DeviceFrameBuilder`. */
export function headerStart(frame: Uint8Array): number {
  let at = 0;
  while (uint16(frame, at) !== Tag.end) at += 4 + uint16(frame, at + 2);
  return at + 4;
}

/** Where the device's bytes start, or -1 if the header is cut short, has under `least` bytes, or is of another version. */
export function deviceDataStart(bytes: Uint8Array, start: number, end: number, least: number): number {
  if (end - start < COMMON_HEADER_BYTES || bytes[start] !== FRAME_VERSION) return -1;
  const length = uint16(bytes, start + 2);
  return length >= least && start + length <= end ? start + length : -1;
}

/** For a header that has texts from `offset` on, each after a length of two bytes. One that is empty or cut has no span. */
export function textFinder<Name>(names: readonly Name[], offset: number) {
  return (bytes: Uint8Array, header: number, headerEnd: number, name: Name): Span | undefined => {
    for (let index = 0, end = header + offset; end + 2 <= headerEnd; index++) {
      const start = end + 2;
      end = start + uint16(bytes, end);
      if (names[index] === name) return start < end && end <= headerEnd ? { start, end } : undefined;
    }
    return undefined;
  };
}
