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
const TOP_BITS = EACH_BYTE << 7;

/**
 * Not 0 if a byte of the word is below `limit`, which is at most 128: subtracting sets the top bit of that byte anew.
 * The lowest bit that is set is in the lowest such byte.
 */
export const bytesBelow = (word: number, limit: number): number =>
  (word - Math.imul(EACH_BYTE, limit)) & ~word & TOP_BITS;

/** The index of the lowest byte that has a bit set. */
export const lowestByte = (word: number): number => (31 - Math.clz32(word & -word)) >> 3;

/** Copies a short run of bytes, and says whether all of them are printable ASCII. */
export function copyPrintable(from: DataView, start: number, length: number, to: DataView, at: number): boolean {
  let faults = 0;
  if (length < 4) {
    for (let index = 0; index < length; index++) {
      const byte = from.getUint8(start + index);
      to.setUint8(at + index, byte);
      faults |= (byte - 0x20) | (byte + 1);
    }
  } else {
    for (let index = 0; index < length; index += 4) {
      // The last word overlaps the one before.
      const offset = Math.min(index, length - 4);
      const word = from.getInt32(start + offset, true);
      to.setInt32(at + offset, word, true);
      faults |= (word - 0x20 * EACH_BYTE) | (word + EACH_BYTE) | word;
    }
  }
  return (faults & TOP_BITS) === 0;
}
