// ioctl_console(2): the first virtual console, on a VGA card.
import { DISPLAY_MODES } from '../../../../protocols/devices/dev/drivers/display.ts';
import { KEYBOARD_MODES, META_MODES } from '../../../../protocols/devices/dev/drivers/keyboard.ts';
import type { Datum, Members } from '../../../../protocols/devices/structs/types.ts';
import { accepted, fail, type Handlers, type Model, setting } from '../model.ts';

const MAX_CONSOLES = 63;
const KB_101 = 2;
const K_HOLE = 0x200;
const VGA_COLOURS = '000000aa000000aa00aa55000000aaaa00aa00aaaaaaaaaa555555ff555555ff55ffff555555ffff55ff55ffffffffff';
/** The letters of the keyboard's top row, whose keycodes start at 16. */
const TOP_ROW = 'qwertyuiop';
const KT_LETTER = 0xb00;

const among = (names: Readonly<Record<string, number>>) => (value: number) => Object.values(names).includes(value);

function keyboard(): Handlers {
  const keys = new Map<string, Datum>(
    [...TOP_ROW].map((letter, at) => [`0 ${16 + at}`, KT_LETTER + letter.charCodeAt(0)]),
  );
  const strings = new Map<Datum, Datum>([...'ABCDE'].map((letter, key) => [key, `\x1b[[${letter}`]));
  return {
    KDGKBTYPE: () => KB_101,
    KDGKBENT: ({ kb_table, kb_index }) => ({ kb_value: keys.get(`${kb_table} ${kb_index}`) ?? K_HOLE }),
    KDSKBENT: ({ kb_table, kb_index, kb_value }) => void keys.set(`${kb_table} ${kb_index}`, kb_value),
    KDGKBSENT: ({ kb_func }) => ({ kb_string: strings.get(kb_func) ?? '' }),
    KDSKBSENT: ({ kb_func, kb_string }) => void strings.set(kb_func, kb_string),
    ...setting('KDGKBMODE', 'KDSKBMODE', KEYBOARD_MODES.K_UNICODE, among(KEYBOARD_MODES)),
    ...setting('KDGKBMETA', 'KDSKBMETA', META_MODES.K_ESCPREFIX, among(META_MODES)),
    ...setting('KDGETLED', 'KDSETLED', 0),
    ...setting('KDGKBLED', 'KDSKBLED', 0, (bits) => (bits & ~0x77) === 0),
    ...setting('KDGKBDIACR', 'KDSKBDIACR', { kb_cnt: 0 }),
    ...accepted('KDMKTONE', 'KIOCSOUND', 'KDSIGACCEPT'),
  };
}

function display(): Handlers {
  let entries: readonly Datum[] = [];
  const font = { width: 8, height: 16, charcount: 256 };
  return {
    KDFONTOP: ({ op }): Members => (op === 1 ? { ...font, data: Buffer.alloc(32 * font.charcount) } : {}),
    PIO_UNIMAPCLR: () => {
      entries = [];
    },
    PIO_UNIMAP: (given) => {
      if (Array.isArray(given.entries)) entries = [...entries, ...given.entries.slice(0, Number(given.entry_ct))];
    },
    GIO_UNIMAP: ({ entry_ct }) =>
      Number(entry_ct) < entries.length ? fail('ENOMEM') : { entry_ct: entries.length, entries },
    ...setting('KDGETMODE', 'KDSETMODE', DISPLAY_MODES.KD_TEXT, among(DISPLAY_MODES)),
    ...setting('GIO_CMAP', 'PIO_CMAP', { cmap: Buffer.from(VGA_COLOURS, 'hex') }),
    ...setting('GIO_SCRNMAP', 'PIO_SCRNMAP', { scrnmap: Uint8Array.from({ length: 256 }, (_, at) => at) }),
  };
}

function switching(): Handlers {
  let active = 1;
  let size: Members = { ws_row: 25, ws_col: 80 };
  const checked = (number: number): number => (number < 1 || number > MAX_CONSOLES ? fail('ENXIO') : number);
  return {
    // Only the first console is open, and bit 0 stands for /dev/tty0.
    VT_GETSTATE: () => ({ v_active: active, v_state: 3 }),
    VT_OPENQRY: () => 2,
    VT_ACTIVATE: (_, number) => {
      active = checked(number);
    },
    VT_WAITACTIVE: (_, number) => (checked(number) === active ? 0 : fail('EINTR')),
    VT_DISALLOCATE: (_, number) => (number !== 0 && [1, active].includes(checked(number)) ? fail('EBUSY') : 0),
    VT_RESIZE: ({ v_rows, v_cols }) => {
      size = { ws_row: v_rows || size.ws_row, ws_col: v_cols || size.ws_col };
    },
    TIOCGWINSZ: () => size,
    TIOCL_GETFGCONSOLE: () => active - 1,
    TIOCL_GETSHIFTSTATE: () => 0,
    TIOCL_GETMOUSEREPORTING: () => 0,
    TIOCLINUX: () => fail('EINVAL'),
    ...setting('VT_GETMODE', 'VT_SETMODE', { mode: 0 }, (mode) => mode <= 1),
    ...accepted('TIOCL_SETSEL', 'TIOCL_UNBLANKSCREEN', 'TIOCL_SETVESABLANK', 'TIOCL_SCROLLCONSOLE', 'TIOCL_SELLOADLUT'),
  };
}

export function virtualConsole(): Model {
  return {
    node: (path) => ({ type: 'char', major: 4, minor: Number(/\d*$/.exec(path)?.[0]) }),
    ioctls: { ...keyboard(), ...display(), ...switching() },
    write: (_, data) => data.length,
    // Nobody types.
    read: (file) => file.wait(),
  };
}
