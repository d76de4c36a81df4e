import type { CaptureInterface, Frame } from './frame.ts';

const CAPACITY = 4096;

/** Frames of one interface in one buffer, as a column for each property, for a source that gets millions a second. */
export class FrameBatch {
  count = 0;
  /** The sum of the captured lengths. */
  capturedBytes = 0;
  readonly view: DataView;
  readonly seconds = new Uint32Array(CAPACITY);
  readonly nanoseconds = new Int32Array(CAPACITY);
  readonly starts = new Int32Array(CAPACITY);
  readonly capturedLengths = new Int32Array(CAPACITY);
  readonly lengths = new Int32Array(CAPACITY);
  /** A `Direction` that is known. */
  readonly directions = new Uint8Array(CAPACITY);

  constructor(readonly bytes: Uint8Array) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** From the first frame to the last. */
  get spanMs(): number {
    const { seconds, nanoseconds, count } = this;
    return (seconds[count - 1] - seconds[0]) * 1e3 + (nanoseconds[count - 1] - nanoseconds[0]) / 1e6;
  }

  load(index: number, captureInterface: CaptureInterface, frame: Frame): void {
    frame.interface = captureInterface;
    frame.setBytes(this.bytes, this.starts[index], this.capturedLengths[index]);
    frame.length = this.lengths[index];
    frame.seconds = this.seconds[index];
    frame.nanoseconds = this.nanoseconds[index];
    frame.flags = this.directions[index];
  }
}
