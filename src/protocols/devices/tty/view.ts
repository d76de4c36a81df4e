import { asBuffer, uint16, uint32 } from '../../kit/bytes.ts';
import { deviceDataStart, TYPE_OFFSET } from '../envelope.ts';
import { type Content, contentOf } from './content.ts';
import { BODY_BYTES, Offset, TtyDirection } from './frame.ts';
import { linesOf } from './lines.ts';
import { streamOf } from './summary.ts';

/** One tty frame, read where it lies. It is loaded again for each frame. */
export class TtyView {
  bytes: Uint8Array = Buffer.alloc(0);
  start = 0;
  /** The carried bytes or the label lie just before the data. */
  extraStart = 0;
  dataStart = 0;
  end = 0;
  /** Undefined where the header is cut short or of another version. */
  type: number | undefined;
  private decoded: Content | undefined;

  /** `start` is at the common header. */
  load(bytes: Uint8Array, start: number, end: number): void {
    this.bytes = bytes;
    this.start = start;
    this.end = end;
    this.decoded = undefined;
    this.type = undefined;
    this.dataStart = deviceDataStart(bytes, start, end, Offset.body);
    if (this.dataStart < 0) return;
    const type = bytes[start + TYPE_OFFSET];
    this.extraStart = this.dataStart - uint16(bytes, start + Offset.extraLength);
    if (this.extraStart >= start + Offset.body + (BODY_BYTES[type] ?? 0)) this.type = type;
  }

  /** The big-endian number of 1, 2 or 4 bytes at an offset in the header. */
  number(offset: number, width = 1): number {
    const at = this.start + offset;
    return width === 1 ? this.bytes[at] : width === 2 ? uint16(this.bytes, at) : uint32(this.bytes, at);
  }

  get header(): Buffer {
    return asBuffer(this.bytes.subarray(this.start, this.dataStart));
  }

  /** What lies between the type's own part and the extra bytes: the part for lines, a charset, or unfinished output. */
  get tail(): Buffer {
    return asBuffer(this.bytes.subarray(this.start + Offset.body + (BODY_BYTES[this.type ?? 0] ?? 0), this.extraStart));
  }

  get lines(): string[] {
    const { tail } = this;
    // Without its earlier bytes, a line still has the start of a split sequence.
    const data = this.bytes.subarray(tail.length > 0 ? this.dataStart : this.extraStart, this.end);
    return linesOf(tail, data, this.number(Offset.dir) === TtyDirection.input);
  }

  get data(): Uint8Array {
    return this.bytes.subarray(this.dataStart, this.end);
  }

  get content(): Content {
    this.decoded ??= contentOf(asBuffer(this.bytes.subarray(this.extraStart, this.end)), streamOf(this.header));
    return this.decoded;
  }
}
