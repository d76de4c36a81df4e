// ioctl_console(2): the virtual consoles of a VGA card.

import { DISPLAY_MODES } from '../../../../protocols/devices/dev/drivers/display.ts';
import { KEYBOARD_MODES, META_MODES } from '../../../../protocols/devices/dev/drivers/keyboard.ts';
import type { Datum, Members } from '../../../../protocols/devices/structs/types.ts';
import { lazy } from '../../../../support/lazy.ts';
import { accepted, fail, type Handlers, type Model, type OpenFile, setting } from '../model.ts';

export const MAX_CONSOLES = 63;
const KB_101 = 2;
const K_HOLE = 0x200;
const VGA_COLOURS = '000000aa000000aa00aa55000000aaaa00aa00aaaaaaaaaa555555ff555555ff55ffff555555ffff55ff55ffffffffff';
/** What a US keyboard's keys give, from keycode 0: plain, and with Shift. A NUL is a key that gives no character. */
const KEYMAPS = [
  "\0\x1b1234567890-=\x7f\tqwertyuiop[]\0\0asdfghjkl;'`\0\\zxcvbnm,./\0\0\0 ",
  '\0\x1b!@#$%^&*()_+\x7f\tQWERTYUIOP{}\0\0ASDFGHJKL:"~\0|ZXCVBNM<>?\0\0\0 ',
];
/** Up to this one, a key's code is its scancode. */
const LAST_PLAIN_KEY = 88;
const K_NOSUCHMAP = 0x27f;
/** As a console has them when it is first opened. */
const TERMIOS = {
  c_iflag: 0x4500,
  c_oflag: 5,
  c_cflag: 0x4bf,
  c_lflag: 0x8a3b,
  c_cc: Buffer.from('031c7f150400010011131a00120f1716', 'hex'),
  c_ispeed: 38_400,
  c_ospeed: 38_400,
};
const KT_LETTER = 0xb00;

const among = (names: Readonly<Record<string, number>>) => (value: number) => Object.values(names).includes(value);

function keyboard(): Handlers {
  const symbolOf = (key: string): number => (/[a-z]/i.test(key) ? KT_LETTER : 0) + key.charCodeAt(0) || K_HOLE;
  const tables = new Map<Datum, Datum[]>(KEYMAPS.map((keys, table) => [table, [...keys].map(symbolOf)]));
  const strings = new Map<Datum, Datum>([...'ABCDE'].map((letter, key) => [key, `\x1b[[${letter}`]));
  const keycodes = new Map<Datum, Datum>();
  let repeat: Members = { delay: 250, period: 33 };
  return {
    KDGKBTYPE: () => KB_101,
    KDGKBENT: ({ kb_table, kb_index }) => ({
      kb_value:
        kb_index === 0 && !tables.has(kb_table) ? K_NOSUCHMAP : (tables.get(kb_table)?.[Number(kb_index)] ?? K_HOLE),
    }),
    KDSKBENT: ({ kb_table, kb_index, kb_value }) => {
      const keys = tables.get(kb_table) ?? [];
      if (kb_index === 0 && kb_value === K_NOSUCHMAP) return void tables.delete(kb_table);
      keys[Number(kb_index)] = kb_value;
      tables.set(kb_table, keys);
    },
    KDGKBSENT: ({ kb_func }) => ({ kb_string: strings.get(kb_func) ?? '' }),
    KDSKBSENT: ({ kb_func, kb_string }) => void strings.set(kb_func, kb_string),
    KDGETKEYCODE: ({ scancode }) => ({
      keycode: keycodes.get(scancode) ?? (Number(scancode) <= LAST_PLAIN_KEY ? scancode : 0),
    }),
    KDSETKEYCODE: ({ scancode, keycode }) => void keycodes.set(scancode, keycode),
    KDKBDREP: ({ delay, period }) => {
      repeat = { delay: Number(delay) > 0 ? delay : repeat.delay, period: Number(period) > 0 ? period : repeat.period };
      return repeat;
    },
    ...setting('KDGETLED', 'KDSETLED', 0),
    ...setting('KDGKBDIACRUC', 'KDSKBDIACRUC', { kb_cnt: 0 }),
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
    ...setting('GIO_CMAP', 'PIO_CMAP', { cmap: Buffer.from(VGA_COLOURS, 'hex') }),
    ...setting('GIO_SCRNMAP', 'PIO_SCRNMAP', { scrnmap: Uint8Array.from({ length: 256 }, (_, at) => at) }),
  };
}

function switching(screen: { active: number }): Handlers {
  let size: Members = { ws_row: 25, ws_col: 80 };
  const checked = (number: number): number => (number < 1 || number > MAX_CONSOLES ? fail('ENXIO') : number);
  return {
    // Only the first console is open, and bit 0 stands for /dev/tty0.
    VT_GETSTATE: () => ({ v_active: screen.active, v_state: 3 }),
    VT_OPENQRY: () => 2,
    VT_ACTIVATE: (_, number) => {
      screen.active = checked(number);
    },
    VT_WAITACTIVE: (_, number) => (checked(number) === screen.active ? 0 : fail('EINTR')),
    VT_DISALLOCATE: (_, number) => (number !== 0 && [1, screen.active].includes(checked(number)) ? fail('EBUSY') : 0),
    VT_RESIZE: ({ v_rows, v_cols }) => {
      size = { ws_row: v_rows || size.ws_row, ws_col: v_cols || size.ws_col };
    },
    TIOCGWINSZ: () => size,
    TIOCSWINSZ: (given) => {
      size = given;
    },
    TIOCL_GETFGCONSOLE: () => screen.active - 1,
    TIOCL_GETSHIFTSTATE: () => 0,
    TIOCL_GETMOUSEREPORTING: () => 0,
    TIOCLINUX: () => fail('EINVAL'),
    ...accepted('TIOCL_SETSEL', 'TIOCL_UNBLANKSCREEN', 'TIOCL_SETVESABLANK', 'TIOCL_SCROLLCONSOLE', 'TIOCL_SELLOADLUT'),
  };
}

/** A console's termios last only while it is open. */
interface Line {
  termios: Members;
  readonly files: Set<OpenFile>;
}

/** What each console has for itself. */
function modes(line: Line): Handlers {
  const get = (): Members => line.termios;
  const set = (given: Members): void => {
    line.termios = { ...line.termios, ...given };
  };
  return {
    ...setting('KDGKBMODE', 'KDSKBMODE', KEYBOARD_MODES.K_UNICODE, among(KEYBOARD_MODES)),
    ...setting('KDGKBMETA', 'KDSKBMETA', META_MODES.K_ESCPREFIX, among(META_MODES)),
    ...setting('KDGKBLED', 'KDSKBLED', 0, (bits) => (bits & ~0x77) === 0),
    ...setting('KDGETMODE', 'KDSETMODE', DISPLAY_MODES.KD_TEXT, among(DISPLAY_MODES)),
    ...setting('VT_GETMODE', 'VT_SETMODE', { mode: 0 }, (mode) => mode <= 1),
    ...{ TCGETS: get, TCSETS: set, TCSETSW: set, TCSETSF: set },
    ...{ TCGETS2: get, TCSETS2: set, TCSETSW2: set, TCSETSF2: set },
    FIONREAD: () => 0,
    TIOCOUTQ: () => 0,
    ...accepted('TCSBRK', 'TCXONC', 'TCFLSH', 'TIOCEXCL', 'TIOCNXCL'),
  };
}

/** Gives each console by its number, where 0 is the one on the screen. */
export function virtualConsoles(): (number: number) => Model {
  const screen = { active: 1 };
  const shared = { ...keyboard(), ...display(), ...switching(screen) };
  const consoles = Array.from({ length: 1 + MAX_CONSOLES }, () => {
    const line: Line = { termios: TERMIOS, files: new Set() };
    return { line, handlers: lazy(() => ({ ...shared, ...modes(line) })) };
  });
  return (number) => ({
    node: (path) =>
      path === '/dev/console' ? { type: 'char', major: 5, minor: 1 } : { type: 'char', major: 4, minor: number },
    get ioctls() {
      return consoles[number || screen.active].handlers();
    },
    open(file) {
      const { line } = consoles[number || screen.active];
      if (line.files.size === 0) line.termios = TERMIOS;
      line.files.add(file);
    },
    close(file) {
      for (const { line } of consoles) line.files.delete(file);
    },
    write: (_, data) => data.length,
    // Nobody types.
    read: (file) => file.wait(),
    readyAt: () => Number.POSITIVE_INFINITY,
  });
}
