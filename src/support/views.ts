// V8 checks and loads a byte at about the cost of a word, so the hot loops take four bytes at a step, through a DataView.

const views = new WeakMap<Uint8Array, DataView>();
let lastBytes: Uint8Array = Buffer.alloc(0);
let lastView: DataView = new DataView(new ArrayBuffer(0));

/** A view with the same offsets. Frames and joined messages come in the same few buffers again and again. */
export function viewOf(bytes: Uint8Array): DataView {
  return bytes === lastBytes ? lastView : switchTo(bytes);
}

function switchTo(bytes: Uint8Array): DataView {
  const known = views.get(bytes);
  lastBytes = bytes;
  lastView = known ?? new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  if (!known) views.set(bytes, lastView);
  return lastView;
}

/** Multiplies a byte into each of a word's four. */
export const EACH_BYTE = 0x0101_0101;
export const TOP_BITS = EACH_BYTE << 7;

/** Not 0 if a byte of the word is not printable ASCII: one that is too low or too high sets its top bit in one of these. */
export const unprintable = (word: number): number => ((word - 0x2020_2020) | (word + EACH_BYTE) | word) & TOP_BITS;
