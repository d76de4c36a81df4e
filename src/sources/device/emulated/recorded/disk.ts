// A device with positions. A read that was not recorded as such is put together from the bytes that were.
import { WHENCE } from '../../../../protocols/devices/dev/arguments.ts';
import type { IoctlCall } from '../../../../protocols/devices/dev/ioctl-call.ts';
import { decode } from '../../../../protocols/devices/structs/codec.ts';
import { type OpenFile, type ProgramMemory, seekWithin } from '../model.ts';
import { SECTOR_BYTES } from '../models/block.ts';
import { type Handle, RecordedDevice, type Request, readText } from './device.ts';
import type { Exchange } from './recording.ts';

const ZONE_BYTES = 1 << 16;

/** How far a byte moves the position, where that counts leaves or registers. */
const STRIDES: Readonly<Record<string, number>> = { cpuid: 1 / 16, 'cpu/msr': 0 };

/** What programs ask only where sysfs has no answer, in sectors. A trace does not have sysfs, so a plain disk answers. */
const TOPOLOGY: Readonly<Record<string, number>> = { BLKALIGNOFF: 0, BLKIOOPT: 0, BLKIOMIN: 1, BLKPBSZGET: 1 };

interface Piece {
  readonly start: number;
  readonly end: number;
  /** Nothing where the bytes are not known. */
  readonly data?: Uint8Array;
  /** Set where the recorded program wrote the same. */
  readonly asIn?: Exchange;
}

/** Ranges of a disk, which may overlap. */
class Pieces {
  /** The uppermost first. */
  private readonly zones = new Map<number, Piece[]>();

  add(piece: Piece, where: 'above' | 'below'): void {
    const covers = (upper: Piece, lower: Piece): boolean => upper.start <= lower.start && lower.end <= upper.end;
    for (const zone of zonesOf(piece.start, piece.end)) {
      const pieces = this.zones.get(zone) ?? [];
      if (where === 'above') this.zones.set(zone, [piece, ...pieces.filter((lower) => !covers(piece, lower))]);
      else if (!pieces.some((upper) => covers(upper, piece))) this.zones.set(zone, pieces).get(zone)?.push(piece);
    }
  }

  /** The parts of those that lie in a range, the lowest first. */
  *within(start: number, end: number): Generator<Piece> {
    for (const zone of zonesOf(start, end)) {
      for (const piece of this.zones.get(zone)?.toReversed() ?? []) {
        const from = Math.max(start, piece.start, zone * ZONE_BYTES);
        const to = Math.min(end, piece.end, (zone + 1) * ZONE_BYTES);
        if (from < to)
          yield { ...piece, start: from, end: to, data: piece.data?.subarray(from - piece.start, to - piece.start) };
      }
    }
  }
}

function zonesOf(start: number, end: number): number[] {
  const first = Math.floor(start / ZONE_BYTES);
  return Array.from({ length: Math.ceil(end / ZONE_BYTES) - first }, (_, index) => first + index);
}

export class Disk extends RecordedDevice {
  readonly hasPositions = true;
  /** As it was before the recorded program wrote to it. */
  private readonly original = new Pieces();
  /** Where the recorded program wrote, and what this one has written. */
  private readonly writable = new Pieces();
  private readonly written = new Pieces();
  size: number | undefined;
  private sectorBytes = SECTOR_BYTES;
  private hasWrites = false;

  /** Where reads do not give back what was written, as with a processor's registers, this is false. */
  private get stores(): boolean {
    return this.device.type === 'block' || /^(?:fb|mtd|nvram|vcs)$/.test(this.driver);
  }

  override learn(exchange: Exchange, file: Handle): void {
    const { op, errno } = exchange;
    const [start, result] = [exchange.long('offset'), exchange.long('result')];
    const end = start + Math.min(result, exchange.long('size'), 2 ** 31);
    super.learn(exchange, file);
    if (errno) return;
    if (op === 'read' && this.stores) {
      const data = exchange.received;
      this.original.add({ start, end: start + data.length, data }, 'below');
      if (result < exchange.long('size') && this.device.type === 'block') this.size = Math.min(this.size ?? end, end);
    } else if (op === 'write' && this.stores) {
      this.hasWrites = true;
      for (const pieces of [this.original, this.writable]) pieces.add({ start, end }, 'below');
    } else if (op === 'seek' && exchange.arguments.whence === WHENCE.SEEK_END) this.size = result - start;
    else if (/^BLK(?:GETSIZE|SSZGET)/.test(exchange.name)) {
      const { name, declared, given } = exchange;
      const [count] = declared?.gives && given ? Object.values(decode(declared.gives, given)).map(Number) : [];
      if (name === 'BLKSSZGET') this.sectorBytes = count ?? this.sectorBytes;
      else if (count !== undefined) this.size = count * (name === 'BLKGETSIZE' ? SECTOR_BYTES : 1);
    }
  }

  override control(file: OpenFile, ioctl: IoctlCall, memory: ProgramMemory): number {
    const { name } = ioctl;
    if (!(name in TOPOLOGY) || this.device.type !== 'block' || this.knows({ op: 'ioctl', file, names: [name] }))
      return super.control(file, ioctl, memory);
    memory.write(ioctl.argument, new Uint8Array(Uint32Array.of(TOPOLOGY[name] * this.sectorBytes).buffer));
    return 0;
  }

  override seek(file: OpenFile, offset: number, whence: number): number {
    if (whence === WHENCE.SEEK_END && this.size === undefined && this.stores)
      this.setting.referee.refuse(`${file.path}: the recording does not say where the device ends`);
    return seekWithin(file, offset, whence, this.size);
  }

  override read(file: OpenFile, size: number): Uint8Array {
    const start = file.position;
    const request: Request = { op: 'read', file, names: [readText(size)], offset: start };
    const same = this.setting.referee.isStrict || !this.stores || this.knows(request) ? this.ask(request) : undefined;
    const left = (this.size ?? Number.POSITIVE_INFINITY) - start;
    const length = same?.long('result') ?? Math.max(0, Math.min(size, left));
    const [bytes, isKnown, end] = [Buffer.alloc(length), Buffer.alloc(length), start + length];
    const paint = (from: number, to: number, data?: Uint8Array): void => {
      if (data) bytes.set(data, from - start);
      isKnown.fill(data ? 1 : 0, from - start, to - start);
    };
    const recorded = same?.received.subarray(0, length) ?? Buffer.alloc(0);
    const recordedEnd = start + recorded.length;
    paint(start, recordedEnd, recorded);
    for (const piece of this.original.within(recordedEnd, end)) paint(piece.start, piece.end, piece.data);
    for (const piece of this.written.within(start, end)) {
      // A recorded read that followed the same write shows what became of it, such as a discard.
      const isOutdated = piece.asIn && same?.isAfter(piece.asIn) && piece.end <= recordedEnd;
      paint(
        piece.start,
        piece.end,
        isOutdated ? recorded.subarray(piece.start - start, piece.end - start) : piece.data,
      );
    }
    if (isKnown.includes(0)) return same ? this.lacks(file, this.textOf(request)) : this.miss(request);
    file.position = start + length * (STRIDES[this.driver] ?? 1);
    return bytes;
  }

  override write(file: OpenFile, data: Uint8Array): number {
    const start = file.position;
    const request = this.writing(file, data);
    const isFree = !this.setting.referee.isStrict && !this.knows(request) && this.takes(start, data);
    const same = isFree ? undefined : this.ask(request);
    const length = same?.long('result') ?? data.length;
    file.position = start + length * (STRIDES[this.driver] ?? 1);
    if (this.stores)
      this.written.add(
        { start, end: start + length, data: Buffer.from(data), asIn: same?.sent.length === length ? same : undefined },
        'above',
      );
    return length;
  }

  /**
   * A disk takes any data where it took some, since programs write times and random identifiers. It takes zeros anywhere,
   * which a program writes where it used fallocate, of which a trace has nothing.
   */
  private takes(start: number, data: Uint8Array): boolean {
    const end = start + data.length;
    if (this.hasWrites && end <= (this.size ?? 0) && !data.some(Boolean)) return true;
    const isFree = Buffer.alloc(data.length);
    for (const piece of this.writable.within(start, end)) isFree.fill(1, piece.start - start, piece.end - start);
    return !isFree.includes(0);
  }

  protected override keysOf({ op, names, offset }: Request): readonly string[] {
    return op === 'ioctl' ? names : names.map((name) => `${name} at ${offset}`);
  }

  protected override textOf({ op, names: [name], offset }: Request): string {
    return op === 'ioctl' ? name : `${name} at ${offset}`;
  }
}
