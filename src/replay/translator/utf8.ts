import { isContinuation } from '../../protocols/devices/tty/tokenizer.ts';

export const REPLACEMENT = 0xfffd;

/** By the number of continuation bytes. */
const LOWEST_CODES = [0, 0x80, 0x800, 0x1_0000];
const LAST_CODE = 0x10_ffff;

const isSurrogate = (code: number): boolean => code >= 0xd800 && code <= 0xdfff;

/** UTF-8 as the console reads it: one U+FFFD for a whole bad character, where TextDecoder gives one for each byte. */
export class Utf8Reader {
  private code = 0;
  private length = 0;
  private missing = 0;

  /** Whether this byte cuts a character short, which is then dropped. */
  isCutBy(byte: number): boolean {
    const isCut = this.missing > 0 && !isContinuation(byte);
    if (isCut) this.missing = 0;
    return isCut;
  }

  /** The character that this byte ends, if it ends one. */
  take(byte: number): number | undefined {
    if (byte < 0x80) return byte;
    if (isContinuation(byte)) return this.missing > 0 ? this.continueWith(byte) : REPLACEMENT;
    const leadingOnes = Math.clz32(~(byte << 24));
    if (leadingOnes > LOWEST_CODES.length) return REPLACEMENT;
    this.length = leadingOnes - 1;
    this.missing = this.length;
    this.code = byte & (0xff >> leadingOnes);
    return undefined;
  }

  private continueWith(byte: number): number | undefined {
    this.code = (this.code << 6) | (byte & 0x3f);
    if (--this.missing > 0) return undefined;
    return this.code < LOWEST_CODES[this.length] || this.code > LAST_CODE || isSurrogate(this.code)
      ? REPLACEMENT
      : this.code;
  }
}
