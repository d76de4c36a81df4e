// Little-endian pcapng (draft-ietf-opsawg-pcapng), with nanosecond timestamps.

import { frameDirection, frameStart, nextHeader, TP_LEN, TP_NSEC, TP_SEC, TP_SNAPLEN } from '../linux/ring-frame.ts';
import { packageVersion } from '../support/package.ts';
import { type AddressName, addressBytes } from './address-names.ts';
import { type ChunkBuffer, copyWords, SHORT_COPY_BYTES } from './chunk-buffer.ts';
import type { FrameEncoder, InterfaceStatistics } from './format.ts';
import type { CaptureInterface, Frame } from './frame.ts';
import type { FrameBatch } from './frame-batch.ts';
import {
  Block,
  BYTE_ORDER_MAGIC,
  EPB_FLAGS,
  EPB_HEADER_BYTES,
  IF_DESCRIPTION,
  IF_FILTER,
  IF_NAME,
  IF_TSRESOL,
  ISB_ENDTIME,
  ISB_IFDROP,
  ISB_IFRECV,
  ISB_STARTTIME,
  NRB_RECORD_IPV4,
  NRB_RECORD_IPV6,
  OPT_COMMENT,
  SHB_USERAPPL,
} from './pcapng.ts';

/** The flags option, the end of the options, and the block's length. */
const FLAGGED_TAIL_BYTES = 16;
const MAX_OPTION_BYTES = 0xffff;
const MAX_NAME_CHARACTERS = 253;
const NO_OPTIONS = Buffer.alloc(0);

function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32LE(value, 4 * index);
  return bytes;
}

/** Timestamps have their high word first, unlike counters. */
function timestamp(time: bigint): Buffer {
  return words(Number(BigInt.asUintN(32, time >> 32n)), Number(BigInt.asUintN(32, time)));
}

function counter(count: number): Buffer {
  return words(count >>> 0, Math.floor(count / 2 ** 32));
}

function option(code: number, value: string | Buffer | undefined): Buffer {
  if (value === undefined) return NO_OPTIONS;
  const bytes = Buffer.from(value).subarray(0, MAX_OPTION_BYTES);
  return Buffer.concat([words(code + bytes.length * 0x10000), bytes], 4 + ((bytes.length + 3) & ~3));
}

function commentOptions(comments: readonly string[] = []): Buffer {
  return Buffer.concat(comments.map((comment) => option(OPT_COMMENT, comment)));
}

/** A record has the layout of an option. */
function nameRecord(named: AddressName): Buffer {
  const [bytes, { name }] = [addressBytes(named), named];
  if (bytes === undefined || name === '') return NO_OPTIONS;
  const text = name.slice(0, MAX_NAME_CHARACTERS).replace(/[\p{C}\s]/gu, '_');
  return option(
    bytes.length === 4 ? NRB_RECORD_IPV4 : NRB_RECORD_IPV6,
    Buffer.concat([bytes, Buffer.from(`${text}\0`)]),
  );
}

export class PcapngEncoder implements FrameEncoder {
  private readonly ids = new Map<CaptureInterface, number>();
  private lastInterface: CaptureInterface | undefined;
  private lastId = 0;
  // The current second in nanoseconds, as two words, which spares a bigint for each frame.
  private second = 0;
  private secondHigh = 0;
  private secondLow = 0;

  constructor(private readonly buffer: ChunkBuffer) {}

  begin(interfaces: readonly CaptureInterface[], comment?: string): void {
    const unknownLength = [0xffffffff, 0xffffffff];
    const application = option(SHB_USERAPPL, `devcap ${packageVersion()}`);
    this.block(
      Block.sectionHeader,
      words(BYTE_ORDER_MAGIC, 1, ...unknownLength),
      option(OPT_COMMENT, comment),
      application,
    );
    for (const captureInterface of interfaces) this.declare(captureInterface);
  }

  declare(captureInterface: CaptureInterface): number {
    const known = this.ids.get(captureInterface);
    if (known !== undefined) return known;
    const { linkType, snaplen = 0, name, description, comments, filter } = captureInterface;
    this.block(
      Block.interfaceDescription,
      words(linkType, snaplen),
      option(IF_NAME, name),
      option(IF_DESCRIPTION, description),
      option(IF_TSRESOL, Buffer.of(9)),
      option(IF_FILTER, filter === undefined ? undefined : `\0${filter}`),
      commentOptions(comments),
    );
    this.ids.set(captureInterface, this.ids.size);
    return this.ids.size - 1;
  }

  frame(frame: Frame): void {
    if (frame.interface !== this.lastInterface) {
      this.lastId = this.declare(frame.interface);
      this.lastInterface = frame.interface;
    }
    if (frame.seconds !== this.second) this.setSecond(frame.seconds);
    const { buffer } = this;
    const { capturedLength, flags } = frame;
    const comments = frame.comments.length === 0 ? undefined : commentOptions(frame.comments);
    const dataEnd = EPB_HEADER_BYTES + ((capturedLength + 3) & ~3);
    const optionBytes = (flags === 0 ? 0 : 8) + (comments === undefined ? 0 : comments.length);
    const size = dataEnd + (optionBytes === 0 ? 0 : optionBytes + 4) + 4;
    const at = buffer.reserve(size);
    const { view } = buffer;
    const low = this.secondLow + frame.nanoseconds;

    // The padding first: the data, or with none the header, then overwrites the rest of this word.
    view.setUint32(at + dataEnd - 4, 0, true);
    view.setUint32(at, Block.enhancedPacket, true);
    view.setUint32(at + 4, size, true);
    view.setUint32(at + 8, this.lastId, true);
    view.setUint32(at + 12, low > 0xffffffff ? this.secondHigh + 1 : this.secondHigh, true);
    view.setUint32(at + 16, low, true);
    view.setUint32(at + 20, capturedLength, true);
    view.setUint32(at + 24, frame.length, true);
    buffer.put(at + EPB_HEADER_BYTES, frame.bytes, frame.start, capturedLength);
    if (flags !== 0) {
      view.setUint32(at + dataEnd, EPB_FLAGS | (4 << 16), true);
      view.setUint32(at + dataEnd + 4, flags, true);
    }
    if (comments !== undefined) buffer.bytes.set(comments, at + size - 8 - comments.length);
    if (optionBytes !== 0) view.setUint32(at + size - 8, 0, true);
    view.setUint32(at + size - 4, size, true);
  }

  batch(captureInterface: CaptureInterface, batch: FrameBatch): void {
    const id = this.declare(captureInterface);
    const { count, words: ring, first } = batch;
    const ends = this.buffer.makeRoom(count, count * (EPB_HEADER_BYTES + 3 + FLAGGED_TAIL_BYTES) + batch.capturedBytes);
    // Times count from the first frame's second, which a double holds exactly for the span of any batch.
    if (batch.second !== this.second) this.setSecond(batch.second);
    const { buffer, second, secondHigh, secondLow } = this;
    const { view } = buffer;
    for (let index = 0, header = first, at = buffer.length; index < count; index++) {
      const capturedLength = ring[header + TP_SNAPLEN];
      const start = frameStart(ring, header);
      const tail = at + EPB_HEADER_BYTES + ((capturedLength + 3) & ~3);
      const size = tail + FLAGGED_TAIL_BYTES - at;
      // The half is cut off again. Without it V8 takes this for a small integer, and compiles the loop three times.
      const low = secondLow + 0.5 + ((ring[header + TP_SEC] - second) | 0) * 1e9 + ring[header + TP_NSEC];
      const carry = Math.floor(low / 2 ** 32);
      view.setUint32(at, Block.enhancedPacket, true);
      view.setUint32(at + 4, size, true);
      view.setUint32(at + 8, id, true);
      view.setUint32(at + 12, secondHigh + carry, true);
      view.setUint32(at + 16, low - carry * 2 ** 32, true);
      view.setUint32(at + 20, capturedLength, true);
      view.setUint32(at + 24, ring[header + TP_LEN], true);
      if (capturedLength <= SHORT_COPY_BYTES) copyWords(view, at + EPB_HEADER_BYTES, batch.view, start, capturedLength);
      else buffer.putLong(at + EPB_HEADER_BYTES, batch.bytes, start, capturedLength);
      view.setUint32(at + EPB_HEADER_BYTES + capturedLength, 0, true);
      view.setUint32(tail, EPB_FLAGS | (4 << 16), true);
      view.setUint32(tail + 4, frameDirection(ring, header), true);
      view.setUint32(tail + 8, 0, true);
      view.setUint32(tail + 12, size, true);
      at += size;
      ends[index] = at;
      buffer.length = at;
      header = nextHeader(ring, header);
    }
  }

  name(name: AddressName): void {
    this.block(Block.nameResolution, nameRecord(name));
  }

  statistics(captureInterface: CaptureInterface, statistics: InterfaceStatistics): void {
    this.block(
      Block.interfaceStatistics,
      Buffer.concat([words(this.declare(captureInterface)), timestamp(statistics.end)]),
      option(ISB_STARTTIME, timestamp(statistics.start)),
      option(ISB_ENDTIME, timestamp(statistics.end)),
      option(ISB_IFRECV, counter(statistics.received)),
      option(ISB_IFDROP, statistics.dropped === undefined ? undefined : counter(statistics.dropped)),
      commentOptions(statistics.comments),
    );
  }

  private setSecond(second: number): void {
    const bytes = timestamp(BigInt(second) * 1_000_000_000n);
    this.second = second;
    this.secondHigh = bytes.readUInt32LE(0);
    this.secondLow = bytes.readUInt32LE(4);
  }

  private block(type: number, fixed: Buffer, ...options: Buffer[]): void {
    const body = Buffer.concat([fixed, ...options, words(0)]);
    this.buffer.appendOther(Buffer.concat([words(type, body.length + 12), body, words(body.length + 12)]));
  }
}
