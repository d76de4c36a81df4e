import { frameDirection, frameStart, nextHeader, TP_LEN, TP_NSEC, TP_SEC, TP_SNAPLEN } from '../linux/ring-frame.ts';
import type { CaptureInterface, Frame } from './frame.ts';

/** Frames of one interface, left in the kernel's ring with its headers, for a source that gets millions a second. */
export class FrameBatch {
  count = 0;
  /** The sum of the captured lengths. */
  capturedBytes = 0;
  /** The headers of the first and the last frame, as indexes into `words`. */
  first = 0;
  last = 0;
  readonly bytes: Buffer;
  readonly words: Int32Array;
  readonly view: DataView;

  constructor(memory: ArrayBufferLike) {
    this.bytes = Buffer.from(memory);
    this.words = new Int32Array(memory);
    this.view = new DataView(memory);
  }

  /** The first frame's. */
  get second(): number {
    return this.words[this.first + TP_SEC] >>> 0;
  }

  /** From the first frame's start to the last one's end. */
  get span(): Buffer {
    const { words, first, last } = this;
    return this.bytes.subarray(frameStart(words, first), frameStart(words, last) + words[last + TP_SNAPLEN]);
  }

  /** Points `frame` at each in turn. */
  forEach(captureInterface: CaptureInterface, frame: Frame, visit: (frame: Frame) => void): void {
    const { words, count } = this;
    for (let index = 0, header = this.first; index < count; index++, header = nextHeader(words, header)) {
      frame.interface = captureInterface;
      frame.setBytes(this.bytes, frameStart(words, header), words[header + TP_SNAPLEN]);
      frame.length = words[header + TP_LEN];
      frame.seconds = words[header + TP_SEC] >>> 0;
      frame.nanoseconds = words[header + TP_NSEC];
      frame.flags = frameDirection(words, header);
      visit(frame);
    }
  }
}
