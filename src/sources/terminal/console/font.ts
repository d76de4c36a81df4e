import { CP437 } from '../../../protocols/devices/vcs/cp437.ts';
import { PADDING } from '../../../protocols/devices/vcs/layout.ts';

const PADDING_CODE = PADDING.charCodeAt(0);
const REPLACEMENT = '\ufffd';
/** The mask of a framebuffer console, which moves the attribute up by a bit to make room. */
const SHIFTING_MASK = 0x100;

function isPrintable(code: number): boolean {
  const isControl = code < 0x20 || (code >= 0x7f && code < 0xa0);
  return !isControl && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
}

/** Says what a console's cells look like. The default is the kernel's own font. */
export class Font {
  /** The character that each glyph shows. */
  private readonly characters = [...CP437];

  constructor(
    private readonly glyphs: ReadonlyMap<number, number> = new Map(
      [...CP437].map((character, glyph) => [character.charCodeAt(0), glyph]),
    ),
    private readonly highMask = 0,
  ) {
    // A glyph may serve several characters: its own in code page 437 is preferred, then the lowest.
    for (const [code, glyph] of [...glyphs].sort(([a], [b]) => b - a)) {
      const isStock = glyph < CP437.length && glyphs.get(CP437.charCodeAt(glyph)) === glyph;
      if (!isStock && glyph !== 0 && isPrintable(code)) this.characters[glyph] = String.fromCharCode(code);
    }
  }

  /** The VGA attribute of a vcsa cell. */
  attribute(cell: number): number {
    return (cell & ~this.highMask) >> (this.highMask === SHIFTING_MASK ? 9 : 8);
  }

  /**
   * The character in a cell, from vcsa and, where there is one, vcsu. vcsu knows characters that the font lacks, but
   * for a byte that went through a mapping table it holds the byte: `q` where the screen shows a line.
   */
  character(cell: number, code: number | undefined, column: number): string {
    const glyph = (cell & 0xff) | (cell & this.highMask ? 0x100 : 0);
    if (code === PADDING_CODE) return column > 0 ? PADDING : ' ';
    if (code !== undefined && isPrintable(code) && !this.wasMapped(code, glyph)) return String.fromCodePoint(code);
    return this.characters[glyph] ?? REPLACEMENT;
  }

  private wasMapped(code: number, glyph: number): boolean {
    if (code > 0xff) return false;
    const own = this.glyphs.get(code);
    // A character that the font lacks is drawn as a stand-in, so a glyph of its own number came straight from the byte.
    return own === undefined ? glyph === code : glyph !== own;
  }
}
