import type { Layout } from '../structs/layout.ts';
import type { Image, Span } from '../structs/walk.ts';
import { SEGMENT_HEADER_BYTES } from './frame.ts';

export function segmentHeader(pointerAt: number, length: number, recorded: number): Buffer {
  const header = Buffer.allocUnsafe(SEGMENT_HEADER_BYTES);
  header.writeUInt32BE(pointerAt, 0);
  header.writeUInt32BE(Math.min(length, 0xffff_ffff), 4);
  header.writeUInt32BE(recorded, 8);
  return header;
}

/** The first segment, from which pointers lead to the others. */
export function segmentImage(bytes: Buffer, body: number, end: number, layout: Layout): Image | undefined {
  const spans = new Map<number, Span>();
  for (let at = body; at + SEGMENT_HEADER_BYTES <= end; ) {
    const start = at + SEGMENT_HEADER_BYTES;
    const pointerAt = body + bytes.readUInt32BE(at);
    at = Math.min(start + bytes.readUInt32BE(at + 8), end);
    if (!spans.has(pointerAt)) spans.set(pointerAt, { start, end: at });
  }
  const first = spans.get(body);
  return first && { bytes, layout, start: first.start, end: first.end, targetOf: (at) => spans.get(at) };
}
