// Writes chosen frames of the files that are being read to one new file.

import type { ChunkBuffer } from '../capfile/chunk-buffer.ts';
import { createEncoder } from '../capfile/encoder.ts';
import type { FormatName, FrameEncoder } from '../capfile/format.ts';
import { type CaptureInterface, type Frame, LinkType, NOT_SEEN } from '../capfile/frame.ts';
import { PcapParser } from '../capfile/pcap-parser.ts';
import { Block } from '../capfile/pcapng.ts';
import { PcapngParser } from '../capfile/pcapng-parser.ts';
import type { RecordParser } from '../capfile/record-parser.ts';
import { counted } from '../support/printable.ts';
import { NameGate } from './name-gate.ts';

export interface TraceCopier {
  /** Called as each input starts. */
  startFile(parser: RecordParser): void;
  frame(frame: Frame): void;
  /** Whether the present input's usual records can be copied as they are, with `records`. */
  readonly takesRecords: boolean;
  /** Takes what a `RecordTaker` does. */
  records(starts: Int32Array, count: number): void;
  /** Completes the file, and names what its format could not hold. */
  end(): string[];
}

/** An unknown block may hold packets that the filter never saw, so only these are carried over. */
const KEPT_BLOCKS: ReadonlySet<number> = new Set([
  Block.sectionHeader,
  Block.interfaceDescription,
  Block.nameResolution,
  Block.interfaceStatistics,
  Block.decryptionSecrets,
]);
const END_OF_RECORDS = Buffer.alloc(4);
const SECTION_LENGTH_AT = 16;
const SECTION_LENGTH_BYTES = 8;

/** Records that lie side by side are copied at once. `before` may add to the buffer ahead of each. */
function copyRecords(
  buffer: ChunkBuffer,
  parser: PcapParser | PcapngParser,
  starts: Int32Array,
  count: number,
  before?: (start: number) => void,
): void {
  const { bytes } = parser.window;
  let runAt = 0;
  let runStart = 0;
  let runBytes = 0;
  for (let index = 0; index < count; index++) {
    const start = starts[index];
    const length = parser.recordBytes(start);
    before?.(start);
    const at = buffer.reserve(length);
    if (start !== runStart + runBytes || at !== runAt + runBytes) {
      buffer.put(runAt, bytes, runStart, runBytes);
      runAt = at;
      runStart = start;
      runBytes = 0;
    }
    runBytes += length;
  }
  buffer.put(runAt, bytes, runStart, runBytes);
}

/** Copies pcapng blocks as they are, so that every option survives. A pcap input becomes a section of its own. */
class PcapngCopier implements TraceCopier {
  private blocks: PcapngParser | undefined;
  private pcap: RecordParser | undefined;
  private littleEndian = true;
  private hasKeptLoss = false;
  private encoder: FrameEncoder | undefined;

  /** It holds each name's record, in the byte order of its own section. */
  private gate: NameGate<Buffer> | undefined;

  constructor(
    private readonly buffer: ChunkBuffer,
    private readonly isWhole: boolean,
  ) {}

  startFile(parser: RecordParser): void {
    this.endPcap();
    this.keepLosses();
    this.blocks = parser instanceof PcapngParser ? parser : undefined;
    if (parser instanceof PcapngParser) {
      this.encoder = undefined;
      parser.onOtherBlock = () => this.copyOtherBlock(parser);
    } else {
      this.pcap = parser;
    }
  }

  frame(frame: Frame): void {
    const { blocks } = this;
    if (blocks?.unseen) this.hasKeptLoss ||= frame.comments.includes(NOT_SEEN + blocks.unseen);
    if (blocks) this.gate?.frame(frame);
    if (blocks === undefined) (this.encoder ?? this.startSection()).frame(frame);
    else if (blocks.blockType !== Block.customNotToCopy) this.copyBlock(blocks);
  }

  get takesRecords(): boolean {
    return this.blocks !== undefined;
  }

  records(starts: Int32Array, count: number): void {
    if (this.blocks) copyRecords(this.buffer, this.blocks, starts, count, this.showToGate);
  }

  private readonly showToGate = (start: number): void => {
    if (this.blocks) this.gate?.frame(this.blocks.locate(start));
  };

  end(): string[] {
    this.endPcap();
    this.keepLosses();
    return [];
  }

  /** A file of which no frame was chosen still gives its interface, without which tcpdump refuses the result. */
  private endPcap(): void {
    for (const each of this.pcap?.interfaces ?? []) (this.encoder ?? this.startSection()).declare(each);
    this.pcap = undefined;
  }

  /** For a comment on what the capture missed, whose frame was left out. A new section can have either byte order. */
  private keepLosses(): void {
    const { unseen, interfaces: [first] = [] } = this.blocks ?? {};
    if (!unseen || !first || this.hasKeptLoss) return;
    this.startSection().statistics(first, { start: 0n, end: 0n, received: 0, comments: [NOT_SEEN + unseen] });
  }

  private startSection(): FrameEncoder {
    this.encoder = createEncoder('pcapng', this.buffer);
    this.encoder.begin([]);
    return this.encoder;
  }

  private copyBlock({ window, blockStart, blockLength }: PcapngParser): void {
    this.buffer.append(window.bytes, blockStart, blockLength);
  }

  /** The names of one section serve the next, unless that has the other byte order. */
  private startNames(littleEndian: boolean): void {
    this.gate?.forgetFrames();
    if (this.isWhole || (this.gate && littleEndian === this.littleEndian)) return;
    this.littleEndian = littleEndian;
    this.gate = new NameGate((record) => this.writeNames([record, END_OF_RECORDS]));
  }

  /** What else the block has, such as a comment or the names of Ethernet addresses, is kept at once. */
  private holdNames(parser: PcapngParser, gate: NameGate<Buffer>): void {
    const { window, blockStart, blockLength } = parser;
    const rest: Buffer[] = [];
    let done = blockStart + 8;
    for (const { start, end, address } of parser.nameRecords()) {
      gate.add(address, Buffer.from(window.bytes.subarray(start, end)));
      rest.push(window.bytes.subarray(done, start));
      done = end;
    }
    rest.push(window.bytes.subarray(done, blockStart + blockLength - 4));
    if (rest.some((bytes) => bytes.some((byte) => byte !== 0))) this.writeNames(rest);
  }

  private writeNames(body: readonly Buffer[]): void {
    const block = Buffer.concat([Buffer.alloc(8), ...body, Buffer.alloc(4)]);
    const view = new DataView(block.buffer, block.byteOffset);
    view.setUint32(0, Block.nameResolution, this.littleEndian);
    for (const at of [4, block.length - 4]) view.setUint32(at, block.length, this.littleEndian);
    this.buffer.append(block);
  }

  private copyOtherBlock(parser: PcapngParser): void {
    if (!KEPT_BLOCKS.has(parser.blockType)) return;
    if (parser.blockType === Block.sectionHeader) this.startNames(parser.littleEndian);
    if (parser.blockType === Block.nameResolution && this.gate) {
      this.holdNames(parser, this.gate);
      return;
    }
    const lengthAt = this.buffer.length + SECTION_LENGTH_AT;
    this.copyBlock(parser);
    // The section shrinks, so its length becomes -1, "not given".
    if (parser.blockType === Block.sectionHeader)
      this.buffer.bytes.fill(0xff, lengthAt, lengthAt + SECTION_LENGTH_BYTES);
  }
}

/** The header waits for the first frame, whose link type it takes. */
class PcapCopier implements TraceCopier {
  private parser: RecordParser | undefined;
  private encoder: FrameEncoder | undefined;
  /** The present input, once a frame of it has shown that its records are as they would be written. */
  private alike: PcapParser | undefined;
  private commented = 0;
  private rounded = 0;
  private otherRecords = 0;
  private secrets = 0;

  constructor(
    private readonly buffer: ChunkBuffer,
    private hasNanoseconds: boolean,
    private readonly isOnlyInput: boolean,
  ) {}

  startFile(parser: RecordParser): void {
    this.parser = parser;
    this.alike = undefined;
  }

  frame(frame: Frame): void {
    if (frame.interface.linkType === LinkType.notAPacket) {
      this.otherRecords++;
      return;
    }
    (this.encoder ?? this.begin(frame.interface)).frame(frame);
    if (frame.comments.length > 0) this.commented++;
    this.secrets = frame.tlsSecrets.length;
    if (!this.hasNanoseconds && frame.nanoseconds % 1000 !== 0) this.rounded++;
    const { parser } = this;
    if (parser instanceof PcapParser && parser.isAsWritten && parser.hasNanoseconds === this.hasNanoseconds)
      this.alike = parser;
  }

  get takesRecords(): boolean {
    return this.alike !== undefined;
  }

  records(starts: Int32Array, count: number): void {
    if (this.alike) copyRecords(this.buffer, this.alike, starts, count);
  }

  end(): string[] {
    if (!this.encoder) this.begin(this.parser?.interfaces[0] ?? { linkType: LinkType.ethernet });
    const losses: [count: number, message: string][] = [
      [
        this.commented,
        `pcap has no comments, so those of ${counted(this.commented, 'frame')} were left out; write pcapng`,
      ],
      [
        this.otherRecords,
        `pcap holds only packets, so it lacks ${counted(this.otherRecords, 'other record')}; write pcapng`,
      ],
      [this.secrets, 'pcap cannot hold the TLS secrets that the input has; write pcapng'],
      [this.rounded, `the time of ${counted(this.rounded, 'frame')} was cut to microseconds; give -F nsecpcap`],
    ];
    return losses.filter(([count]) => count > 0).map(([, message]) => message);
  }

  private begin(first: CaptureInterface): FrameEncoder {
    this.hasNanoseconds ||= this.parser?.hasNanoseconds ?? false;
    this.encoder = createEncoder(this.hasNanoseconds ? 'nsecpcap' : 'pcap', this.buffer);
    // A later interface may have longer frames, which libpcap would cut to the snaplen in this header.
    const keepsSnaplen = this.isOnlyInput && !(this.parser instanceof PcapngParser);
    this.encoder.begin([keepsSnaplen ? first : { linkType: first.linkType }]);
    return this.encoder;
  }
}

/** `pcap` becomes `nsecpcap` if the input's times need it. A copy that `isWhole` keeps even the names that no frame has. */
export function createTraceCopier(
  format: FormatName,
  buffer: ChunkBuffer,
  inputCount: number,
  isWhole = false,
): TraceCopier {
  return format === 'pcapng'
    ? new PcapngCopier(buffer, isWhole)
    : new PcapCopier(buffer, format === 'nsecpcap', inputCount === 1);
}
