import { FrameBatch } from '../../src/capfile/frame-batch.ts';

export interface RingFrame {
  readonly bytes: Uint8Array;
  readonly seconds?: number;
  readonly nanoseconds?: number;
  readonly length?: number;
  /** The kernel's `sll_pkttype`. */
  readonly type?: number;
  /** How far the frame lies behind its header. */
  readonly gap?: number;
}

const HEADER_BYTES = 68;
const roomFor = ({ bytes, gap = 0 }: RingFrame) => (HEADER_BYTES + gap + bytes.length + 7) & ~7;

/** Lays frames out as the kernel does in a ring. */
export function batchOf(frames: readonly RingFrame[]) {
  const batch = new FrameBatch(new ArrayBuffer(frames.reduce((sum, frame) => sum + roomFor(frame), 8)));
  let at = 0;
  for (const frame of frames) {
    const { bytes, seconds = 0, nanoseconds = 0, length = bytes.length, type = 0, gap = 0 } = frame;
    batch.words.set([roomFor(frame), seconds, nanoseconds, bytes.length, length, 1, HEADER_BYTES + gap], at / 4);
    batch.bytes[at + 58] = type;
    batch.bytes.set(bytes, at + HEADER_BYTES + gap);
    batch.last = at / 4;
    batch.count++;
    batch.capturedBytes += bytes.length;
    at += roomFor(frame);
  }
  return batch;
}
