// The console's four mapping tables, as its own font shows them.
import { CP437 } from '../../protocols/devices/vcs/cp437.ts';

/** By the final byte that selects it: ISO 8859-1, VT100 graphics, the null mapping and the user's. */
export type Charset = 'B' | '0' | 'U' | 'K';

export const isCharset = (final: string): final is Charset => 'B0UK'.includes(final);

/** What the font shows for a character that it lacks. */
export const MISSING_GLYPH = '■';

const GRAPHICS_KEYS = '+,-.0_`abcdefghijklmnopqrstuvwxyz{|}~';
const GRAPHICS_GLYPHS = '→←↑↓█\u00a0♦▒■■■■°±░■┘┐┌└┼■■─■_├┤┴┬│≤≥π#£·';

/** The font has nothing like these, nor any control, so their bytes show whatever it has in that place. */
const LATIN_1_MISSING = /[\x7f-\x9f¯³¹¾Þþ]/;

/** What a byte shows outside UTF-8; it is empty for nothing. */
export function glyphOf(charset: Charset, byte: number): string {
  if (charset === 'U' || charset === 'K') return CP437[byte];
  if (byte < 0x20) return '';
  const character = String.fromCharCode(byte);
  const graphic = charset === '0' ? GRAPHICS_GLYPHS[GRAPHICS_KEYS.indexOf(character)] : undefined;
  return graphic ?? (LATIN_1_MISSING.test(character) ? CP437[byte] : character);
}
