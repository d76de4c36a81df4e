// Classic pcap (draft-ietf-opsawg-pcap), in either byte order.
import { type CaptureInterface, type Frame, MAX_FRAME_BYTES, NO_COMMENTS } from './frame.ts';
import { type FrameSkipper, type RecordLoop, Verdict } from './frame-skipper.ts';
import type { ReadWindow } from './read-window.ts';
import { DamagedTrace, type FrameVisitor, oversizedFrame, type RecordParser } from './record-parser.ts';

const FILE_HEADER_BYTES = 24;
const RECORD_HEADER_BYTES = 16;
const Offset = { seconds: 0, ticks: 4, capturedLength: 8, length: 12 } as const;
const MAJOR_VERSION = 2;
const NANOSECONDS = 1_000_000_000;

export interface PcapVariant {
  readonly littleEndian: boolean;
  readonly nanosecondsPerTick: number;
  readonly recordHeaderBytes: number;
  readonly loop: RecordLoop;
}

function variantOf(littleEndian: boolean, nanosecondsPerTick: number, recordHeaderBytes: number): PcapVariant {
  const word = (offset: number): string => `view.getUint32(at + ${offset}, ${littleEndian})`;
  const loop: RecordLoop = (judge, passOver) => `const linkType = firstLinkType;
    while (at + ${recordHeaderBytes} <= end) {
      verdict = ${Verdict.open};
      const start = at + ${recordHeaderBytes}, captured = ${word(Offset.capturedLength)}, length = ${word(Offset.length)};
      if (captured > ${MAX_FRAME_BYTES} || start + captured > end) break;
      if (${word(Offset.ticks)} >= ${NANOSECONDS / nanosecondsPerTick}) break;
      ${judge}
      if (verdict > skipsUpTo) break;
      ${passOver}
      at = start + captured;
    }`;
  return { littleEndian, nanosecondsPerTick, recordHeaderBytes, loop };
}

const inBothOrders = (nanosecondsPerTick: number, recordHeaderBytes: number): PcapVariant[] =>
  [true, false].map((littleEndian) => variantOf(littleEndian, nanosecondsPerTick, recordHeaderBytes));

const VARIANTS_BY_MAGIC = new Map([
  [0xa1b2c3d4, inBothOrders(1000, RECORD_HEADER_BYTES)],
  [0xa1b23c4d, inBothOrders(1, RECORD_HEADER_BYTES)],
  // The "modified" format, which some home routers still write.
  [0xa1b2cd34, inBothOrders(1000, 24)],
]);

export function pcapVariant(head: Buffer): PcapVariant | undefined {
  return VARIANTS_BY_MAGIC.get(head.readUInt32LE())?.[0] ?? VARIANTS_BY_MAGIC.get(head.readUInt32BE())?.[1];
}

export class PcapParser implements RecordParser {
  readonly interfaces: CaptureInterface[] = [];
  readonly hasNanoseconds: boolean;
  /** Whether its records are as devcap writes them, at the same resolution. */
  readonly isAsWritten: boolean;

  constructor(
    readonly window: ReadWindow,
    private readonly frame: Frame,
    private readonly variant: PcapVariant,
  ) {
    this.hasNanoseconds = variant.nanosecondsPerTick === 1;
    this.isAsWritten = variant.littleEndian && variant.recordHeaderBytes === RECORD_HEADER_BYTES;
  }

  /** Of a record that a skipper has passed. */
  recordBytes(at: number): number {
    const { littleEndian, recordHeaderBytes } = this.variant;
    return recordHeaderBytes + this.window.view.getInt32(at + Offset.capturedLength, littleEndian);
  }

  parse(visit: FrameVisitor, skipper?: FrameSkipper): number {
    if (this.interfaces.length === 0 && !this.parseFileHeader()) return FILE_HEADER_BYTES;
    const { window, frame } = this;
    const { view, end } = window;
    const { littleEndian, nanosecondsPerTick, recordHeaderBytes } = this.variant;
    let at = window.start;
    let needed = recordHeaderBytes;
    frame.bytes = window.bytes;
    for (;;) {
      if (skipper) at = skipper.skip(this.variant.loop, window, at, this.interfaces, frame);
      if (skipper?.isPaused) needed = 0;
      if (needed === 0 || at + recordHeaderBytes > end) break;
      const capturedLength = view.getUint32(at + Offset.capturedLength, littleEndian);
      if (capturedLength > MAX_FRAME_BYTES) throw oversizedFrame(capturedLength);
      const start = at + recordHeaderBytes;
      // Worked out for every record, since V8 throws its fast code away at the first sum that it has not seen.
      const recordBytes = recordHeaderBytes + capturedLength;
      if (at + recordBytes > end) {
        needed = recordBytes;
        break;
      }
      frame.number++;
      frame.seconds = view.getUint32(at + Offset.seconds, littleEndian);
      frame.nanoseconds = view.getUint32(at + Offset.ticks, littleEndian) * nanosecondsPerTick;
      if (frame.nanoseconds >= NANOSECONDS) this.carryWholeSeconds();
      frame.start = start;
      frame.capturedLength = capturedLength;
      frame.length = view.getUint32(at + Offset.length, littleEndian);
      at += recordBytes;
      if (!visit()) {
        needed = 0;
        break;
      }
    }
    window.start = at;
    return needed;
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
