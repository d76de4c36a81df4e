// Classic pcap (draft-ietf-opsawg-pcap), in either byte order.
import { type CaptureInterface, type Frame, MAX_FRAME_BYTES, NO_COMMENTS } from './frame.ts';
import { type FrameSkipper, RUN_CAPACITY } from './frame-skipper.ts';
import type { ReadWindow } from './read-window.ts';
import { DamagedTrace, type FrameVisitor, oversizedFrame, type RecordParser } from './record-parser.ts';

const FILE_HEADER_BYTES = 24;
const MAJOR_VERSION = 2;
const NANOSECONDS = 1_000_000_000;

export interface PcapVariant {
  readonly littleEndian: boolean;
  readonly nanosecondsPerTick: number;
  readonly recordHeaderBytes: number;
}

const VARIANTS_BY_MAGIC = new Map([
  [0xa1b2c3d4, { nanosecondsPerTick: 1000, recordHeaderBytes: 16 }],
  [0xa1b23c4d, { nanosecondsPerTick: 1, recordHeaderBytes: 16 }],
  // The "modified" format, which some home routers still write.
  [0xa1b2cd34, { nanosecondsPerTick: 1000, recordHeaderBytes: 24 }],
]);

export function pcapVariant(head: Buffer): PcapVariant | undefined {
  const little = VARIANTS_BY_MAGIC.get(head.readUInt32LE());
  const variant = little ?? VARIANTS_BY_MAGIC.get(head.readUInt32BE());
  return variant && { ...variant, littleEndian: little !== undefined };
}

export class PcapParser implements RecordParser {
  readonly interfaces: CaptureInterface[] = [];
  readonly hasNanoseconds: boolean;

  constructor(
    private readonly window: ReadWindow,
    private readonly frame: Frame,
    private readonly variant: PcapVariant,
  ) {
    this.hasNanoseconds = variant.nanosecondsPerTick === 1;
  }

  parse(visit: FrameVisitor, skipper?: FrameSkipper): number {
    if (this.interfaces.length === 0 && !this.parseFileHeader()) return FILE_HEADER_BYTES;
    const { window, frame } = this;
    const { view, end } = window;
    const { littleEndian, nanosecondsPerTick, recordHeaderBytes } = this.variant;
    let at = window.start;
    let needed = recordHeaderBytes;
    frame.bytes = window.bytes;
    while (at + recordHeaderBytes <= end) {
      if (skipper) {
        if (skipper.isSpent) this.listRun(at, skipper);
        at = skipper.passOver(frame) - recordHeaderBytes;
      }
      const capturedLength = view.getUint32(at + 8, littleEndian);
      if (capturedLength > MAX_FRAME_BYTES) throw oversizedFrame(capturedLength);
      const start = at + recordHeaderBytes;
      // Worked out for every record, since V8 throws its fast code away at the first sum that it has not seen.
      const recordBytes = recordHeaderBytes + capturedLength;
      if (at + recordBytes > end) {
        needed = recordBytes;
        break;
      }
      frame.number++;
      frame.seconds = view.getUint32(at, littleEndian);
      frame.nanoseconds = view.getUint32(at + 4, littleEndian) * nanosecondsPerTick;
      if (frame.nanoseconds >= NANOSECONDS) this.carryWholeSeconds();
      frame.start = start;
      frame.capturedLength = capturedLength;
      frame.length = view.getUint32(at + 12, littleEndian);
      at += recordBytes;
      if (!visit()) {
        needed = 0;
        break;
      }
    }
    window.start = at;
    return needed;
  }

  /** Lists the whole records from `from` on that another's header follows. */
  private listRun(from: number, skipper: FrameSkipper): void {
    const { view, end } = this.window;
    const { starts, lengths } = skipper;
    const { recordHeaderBytes } = this.variant;
    const isBigEndian = !this.variant.littleEndian;
    let start = from + recordHeaderBytes;
    let count = 0;
    for (; count < RUN_CAPACITY; count++) {
      const length = view.getInt32(start - recordHeaderBytes + 8, !isBigEndian);
      if (length < 0 || length > MAX_FRAME_BYTES || start + length + recordHeaderBytes > end) break;
      starts[count] = start;
      lengths[count] = length;
      start += length + recordHeaderBytes;
    }
    starts[count] = start;
    skipper.classify(this.interfaces[0].linkType, this.window, count);
  }

  private parseFileHeader(): boolean {
    const { view, start, end } = this.window;
    const { littleEndian } = this.variant;
    if (end - start < FILE_HEADER_BYTES) return false;
    const major = view.getUint16(start + 4, littleEndian);
    if (major !== MAJOR_VERSION) throw new DamagedTrace(`it claims pcap version ${major}, and only 2 exists`);
    // The link type's upper half holds flags.
    const linkType = view.getUint32(start + 20, littleEndian) & 0xffff;
    this.interfaces.push({ linkType, snaplen: view.getUint32(start + 16, littleEndian) });
    this.window.start += FILE_HEADER_BYTES;
    Object.assign(this.frame, { interface: this.interfaces[0], timed: true, flags: 0, comments: NO_COMMENTS });
    return true;
  }

  private carryWholeSeconds(): void {
    this.frame.seconds += Math.floor(this.frame.nanoseconds / NANOSECONDS);
    this.frame.nanoseconds %= NANOSECONDS;
  }
}
