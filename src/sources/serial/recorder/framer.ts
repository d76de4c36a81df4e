import type { BoundaryName } from '../../../protocols/devices/serial/frame.ts';
import { hasGoodCrc, possibleEnds } from '../../../protocols/modbus/message-ends.ts';
import type { Framing } from './framing.ts';

/** Modbus RTU's floor above 19200 bit/s, below which a scheduler's delays would pass for gaps. */
const SHORTEST_GAP = 1.75e6;
/** How much longer the rest of a Modbus frame is awaited, on a line that is known to carry them. */
const MODBUS_PATIENCE = 100e6;

/** `bytes` are valid only during the call. `first` and `last` are the times of the reads that brought them. */
export type FrameHandler = (bytes: Uint8Array, boundary: BoundaryName, first: number, last: number) => void;

/** Cuts one direction's bytes into frames. Times are in nanoseconds, and are given to it. */
export class Framer {
  /** The time of one character on the line. */
  characterTime = 0;
  /** How long bytes can be held back on their way here. */
  latency = 0;
  carriesModbus = false;
  private lacksRest = false;
  /** The time of the latest read. */
  last = 0;
  private first = 0;
  private readonly held: Buffer;
  private length = 0;

  /** `isPaced` says that bytes come from a UART, so that those of one read took their time to arrive. */
  constructor(
    readonly framing: Framing,
    private readonly isPaced: boolean,
    private readonly onFrame: FrameHandler,
  ) {
    this.held = Buffer.allocUnsafe(framing.limit);
  }

  /** The silence that ends a frame. */
  get gap(): number {
    const { gap } = this.framing;
    if (gap === undefined) return Number.POSITIVE_INFINITY;
    const onLine = gap.unit === 'ms' ? gap.amount * 1e6 : Math.max(SHORTEST_GAP, gap.amount * this.characterTime);
    return onLine + this.latency + (this.carriesModbus && this.lacksRest ? MODBUS_PATIENCE : 0);
  }

  /** Whether it holds a frame that is whole if nothing more comes. */
  get awaitsGap(): boolean {
    return this.length > 0 && this.framing.gap !== undefined;
  }

  push(bytes: Uint8Array, time: number): void {
    const { gap, delimiter, length } = this.framing;
    const silence = time - this.last - (this.isPaced ? bytes.length * this.characterTime : 0);
    if (silence >= this.gap) this.flush('gap');
    this.last = time;
    for (let at = 0; at < bytes.length; ) at += this.take(bytes.subarray(at));
    if (!gap && !delimiter && !length) this.flush('read');
  }

  flush(boundary: BoundaryName): void {
    this.give(0, this.length, boundary);
    this.length = 0;
    this.lacksRest = false;
  }

  /** Takes as many bytes as there is room for, and gives their number. */
  private take(bytes: Uint8Array): number {
    const before = this.length;
    const count = Math.min(bytes.length, this.held.length - before);
    if (before === 0) this.first = this.last;
    this.held.set(bytes.subarray(0, count), before);
    this.length += count;
    if (this.framing.delimiter) this.cutAtDelimiters(this.framing.delimiter, before);
    if (this.framing.endsOnCrc) this.cutAtCrcs();
    if (this.length === this.held.length) this.flush(this.framing.length ? 'length' : 'limit');
    return count;
  }

  private cutAtDelimiters(delimiter: Buffer, searched: number): void {
    const held = this.held.subarray(0, this.length);
    let start = 0;
    // A delimiter may have begun in the previous read.
    let found = held.indexOf(delimiter, Math.max(0, searched - delimiter.length + 1));
    for (; found >= 0; found = held.indexOf(delimiter, found + delimiter.length)) {
      const end = found + delimiter.length;
      if (this.framing.isFlag && (found === start || held[found - 1] === delimiter[0])) continue;
      this.give(start, end, 'delimiter');
      this.first = this.last;
      start = end;
    }
    held.copyWithin(0, start);
    this.length -= start;
  }

  private cutAtCrcs(): void {
    const { held } = this;
    while (this.length > 0) {
      const length = modbusLength(held.subarray(0, this.length));
      this.lacksRest = length === 'unfinished';
      if (length === 'unfinished' || length === 0) return;
      this.give(0, length, 'crc');
      this.first = this.last;
      held.copyWithin(0, length, this.length);
      this.length -= length;
    }
  }

  private give(start: number, end: number, boundary: BoundaryName): void {
    if (end > start) this.onFrame(this.held.subarray(start, end), boundary, this.first, this.last);
  }
}

const LAST_UNIT = 247;

/**
 * The length of the Modbus RTU frame that the bytes start with: 0 if there is none, and `unfinished` if more could make
 * one. A CRC alone would match in one place of 65,536, so the length must fit the function too.
 */
function modbusLength(bytes: Uint8Array): number | 'unfinished' {
  if (bytes[0] > LAST_UNIT) return 0;
  if (bytes.length < 2) return 'unfinished';
  const lengths = possibleEnds(bytes, 0, bytes.length);
  const found = Math.max(0, ...lengths.filter((length) => length <= bytes.length && hasGoodCrc(bytes, 0, length)));
  if (found === 0) return lengths.some((length) => length > bytes.length) ? 'unfinished' : 0;
  // A frame whose last byte is 0 has a good CRC one byte early too. Only the next byte, or a gap, can tell.
  return found === bytes.length && lengths.includes(found + 1) ? 0 : found;
}
