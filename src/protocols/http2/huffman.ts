// HPACK's Huffman code (RFC 7541, appendix B). It is canonical, so the codes follow from their lengths.
import { lazy } from '../../support/lazy.ts';

/** The bits in the code of each byte and of the end mark, as digits in base 32. */
const LENGTHS =
  'dnsssssssoussussssssssusssssssss6aacd68baa8b8666555666666678f6cad677777777777777777777' +
  '77878djde6f56565666577666567655677777fbedskmkkmmmnmnnnnnonoomnonnnnlmnmnnomlkmmnnlnmmo' +
  'lmnnllmlnmnnkmmmnmmnqqkjmnmpqqqrrqopjlqrrqrollqqsrrrkoklmllnmmppooqnqrqqrrrrrsrrrrrqu';
const LONGEST = 30;
const SHORTEST = 5;
const END_MARK = 256;

interface Code {
  /** In the order of their codes. */
  readonly symbols: Uint16Array;
  /** For each length: the first code that is longer, filled to 30 bits, and what turns a code into its rank. */
  readonly limits: Int32Array;
  readonly offsets: Int32Array;
}

function buildCode(): Code {
  const symbols: number[] = [];
  const [limits, offsets] = [new Int32Array(LONGEST + 1), new Int32Array(LONGEST + 1)];
  for (let length = 1, next = 0; length <= LONGEST; length++, next *= 2) {
    offsets[length] = symbols.length - next;
    const digit = length.toString(32);
    for (let at = LENGTHS.indexOf(digit); at >= 0; at = LENGTHS.indexOf(digit, at + 1), next++) symbols.push(at);
    limits[length] = next << (LONGEST - length);
  }
  return { symbols: Uint16Array.from(symbols), limits, offsets };
}

const huffmanCode = lazy(buildCode);
let scratch = Buffer.alloc(0);

/** One character for each byte. Nothing if the bits are no whole codes with the padding that the RFC allows. */
export function decodeHuffman(bytes: Uint8Array, start: number, end: number): string | undefined {
  const { symbols, limits, offsets } = huffmanCode();
  if (scratch.length < 2 * (end - start)) scratch = Buffer.allocUnsafe(4 * (end - start));
  const byteAt = (at: number): number => (at < end ? bytes[at] : 0xff);
  let count = 0;
  for (let bit = 0, bits = 8 * (end - start); bit < bits; ) {
    const at = start + (bit >> 3);
    const word = (bytes[at] << 24) | (byteAt(at + 1) << 16) | (byteAt(at + 2) << 8) | byteAt(at + 3);
    const window = ((word << (bit & 7)) | (byteAt(at + 4) >> (8 - (bit & 7)))) >>> (32 - LONGEST);
    let length = SHORTEST;
    while (window >= limits[length]) length++;
    const symbol = symbols[offsets[length] + (window >> (LONGEST - length))];
    if (symbol === END_MARK && bits - bit < 8) break;
    bit += length;
    if (symbol === END_MARK || bit > bits) return undefined;
    scratch[count++] = symbol;
  }
  return scratch.toString('latin1', 0, count);
}
