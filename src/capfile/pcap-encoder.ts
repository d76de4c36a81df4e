// Little-endian classic pcap (draft-ietf-opsawg-pcap).

import { frameStart, nextHeader, TP_LEN, TP_NSEC, TP_SEC, TP_SNAPLEN } from '../linux/ring-frame.ts';
import { UsageError } from '../support/errors.ts';
import { type ChunkBuffer, copyWords, SHORT_COPY_BYTES } from './chunk-buffer.ts';
import type { FrameEncoder } from './format.ts';
import { type CaptureInterface, type Frame, LinkType, MAX_FRAME_BYTES } from './frame.ts';
import type { FrameBatch } from './frame-batch.ts';

const MAGIC = { microseconds: 0xa1b2c3d4, nanoseconds: 0xa1b23c4d } as const;
const VERSION_2_4 = 0x0004_0002;
const RECORD_HEADER_BYTES = 16;

export class PcapEncoder implements FrameEncoder {
  private linkType: number = LinkType.ethernet;

  constructor(
    private readonly buffer: ChunkBuffer,
    private readonly resolution: keyof typeof MAGIC,
  ) {}

  begin(interfaces: readonly CaptureInterface[]): void {
    this.linkType = interfaces[0]?.linkType ?? this.linkType;
    const snaplen = Math.max(0, ...interfaces.map(({ snaplen }) => snaplen || MAX_FRAME_BYTES)) || MAX_FRAME_BYTES;
    const header = [MAGIC[this.resolution], VERSION_2_4, 0, 0, snaplen, this.linkType];
    const bytes = Buffer.alloc(4 * header.length);
    for (const [index, word] of header.entries()) bytes.writeUInt32LE(word, 4 * index);
    this.buffer.appendOther(bytes);
  }

  declare(): void {}

  frame(frame: Frame): void {
    const { linkType } = frame.interface;
    if (linkType !== this.linkType) {
      throw new UsageError(`a pcap file holds one link type, not both ${this.linkType} and ${linkType}; write pcapng`);
    }
    const { buffer } = this;
    const at = buffer.reserve(RECORD_HEADER_BYTES + frame.capturedLength);
    const { view } = buffer;
    view.setUint32(at, frame.seconds, true);
    view.setUint32(at + 4, this.resolution === 'nanoseconds' ? frame.nanoseconds : frame.nanoseconds / 1000, true);
    view.setUint32(at + 8, frame.capturedLength, true);
    view.setUint32(at + 12, frame.length, true);
    buffer.put(at + RECORD_HEADER_BYTES, frame.bytes, frame.start, frame.capturedLength);
  }

  batch(_: CaptureInterface, batch: FrameBatch): void {
    const { count, words: ring, first } = batch;
    const isExact = this.resolution === 'nanoseconds';
    const ends = this.buffer.makeRoom(count, count * RECORD_HEADER_BYTES + batch.capturedBytes);
    const { buffer } = this;
    const { view } = buffer;
    for (let index = 0, header = first, at = buffer.length; index < count; index++) {
      const capturedLength = ring[header + TP_SNAPLEN];
      const nanoseconds = ring[header + TP_NSEC];
      const start = frameStart(ring, header);
      const fraction = isExact ? nanoseconds : (nanoseconds / 1000) | 0;
      view.setUint32(at, ring[header + TP_SEC], true);
      view.setUint32(at + 4, fraction, true);
      view.setUint32(at + 8, capturedLength, true);
      view.setUint32(at + 12, ring[header + TP_LEN], true);
      if (capturedLength <= SHORT_COPY_BYTES)
        copyWords(view, at + RECORD_HEADER_BYTES, batch.view, start, capturedLength);
      else buffer.putLong(at + RECORD_HEADER_BYTES, batch.bytes, start, capturedLength);
      at += RECORD_HEADER_BYTES + capturedLength;
      ends[index] = at;
      buffer.length = at;
      header = nextHeader(ring, header);
    }
  }

  name(): void {}

  statistics(): void {}
}
