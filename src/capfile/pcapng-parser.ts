// pcapng (draft-ietf-opsawg-pcapng): any number of sections, each in either byte order.
import { type CaptureInterface, type Frame, LinkType, MAX_FRAME_BYTES, NO_COMMENTS, NOT_SEEN } from './frame.ts';
import { type FrameSkipper, type RecordLoop, Verdict } from './frame-skipper.ts';
import {
  Block,
  BYTE_ORDER_MAGIC,
  EPB_DROPCOUNT,
  EPB_FLAGS,
  EPB_HEADER_BYTES,
  IF_DESCRIPTION,
  IF_FILTER,
  IF_NAME,
  IF_TSOFFSET,
  IF_TSRESOL,
  ISB_IFDROP,
  ISB_OSDROP,
  ISB_STARTTIME,
  NRB_RECORD_IPV4,
  NRB_RECORD_IPV6,
  OPT_COMMENT,
  OPT_ENDOFOPT,
} from './pcapng.ts';
import type { ReadWindow } from './read-window.ts';
import { DamagedTrace, type FrameVisitor, oversizedFrame, type RecordParser } from './record-parser.ts';
import { TickClock } from './tick-clock.ts';

const MAX_BLOCK_BYTES = 16 << 20;
const MAX_INTERFACES = 65_536;
const MAJOR_VERSION = 1;
/** A block starts with its type and its length, and ends with its length again. */
const BLOCK_HEADER_BYTES = 8;
const BLOCK_TRAILER_BYTES = 4;
const MIN_BLOCK_BYTES = BLOCK_HEADER_BYTES + BLOCK_TRAILER_BYTES;
const SHB_HEADER_BYTES = 24;
const IDB_HEADER_BYTES = 16;
const SPB_HEADER_BYTES = 12;
const ISB_HEADER_BYTES = 20;
const DSB_HEADER_BYTES = 16;
const Epb = { interface: 8, ticksHigh: 12, ticksLow: 16, capturedLength: 20, length: 24 } as const;
/** The code and the length of the flags option, as one little-endian word. */
const FLAGS_OPTION = EPB_FLAGS | (4 << 16);
const TLS_KEY_LOG = 0x544c534b;

/** The blocks that Wireshark numbers as frames though they hold no packet, with the bytes before their data. */
const RECORD_HEADER_BYTES: ReadonlyMap<number, number> = new Map([
  [Block.custom, 12],
  [Block.customNotToCopy, 12],
  [Block.systemdJournal, 8],
  // Sysdig's events, in their three versions.
  [0x204, 32],
  [0x216, 36],
  [0x221, 36],
]);

const padded = (length: number): number => (length + 3) & ~3;

const word = (at: string): string => `view.getUint32(${at}, true)`;

/**
 * The usual blocks are sound, little-endian packets with no option but flags. The last of a row is left for the parser,
 * since a record that holds no packet shows the time of the frame before it.
 */
const USUAL_BLOCKS: RecordLoop = (judge, passOver) => `let lastId = -1, linkType = 0;
  while (${word('at')} === ${Block.enhancedPacket}) {
    verdict = ${Verdict.open};
    const start = at + ${EPB_HEADER_BYTES}, claimed = ${word('at + 4')};
    if (claimed < ${EPB_HEADER_BYTES + BLOCK_TRAILER_BYTES} || claimed > end - at) break;
    const id = ${word(`at + ${Epb.interface}`)}, next = at + claimed, trailer = next - ${BLOCK_TRAILER_BYTES};
    const captured = ${word(`at + ${Epb.capturedLength}`)}, length = ${word(`at + ${Epb.length}`)};
    if (captured > ${MAX_FRAME_BYTES} || ${word('trailer')} !== claimed) break;
    if (id !== lastId) {
      if (id >= interfaces.length) break;
      lastId = id, linkType = interfaces[id].linkType;
    }
    const options = start + (captured + 3 & ~3), optionBytes = trailer - options;
    if (optionBytes !== 0) {
      if (optionBytes !== 8 && (optionBytes !== 12 || ${word('options + 8')} !== ${OPT_ENDOFOPT})) break;
      if (${word('options')} !== ${FLAGS_OPTION}) break;
    }
    ${judge}
    if (verdict > skipsUpTo || next + ${MIN_BLOCK_BYTES} > end || ${word('next')} !== ${Block.enhancedPacket}) break;
    ${passOver}
    at = next;
  }`;
const NO_BLOCKS: RecordLoop = () => '';

export class PcapngParser implements RecordParser {
  interfaces: CaptureInterface[] = [];
  hasNanoseconds = false;
  /** The block that is being visited or reported, within the window. */
  blockType = 0;
  blockStart = 0;
  blockLength = 0;
  littleEndian = true;
  /** The sum of what frames have said was dropped just before them. */
  droppedBetween = 0;
  /** The first comment that tells of something which the capture could not record, without its mark. */
  unseen: string | undefined;
  /** Called for each block that is not a frame. */
  onOtherBlock: () => void = () => {};
  private clocks: TickClock[] = [];
  private section = 0;

  constructor(
    readonly window: ReadWindow,
    private readonly frame: Frame,
  ) {
    frame.interface = { linkType: LinkType.notAPacket };
    this.clearTime();
  }

  parse(visit: FrameVisitor, skipper?: FrameSkipper): number {
    const { window, frame } = this;
    const { view, end } = window;
    let at = window.start;
    let needed = MIN_BLOCK_BYTES;
    frame.bytes = window.bytes;
    while (at + MIN_BLOCK_BYTES <= end) {
      if (skipper) at = skipper.skip(this.littleEndian ? USUAL_BLOCKS : NO_BLOCKS, window, at, this.interfaces, frame);
      if (skipper?.isPaused) {
        needed = 0;
        break;
      }
      const type = view.getInt32(at, this.littleEndian);
      if (type === Block.sectionHeader) this.takeByteOrder(at);
      const claimed = view.getUint32(at + 4, this.littleEndian);
      if (claimed < MIN_BLOCK_BYTES || claimed > MAX_BLOCK_BYTES) throw badBlockLength(claimed);
      // Some writers leave the padding out of the length, and Wireshark allows it.
      const length = padded(claimed);
      if (at + length > end) {
        needed = length;
        break;
      }
      const bodyEnd = at + length - BLOCK_TRAILER_BYTES;
      if (padded(view.getInt32(bodyEnd, this.littleEndian)) !== length) {
        throw new DamagedTrace('a block has different lengths at its start and its end');
      }
      this.blockType = type;
      this.blockStart = at;
      this.blockLength = length;
      let isFrame = true;
      if (type === Block.enhancedPacket)
        this.parsePacket(at, bodyEnd, view.getUint32(at + Epb.interface, this.littleEndian));
      else isFrame = this.parseRareBlock(type, at, bodyEnd);
      at += length;
      if (!isFrame) continue;
      frame.number++;
      if (skipper?.verdict === Verdict.fails) continue;
      if (!visit()) {
        needed = 0;
        break;
      }
    }
    window.start = at;
    return needed;
  }

  /** Of the statistics block that is being reported: its interface, how many frames that has dropped, and since when. */
  drops(): [CaptureInterface | undefined, number, bigint | undefined] {
    const start = this.blockStart;
    const end = start + this.blockLength - BLOCK_TRAILER_BYTES;
    const counters = new Map<number, bigint>();
    for (let at = start + ISB_HEADER_BYTES; at + 12 <= end && this.uint16(at) !== OPT_ENDOFOPT; ) {
      if (this.uint16(at + 2) === 8)
        counters.set(this.uint16(at), this.window.view.getBigUint64(at + 4, this.littleEndian));
      if (this.uint16(at) === OPT_COMMENT) this.comment(at);
      at += 4 + padded(this.uint16(at + 2));
    }
    // Writers differ in which of the two they fill in, and some give one number as both.
    const count = Math.max(...[ISB_IFDROP, ISB_OSDROP].map((code) => Number(counters.get(code) ?? 0)));
    return [this.interfaces[this.uint32(start + 8)], count, counters.get(ISB_STARTTIME)];
  }

  /** Of the name block that is being reported: its records for IP addresses, which have the layout of options. */
  *nameRecords(): Generator<{ start: number; end: number; address: Buffer }> {
    const last = this.blockStart + this.blockLength - BLOCK_TRAILER_BYTES;
    for (let start = this.blockStart + BLOCK_HEADER_BYTES; start < last && this.uint16(start) !== OPT_ENDOFOPT; ) {
      const [type, length] = [this.uint16(start), this.uint16(start + 2)];
      const width = type === NRB_RECORD_IPV4 ? 4 : type === NRB_RECORD_IPV6 ? 16 : 0;
      const end = start + 4 + padded(length);
      if (width > 0 && width <= length && end <= last)
        yield { start, end, address: this.window.bytes.subarray(start + 4, start + 4 + width) };
      start = end;
    }
  }

  /** Of a block that a skipper has passed. */
  recordBytes(at: number): number {
    return this.window.view.getInt32(at + 4, true);
  }

  /** Points the frame at the packet in such a block. */
  locate(at: number): Frame {
    const { frame } = this;
    const { view } = this.window;
    frame.interface = this.interfaces[view.getInt32(at + Epb.interface, true)];
    frame.start = at + EPB_HEADER_BYTES;
    frame.capturedLength = view.getInt32(at + Epb.capturedLength, true);
    return frame;
  }

  private parsePacket(at: number, end: number, interfaceId: number): void {
    const { frame, littleEndian } = this;
    const { view } = this.window;
    const start = at + EPB_HEADER_BYTES;
    if (start > end) throw tooShort();
    const capturedLength = view.getUint32(at + Epb.capturedLength, littleEndian);
    this.setPacket(interfaceId, start, end, capturedLength);
    frame.length = view.getUint32(at + Epb.length, littleEndian);
    frame.timed = true;
    this.clocks[interfaceId].stamp(
      frame,
      view.getUint32(at + Epb.ticksHigh, littleEndian),
      view.getUint32(at + Epb.ticksLow, littleEndian),
    );
    const options = start + padded(capturedLength);
    if (options >= end) return;
    if (littleEndian && hasOnlyFlags(view, options, end)) frame.flags = view.getUint32(options + 4, true);
    else this.parsePacketOptions(options, end);
  }

  private setPacket(interfaceId: number, start: number, end: number, capturedLength: number): void {
    const { frame } = this;
    if (interfaceId >= this.interfaces.length) throw undeclaredInterface(interfaceId);
    if (capturedLength > MAX_FRAME_BYTES) throw oversizedFrame(capturedLength);
    if (start + capturedLength > end) throw tooShort();
    frame.interface = this.interfaces[interfaceId];
    frame.start = start;
    frame.capturedLength = capturedLength;
    frame.flags = 0;
    frame.comments = NO_COMMENTS;
  }

  private parsePacketOptions(start: number, end: number): void {
    const { frame } = this;
    let comments: string[] | undefined;
    for (let at = start; this.hasOption(at, end); at += 4 + padded(this.uint16(at + 2))) {
      const code = this.uint16(at);
      if (code === EPB_FLAGS && this.uint16(at + 2) === 4) frame.flags = this.uint32(at + 4);
      if (code === EPB_DROPCOUNT && this.uint16(at + 2) === 8)
        this.droppedBetween += this.uint32(at + (this.littleEndian ? 4 : 8));
      if (code !== OPT_COMMENT) continue;
      comments ??= [];
      comments.push(this.comment(at));
      frame.comments = comments;
    }
  }

  /** Gives whether the block is a frame. */
  private parseRareBlock(type: number, at: number, end: number): boolean {
    const recordHeaderBytes = RECORD_HEADER_BYTES.get(type);
    if (type === Block.obsoletePacket) this.parsePacket(at, end, this.uint16(at + 8));
    else if (type === Block.simplePacket) this.parseSimplePacket(at, end);
    else if (recordHeaderBytes !== undefined) this.parseRecord(at + recordHeaderBytes, end);
    else {
      if (type === Block.sectionHeader) this.parseSectionHeader(at, end);
      if (type === Block.interfaceDescription) this.parseInterface(at, end);
      if (type === Block.decryptionSecrets) this.parseSecrets(at, end);
      if (type === Block.nameResolution && this.frame.hostNames) this.parseNames();
      this.onOtherBlock();
      return false;
    }
    return true;
  }

  private comment(at: number): string {
    const text = this.optionText(at);
    if (text.startsWith(NOT_SEEN)) this.unseen ??= text.slice(NOT_SEEN.length);
    return text;
  }

  private parseSecrets(at: number, end: number): void {
    const start = at + DSB_HEADER_BYTES;
    if (start > end || this.uint32(at + 8) !== TLS_KEY_LOG) return;
    this.frame.tlsSecrets.push(
      this.window.bytes.toString('latin1', start, Math.min(start + this.uint32(at + 12), end)),
    );
  }

  /** Of several names for an address, Wireshark shows the first. */
  private parseNames(): void {
    for (const { start, address } of this.nameRecords()) {
      const name = this.optionText(start, address.length);
      if (name) this.frame.hostNames?.add(address, name);
    }
  }

  private parseSimplePacket(at: number, end: number): void {
    const length = this.uint32(at + 8);
    this.setPacket(0, at + SPB_HEADER_BYTES, end, Math.min(length, this.interfaces[0]?.snaplen || length));
    this.frame.length = length;
    this.clearTime();
  }

  /** As in tshark, such a record shows the interface and the time of the frame before it. */
  private parseRecord(start: number, end: number): void {
    if (start > end) throw tooShort();
    const { frame } = this;
    frame.interface = { ...frame.interface, linkType: LinkType.notAPacket, section: this.section };
    frame.setBytes(frame.bytes, start, end - start);
    frame.flags = 0;
    frame.comments = NO_COMMENTS;
  }

  private clearTime(): void {
    this.frame.timed = false;
    this.frame.seconds = 0;
    this.frame.nanoseconds = 0;
  }

  private takeByteOrder(at: number): void {
    if (this.uint32(at + 8) !== BYTE_ORDER_MAGIC) this.littleEndian = !this.littleEndian;
    if (this.uint32(at + 8) !== BYTE_ORDER_MAGIC) throw new DamagedTrace('a section header has no byte-order mark');
  }

  private parseSectionHeader(at: number, end: number): void {
    if (at + SHB_HEADER_BYTES > end) throw tooShort();
    const major = this.uint16(at + 12);
    if (major !== MAJOR_VERSION) throw new DamagedTrace(`it claims pcapng version ${major}, and only 1 exists`);
    this.section++;
    this.interfaces = [];
    this.clocks = [];
  }

  private parseInterface(start: number, end: number): void {
    if (start + IDB_HEADER_BYTES > end) throw tooShort();
    const id = this.interfaces.length;
    if (id === MAX_INTERFACES) throw new DamagedTrace(`a section has over ${MAX_INTERFACES} interfaces`);
    const { bytes, view } = this.window;
    const texts: { name?: string; description?: string; filter?: string } = {};
    const comments: string[] = [];
    let resolution: number | undefined;
    let offset: number | undefined;
    for (let at = start + IDB_HEADER_BYTES; this.hasOption(at, end); at += 4 + padded(this.uint16(at + 2))) {
      const [code, length] = [this.uint16(at), this.uint16(at + 2)];
      if (code === OPT_COMMENT) comments.push(this.optionText(at));
      else if (code === IF_NAME) texts.name ??= this.optionText(at);
      else if (code === IF_DESCRIPTION) texts.description ??= this.optionText(at);
      else if (code === IF_FILTER && length > 0 && bytes[at + 4] === 0) texts.filter ??= this.optionText(at, 1);
      else if (code === IF_TSRESOL && length === 1) resolution ??= bytes[at + 4];
      else if (code === IF_TSOFFSET && length === 8) offset ??= Number(view.getBigInt64(at + 4, this.littleEndian));
    }
    const clock = new TickClock(resolution, offset);
    const [linkType, snaplen] = [this.uint16(start + 8), this.uint32(start + 12)];
    const { name, description, filter } = texts;
    this.interfaces.push({ linkType, snaplen, id, section: this.section, name, description, filter, comments });
    this.clocks.push(clock);
    this.hasNanoseconds ||= !clock.fitsMicroseconds;
  }

  private hasOption(at: number, end: number): boolean {
    if (at >= end || this.uint16(at) === OPT_ENDOFOPT) return false;
    if (at + 4 + this.uint16(at + 2) > end) throw new DamagedTrace('an option runs past the end of its block');
    return true;
  }

  /** Text ends at a NUL, which some writers add. */
  private optionText(at: number, skipped = 0): string {
    return this.window.bytes.toString('utf8', at + 4 + skipped, at + 4 + this.uint16(at + 2)).split('\0', 1)[0];
  }

  private uint16(at: number): number {
    return this.window.view.getUint16(at, this.littleEndian);
  }

  private uint32(at: number): number {
    return this.window.view.getUint32(at, this.littleEndian);
  }
}

/** The flags option, and perhaps the one that ends the options. */
function hasOnlyFlags(view: DataView, start: number, end: number): boolean {
  if (end - start !== 8 && (end - start !== 12 || view.getInt32(start + 8, true) !== OPT_ENDOFOPT)) return false;
  return view.getInt32(start, true) === FLAGS_OPTION;
}

function badBlockLength(length: number): DamagedTrace {
  return new DamagedTrace(`a block claims ${length} bytes, outside ${MIN_BLOCK_BYTES} to ${MAX_BLOCK_BYTES}`);
}

function undeclaredInterface(id: number): DamagedTrace {
  return new DamagedTrace(`a frame is on interface ${id}, which its section does not declare`);
}

function tooShort(): DamagedTrace {
  return new DamagedTrace('a block is too short for what it holds');
}
