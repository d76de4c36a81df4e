import { LINE_IS_CUT, LinePart } from '../../../protocols/devices/tty/lines.ts';

/** A longer line is given in pieces, each of which repeats the end of the one before, so that no phrase is missed. */
const MAX_LINE_BYTES = 1 << 14;
const OVERLAP_BYTES = 256;
export const MAX_LINE_PART_BYTES = LinePart.start + MAX_LINE_BYTES;

const [LF, CR] = [0x0a, 0x0d];
const NOTHING = Buffer.alloc(0);

/** Where the bytes after the last CR or LF start. */
export function lastLineStart(bytes: Uint8Array): number {
  let at = bytes.length;
  while (at > 0 && bytes[at - 1] !== LF && bytes[at - 1] !== CR) at--;
  return at;
}

/** One direction's bytes since its last line ended, which the frame that ends the line must repeat. */
export class OpenLine {
  /** Whether they came in more than one frame. */
  isSplit = false;
  private readonly part = Buffer.alloc(MAX_LINE_PART_BYTES);
  private readonly held = Buffer.alloc(MAX_LINE_BYTES);
  private length = 0;

  get bytes(): Buffer {
    return this.held.subarray(0, this.length);
  }

  /** Takes a frame's data, and gives its header's part for lines, which is valid until the next call. */
  take(data: Uint8Array, keys: readonly number[] = []): Buffer {
    const start = lastLineStart(data);
    const isCut = (start > 0 ? 0 : this.length) + data.length - start > MAX_LINE_BYTES;
    const part = start > 0 || isCut ? this.partWith(isCut ? LINE_IS_CUT : 0, keys) : NOTHING;
    if (start > 0) this.length = 0;
    this.isSplit = this.length > 0 && !isCut;
    const rest = data.subarray(start);
    if (isCut) {
      this.length = Buffer.concat([this.bytes, rest]).subarray(-OVERLAP_BYTES).copy(this.held);
    } else {
      this.held.set(rest, this.length);
      this.length += rest.length;
    }
    return part;
  }

  /** Keeps only so many bytes from the start. */
  truncate(length = 0): void {
    this.length = Math.max(0, length);
    this.isSplit &&= length > 0;
  }

  private partWith(flags: number, keys: readonly number[]): Buffer {
    const { part, length } = this;
    part[LinePart.flags] = flags;
    for (let at = LinePart.keys; at < LinePart.start; at++) part[at] = keys[at - LinePart.keys] ?? 0;
    this.held.copy(part, LinePart.start, 0, length);
    return part.subarray(0, LinePart.start + length);
  }
}
