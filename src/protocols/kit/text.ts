import { asBuffer } from './bytes.ts';

const LOWER_CASE = Uint8Array.from({ length: 256 }, (_, byte) => (byte >= 0x41 && byte <= 0x5a ? byte | 0x20 : byte));

/** Bytes as Wireshark reads ASCII: up to the first NUL, with U+FFFD for each byte above 127. */
export function asciiText(bytes: Uint8Array, start: number, end: number): string {
  let bits = 0;
  let stop = start;
  while (stop < end && bytes[stop] !== 0) bits |= bytes[stop++];
  const text = asBuffer(bytes).toString('latin1', start, stop);
  return bits < 0x80 ? text : text.replace(/[\x80-\xff]/g, '\ufffd');
}

export function isPrintable(byte: number): boolean {
  return byte >= 0x20 && byte < 0x7f;
}

/** The offset of a byte, or `end`. */
export function findByte(bytes: Uint8Array, byte: number, start: number, end: number): number {
  let at = start;
  while (at < end && bytes[at] !== byte) at++;
  return at;
}

/** Whether the bytes from `start` begin with `word`, in either case. */
export function startsWithWord(bytes: Uint8Array, start: number, end: number, word: string): boolean {
  if (end - start < word.length) return false;
  for (let index = 0; index < word.length; index++) {
    if (LOWER_CASE[bytes[start + index]] !== LOWER_CASE[word.charCodeAt(index)]) return false;
  }
  return true;
}

/** Looks bytes up among a few words, in either case, without making a string of them. */
export class KeywordTable<Meaning> {
  private readonly byLength: (readonly (readonly [string, Meaning])[] | undefined)[] = [];

  constructor(words: Readonly<Record<string, Meaning>>) {
    for (const [word, meaning] of Object.entries(words)) {
      this.byLength[word.length] = [...(this.byLength[word.length] ?? []), [word, meaning]];
    }
  }

  find(bytes: Uint8Array, start: number, end: number): Meaning | undefined {
    const candidates = this.byLength[end - start];
    if (!candidates) return undefined;
    for (const candidate of candidates) if (startsWithWord(bytes, start, end, candidate[0])) return candidate[1];
    return undefined;
  }
}

/** `0x002b`. */
export function hexNumber(value: number, digits: number): string {
  return `0x${value.toString(16).padStart(digits, '0')}`;
}
