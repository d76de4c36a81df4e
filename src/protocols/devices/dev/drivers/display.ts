// The console's display mode, colours, fonts and maps: ioctl_console(2) and linux/kd.h.
import {
  bytes,
  hex,
  i32,
  list,
  loose,
  type Members,
  oneOf,
  type Pointer,
  pointer,
  type Struct,
  struct,
  u16,
  u32,
} from '../../structs/types.ts';
import { byValue, gives, type Ioctls, plain, takes, updates } from '../driver.ts';

export const DISPLAY_MODES = { KD_TEXT: 0, KD_GRAPHICS: 1, KD_TEXT0: 2, KD_TEXT1: 3 } as const;
const FONT_OPS = { KD_FONT_OP_SET: 0, KD_FONT_OP_GET: 1, KD_FONT_OP_SET_DEFAULT: 2, KD_FONT_OP_COPY: 3 };
/** Every glyph has room for so many rows. */
const GLYPH_ROWS = 32;

/** Counts a buffer that the driver fills, or one that the program does. */
const filledBy =
  (isDriver: boolean, count: (owner: Members) => number): Pointer['count'] =>
  (owner, { atExit }) =>
    atExit === isDriver ? count(owner) : 0;

const fontDescription = (isGet: boolean): Struct =>
  struct('consolefontdesc', {
    charcount: u16,
    charheight: u16,
    chardata: pointer(
      bytes(),
      filledBy(isGet, ({ charcount }) => GLYPH_ROWS * Number(charcount)),
    ),
  });

export function displayIoctls(): Ioctls {
  const mode = loose('kd', { mode: oneOf(i32, DISPLAY_MODES) });
  const port = loose('kd', { port: hex(u32) });
  const colours = loose('kd', { cmap: bytes(48) });
  const font = loose('kd', { font: bytes(256 * GLYPH_ROWS) });
  const screenMap = loose('kd', { scrnmap: bytes(256) });
  const unicodeScreenMap = loose('kd', { uniscrnmap: list(hex(u16), 256) });

  const pair = struct('unipair', { unicode: hex(u16), fontpos: u16 });
  const unicodeMap = (isGet: boolean): Struct =>
    struct('unimapdesc', {
      entry_ct: u16,
      entries: pointer(
        list(pair),
        filledBy(isGet, ({ entry_ct }) => Number(entry_ct)),
      ),
    });
  const hashAdvice = struct('unimapinit', { advised_hashsize: u16, advised_hashstep: u16, advised_hashlevel: u16 });

  const fontOperation = struct(
    'console_font_op',
    {
      op: oneOf(u32, FONT_OPS),
      flags: hex(u32),
      width: u32,
      height: u32,
      charcount: u32,
      data: pointer(bytes(), ({ op, width, charcount }, { atExit }) =>
        op === (atExit ? FONT_OPS.KD_FONT_OP_GET : FONT_OPS.KD_FONT_OP_SET)
          ? Math.ceil(Number(width) / 8) * GLYPH_ROWS * Number(charcount)
          : 0,
      ),
    },
    { brief: ['op', 'width', 'height', 'charcount'] },
  );

  return {
    KDADDIO: byValue(0x4b34, port),
    KDDELIO: byValue(0x4b35, port),
    KDENABIO: plain(0x4b36),
    KDDISABIO: plain(0x4b37),
    KDSETMODE: byValue(0x4b3a, mode),
    KDGETMODE: gives(0x4b3b, mode),
    KDMAPDISP: plain(0x4b3c),
    KDUNMAPDISP: plain(0x4b3d),
    GIO_SCRNMAP: gives(0x4b40, screenMap),
    PIO_SCRNMAP: takes(0x4b41, screenMap),
    GIO_FONT: gives(0x4b60, font),
    PIO_FONT: takes(0x4b61, font),
    GIO_UNIMAP: updates(0x4b66, unicodeMap(true)),
    PIO_UNIMAP: takes(0x4b67, unicodeMap(false)),
    PIO_UNIMAPCLR: takes(0x4b68, hashAdvice),
    GIO_UNISCRNMAP: gives(0x4b69, unicodeScreenMap),
    PIO_UNISCRNMAP: takes(0x4b6a, unicodeScreenMap),
    GIO_FONTX: updates(0x4b6b, fontDescription(true)),
    PIO_FONTX: takes(0x4b6c, fontDescription(false)),
    PIO_FONTRESET: plain(0x4b6d),
    GIO_CMAP: gives(0x4b70, colours),
    PIO_CMAP: takes(0x4b71, colours),
    KDFONTOP: updates(0x4b72, fontOperation),
  };
}
