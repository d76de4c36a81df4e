import { printable } from './printable.ts';
import { unprintable } from './views.ts';

const INITIAL_BYTES = 1 << 12;
/** From this length on, Node encodes a string faster than a loop does. */
const LONG_TEXT = 256;
const KNOWN_CHARACTERS = 256;
const [SPACE, MINUS, POINT, ZERO] = [0x20, 0x2d, 0x2e, 0x30];
const HEX_DIGITS = Buffer.from('0123456789abcdef');
/** The digits of each number, with the first in the low byte. */
const HEX_PAIRS = new Uint16Array(256).map((_, byte) => HEX_DIGITS[byte >> 4] | (HEX_DIGITS[byte & 0xf] << 8));
const FOUR_DIGITS = fourDigitTable();
const DIGIT_COUNTS = new Uint8Array(10_000).fill(4).fill(3, 0, 1000).fill(2, 0, 100).fill(1, 0, 10);
const FOUR_SPACES = 0x2020_2020;
/** What is written in one step may reach this far beyond the text. */
const OVERSHOOT = 8;
/** The most that 32 bits take, or a point and nine decimals. */
export const DECIMAL_BYTES = 10;

/** `000000010002…`, joined by V8 itself, since a loop this long would start its compiler in every run. */
function fourDigitTable(): Int32Array {
  const pairs = Array.from({ length: 100 }, (_, number) => String(number).padStart(2, '0'));
  const table = Buffer.from(pairs.map((high) => high + pairs.join(high)).join(''), 'latin1');
  const isBigEndian = new Uint8Array(Uint16Array.of(1).buffer)[0] === 0;
  return new Int32Array((isBigEndian ? table.swap32() : table).buffer, table.byteOffset, 10_000);
}

/** Constant text, encoded once and copied eight bytes at a step. No eight bytes of UTF-8 are a NaN, which might change. */
export class Phrase {
  // These are only declared, since V8 takes a property for a constant only if it was never `undefined`.
  declare readonly length: number;
  declare readonly first: number;
  readonly rest: number[] = [];

  constructor(text: string) {
    const bytes = Buffer.from(`${text}\0\0\0\0\0\0\0\0`);
    this.length = bytes.length - 8;
    this.first = bytes.readDoubleLE(0);
    for (let at = 8; at < this.length; at += 8) this.rest.push(bytes.readDoubleLE(at));
  }
}

export const phrasesOf = (...texts: string[]): Phrase[] => texts.map((text) => new Phrase(text));

/** The text for each value of a byte, encoded when it is first needed. That of a larger number is encoded each time. */
export class Phrases {
  private readonly known = new Array<Phrase | undefined>(256).fill(undefined);

  constructor(private readonly text: (value: number) => string) {}

  of(value: number): Phrase {
    return (value < 256 && this.known[value]) || this.encode(value);
  }

  private encode(value: number): Phrase {
    const phrase = new Phrase(this.text(value));
    if (value < 256) this.known[value] = phrase;
    return phrase;
  }
}

// Each `put` function writes at an offset for which `TextWriter.room` has made room, and gives the next offset.

export function putPhrase(view: DataView, at: number, { first, rest, length }: Phrase): number {
  view.setFloat64(at, first, true);
  if (length > 8) putWords(view, at + 8, rest);
  return at + length;
}

function putWords(view: DataView, at: number, words: readonly number[]): void {
  for (let index = 0; index < words.length; index++) view.setFloat64(at + 8 * index, words[index], true);
}

/** 32 bits as an unsigned number. */
export function putDecimal(view: DataView, at: number, bits: number): number {
  const upper = ((bits >>> 0) / 10_000) | 0;
  const top = (upper / 10_000) | 0;
  const lead = top || upper || bits;
  const count = DIGIT_COUNTS[lead];
  view.setInt32(at, FOUR_DIGITS[lead] >> (32 - 8 * count), true);
  if (upper === 0) return at + count;
  const last = top === 0 ? at + count : at + count + 4;
  if (top !== 0) view.setInt32(last - 4, FOUR_DIGITS[upper % 10_000], true);
  view.setInt32(last, FOUR_DIGITS[((bits >>> 0) % 10_000) | 0], true);
  return last + 4;
}

/** 16 bits, without leading zeros. */
export function putHex(view: DataView, at: number, value: number): number {
  const count = (35 - Math.clz32(value | 1)) >> 2;
  view.setInt32(at, (HEX_PAIRS[value >> 8] | (HEX_PAIRS[value & 0xff] << 16)) >> (32 - 8 * count), true);
  return at + count;
}

/** A way to escape text. What it makes of each of the commoner characters is kept, since a loop over those is quicker. */
export class Escaping {
  readonly isPlain = new Uint8Array(128);
  private readonly characters = new Phrases((code) => this.apply(String.fromCharCode(code)));

  /** `special` lists the printable ASCII characters that `apply` may change. It may look at more than one at a time only if `hasContext`. */
  constructor(
    readonly apply: (text: string) => string,
    special = '',
    private readonly hasContext = false,
  ) {
    this.isPlain.fill(1, 0x20, 0x7f);
    for (let index = 0; index < special.length; index++) this.isPlain[special.charCodeAt(index)] = 0;
  }

  /** Nothing where only the whole text can be escaped. */
  of(code: number): Phrase | undefined {
    return code >= KNOWN_CHARACTERS || this.hasContext ? undefined : this.characters.of(code);
  }
}

const VERBATIM = new Escaping((text) => text);
export const PRINTABLE = new Escaping(printable);

/** Builds UTF-8 text in place, with no string for a number or an address. */
export class TextWriter {
  bytes = Buffer.allocUnsafeSlow(INITIAL_BYTES);
  length = 0;
  view = new DataView(this.bytes.buffer);
  private limit = INITIAL_BYTES - OVERSHOOT;

  /** `spill` may send the text so far and empty the writer. Whoever writes a very long text calls it between the parts. */
  constructor(readonly spill: () => void = () => {}) {}

  /** Makes room for so many more bytes, and gives their offset. */
  room(size: number): number {
    if (this.length + size > this.limit) this.grow(size);
    return this.length;
  }

  byte(byte: number): void {
    const at = this.room(1);
    this.view.setUint8(at, byte);
    this.length = at + 1;
  }

  phrase(phrase: Phrase): void {
    const at = this.room(phrase.length);
    this.length = putPhrase(this.view, at, phrase);
  }

  text(text: string, escaping = VERBATIM): void {
    const start = this.length;
    if (text.length < LONG_TEXT && this.characters(text, escaping)) return;
    this.length = start;
    const escaped = escaping.apply(text);
    const at = this.room(3 * escaped.length);
    this.length = at + this.bytes.write(escaped, at);
  }

  /** Bytes as characters. If one is NUL or not ASCII, or cannot be escaped alone, it writes nothing, and gives false. */
  ascii(source: Uint8Array, start: number, end: number, escaping = VERBATIM): boolean {
    const { length } = this;
    const { isPlain } = escaping;
    for (let index = start; ; index++) {
      let at = this.room(end - index);
      const { view } = this;
      for (; index < end; index++) {
        const code = source[index];
        if (code > 0x7f || isPlain[code] === 0) break;
        view.setUint8(at++, code);
      }
      this.length = at;
      if (index >= end) return true;
      const phrase = source[index] > 0 && source[index] <= 0x7f && escaping.of(source[index]);
      if (!phrase) break;
      this.phrase(phrase);
    }
    this.length = length;
    return false;
  }

  /** All that another writer holds, which should be short. */
  copy({ view: source, length }: TextWriter): void {
    const at = this.room(length);
    const { view } = this;
    for (let index = 0; index < length; index += 4) view.setInt32(at + index, source.getInt32(index, true), true);
    this.length = at + length;
  }

  /** Copies bytes that are all printable ASCII. If one is not, it writes nothing, and gives false. */
  printableBytes(source: DataView, start: number, end: number): boolean {
    const at = this.room(end - start) - start;
    const { view } = this;
    let faults = 0;
    let from = start;
    for (; from + 4 <= end; from += 4) {
      const word = source.getInt32(from, true);
      view.setInt32(at + from, word, true);
      faults |= unprintable(word);
    }
    for (; from < end; from++) {
      const byte = source.getUint8(from);
      view.setUint8(at + from, byte);
      faults |= unprintable(byte) & 0xff;
    }
    if (faults !== 0) return false;
    this.length = at + end;
    return true;
  }

  /** A whole number that is not negative. */
  uint(value: number): void {
    const at = this.room(DECIMAL_BYTES);
    if (value > 0xffff_ffff) this.text(String(value));
    else this.length = putDecimal(this.view, at, value | 0);
  }

  /** A phrase, and then 32 bits as an unsigned number. */
  labelled(label: Phrase, bits: number): void {
    const at = this.room(label.length + DECIMAL_BYTES);
    const { view } = this;
    this.length = putDecimal(view, putPhrase(view, at, label), bits | 0);
  }

  int(value: number): void {
    if (value < 0) this.byte(MINUS);
    this.uint(Math.abs(value));
  }

  /** A point and the first decimals of so many nanoseconds. Further ones are cut, not rounded. */
  fraction(nanoseconds: number, decimals: number): void {
    if (decimals === 0) return;
    const at = this.room(DECIMAL_BYTES);
    const { view } = this;
    const upper = (nanoseconds / 10_000) | 0;
    const first = (upper / 10_000) | 0;
    view.setUint16(at, POINT | ((ZERO + first) << 8), true);
    view.setInt32(at + 2, FOUR_DIGITS[upper % 10_000], true);
    view.setInt32(at + 6, FOUR_DIGITS[nanoseconds % 10_000], true);
    this.length = at + 1 + decimals;
  }

  /** Up to 32 bits, with zeros before them up to `least` digits. */
  hex(value: number, least = 1): void {
    const count = Math.max(least, (35 - Math.clz32(value)) >> 2);
    const start = this.room(count);
    this.length = start + count;
    for (let at = start + count, rest = value; at > start; rest >>>= 4) this.bytes[--at] = HEX_DIGITS[rest & 0xf];
  }

  /** Two digits for each byte, with the ASCII character `between` between them. */
  hexBytes(source: Uint8Array, start: number, end: number, between?: number): void {
    if (start >= end) return;
    const step = between === undefined ? 2 : 3;
    let at = this.room(step * (end - start) + 2);
    const { view } = this;
    const third = (between ?? 0) << 16;
    let index = start;
    // V8 loads the arrays' bounds again at each turn of a loop.
    for (; index + 4 <= end; index += 4, at += 4 * step) {
      view.setInt32(at, HEX_PAIRS[source[index]] | third, true);
      view.setInt32(at + step, HEX_PAIRS[source[index + 1]] | third, true);
      view.setInt32(at + 2 * step, HEX_PAIRS[source[index + 2]] | third, true);
      view.setInt32(at + 3 * step, HEX_PAIRS[source[index + 3]] | third, true);
    }
    for (; index < end; index++, at += step) view.setInt32(at, HEX_PAIRS[source[index]] | third, true);
    this.length = at + 2 - step;
  }

  /** Adds spaces until the text from `start` takes `width` bytes. */
  padEnd(start: number, width: number): void {
    const end = start + width;
    for (let at = this.room(width); at < end; at += 4) this.view.setInt32(at, FOUR_SPACES);
    this.length = Math.max(this.length, end);
  }

  /** The same, with the spaces before that text. */
  padStart(start: number, width: number): void {
    const missing = start + width - this.length;
    if (missing <= 0) return;
    const end = this.room(missing);
    const { view } = this;
    for (let at = start + ((end - start - 1) & ~3); at >= start; at -= 4)
      view.setInt32(at + missing, view.getInt32(at));
    for (let at = start; at < start + missing; at++) view.setUint8(at, SPACE);
    this.length = end + missing;
  }

  /** Removes the text from `start`, and gives it. */
  take(start = 0): string {
    const text = this.bytes.toString('utf8', start, this.length);
    this.length = start;
    return text;
  }

  /** False if it met a character that it cannot write alone. */
  private characters(text: string, escaping: Escaping): boolean {
    const { length } = text;
    const { isPlain } = escaping;
    for (let index = 0; ; index++) {
      let at = this.room(length);
      const { bytes } = this;
      for (; index < length; index++) {
        const code = text.charCodeAt(index);
        if (code > 0x7f || isPlain[code] === 0) break;
        bytes[at++] = code;
      }
      this.length = at;
      if (index === length) return true;
      const phrase = escaping.of(text.charCodeAt(index));
      if (!phrase) return false;
      this.phrase(phrase);
    }
  }

  private grow(size: number): void {
    const bytes = Buffer.allocUnsafeSlow(Math.max(2 * this.bytes.length, this.length + size + INITIAL_BYTES));
    this.bytes.copy(bytes, 0, 0, this.length);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
    this.limit = bytes.length - OVERSHOOT;
  }
}

const scratch = new TextWriter();

/** What a function writes, as a string. */
export function written<Values extends unknown[]>(
  write: (out: TextWriter, ...values: Values) => void,
  ...values: Values
): string {
  const start = scratch.length;
  write(scratch, ...values);
  return scratch.take(start);
}
