// A device with positions. A read that was not recorded as such is put together from the bytes that were.
import { WHENCE } from '../../../../protocols/devices/dev/arguments.ts';
import { decode } from '../../../../protocols/devices/structs/codec.ts';
import { type OpenFile, seekWithin } from '../model.ts';
import { SECTOR_BYTES } from '../models/block.ts';
import { type Handle, RecordedDevice, type Request, readText } from './device.ts';
import type { Exchange } from './recording.ts';

const ZONE_BYTES = 1 << 16;
const UNITS: Readonly<Record<string, number>> = { BLKGETSIZE64: 1, BLKGETSIZE: SECTOR_BYTES };

/** How far a byte moves the position, where that counts leaves or registers. */
const STRIDES: Readonly<Record<string, number>> = { cpuid: 1 / 16, 'cpu/msr': 0 };

interface Piece {
  readonly start: number;
  readonly end: number;
  /** Nothing where the bytes are not known. */
  readonly data?: Uint8Array;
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
        if (from < to) yield { start: from, end: to, data: piece.data?.subarray(from - piece.start, to - piece.start) };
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
      for (const pieces of [this.original, this.writable]) pieces.add({ start, end }, 'below');
    } else if (op === 'seek' && exchange.arguments.whence === WHENCE.SEEK_END) this.size = result - start;
    else if (op === 'ioctl' && exchange.name in UNITS) {
      const { declared, given } = exchange;
      const [count] = declared?.gives && given ? Object.values(decode(declared.gives, given)) : [];
      if (count !== undefined) this.size = Number(count) * UNITS[exchange.name];
    }
  }

  override seek(file: OpenFile, offset: number, whence: number): number {
    if (whence === WHENCE.SEEK_END && this.size === undefined && this.stores)
      this.setting.referee.refuse(`${file.path}: the recording does not say where the device ends`);
    return seekWithin(file, offset, whence, this.size);
  }

  override read(file: OpenFile, size: number): Uint8Array {
    const start = file.position;
    const request: Request = { op: 'read', file, names: [readText(size)], offset: start };
    const isRecorded = this.setting.referee.isStrict || !this.stores || this.knows(request);
    const recorded = isRecorded ? super.read(file, size) : undefined;
    const length = recorded?.length ?? Math.max(0, Math.min(size, (this.size ?? Number.POSITIVE_INFINITY) - start));
    const [bytes, isKnown] = [Buffer.alloc(length), Buffer.alloc(length)];
    const end = start + length;
    const lower = recorded ? [{ start, end, data: recorded }] : this.original.within(start, end);
    for (const piece of [...lower, ...this.written.within(start, end)]) {
      if (piece.data) bytes.set(piece.data, piece.start - start);
      isKnown.fill(piece.data ? 1 : 0, piece.start - start, piece.end - start);
    }
    if (isKnown.includes(0)) this.miss(request);
    file.position = start + length * (STRIDES[this.driver] ?? 1);
    return bytes;
  }

  /** A disk takes any data where it took some, since programs write times and random identifiers. */
  override write(file: OpenFile, data: Uint8Array): number {
    const start = file.position;
    const isFree = Buffer.alloc(data.length);
    for (const piece of this.writable.within(start, start + data.length))
      isFree.fill(1, piece.start - start, piece.end - start);
    const isTaken = !this.setting.referee.isStrict && !isFree.includes(0) && !this.knows(this.writing(file, data));
    const length = isTaken ? data.length : super.write(file, data);
    file.position = start + length * (STRIDES[this.driver] ?? 1);
    if (this.stores) this.written.add({ start, end: start + length, data: Buffer.from(data) }, 'above');
    return length;
  }

  protected override keysOf({ op, names, offset }: Request): readonly string[] {
    return op === 'ioctl' ? names : names.map((name) => `${name} at ${offset}`);
  }

  protected override textOf({ op, names: [name], offset }: Request): string {
    return op === 'ioctl' ? name : `${name} at ${offset}`;
  }
}
