// What a terminal's input means: the keys and reports of xterm and the Linux console. The Lua dissector gets these
// tables too.
import type { SequenceName } from './sequence-names.ts';

const withControl = Array.from({ length: 0x20 }, (_, byte) => [byte, `Ctrl+${String.fromCharCode(byte + 0x40)}`]);

/** By the byte that the key sends. */
export const CONTROL_KEYS: Readonly<Record<number, string>> = {
  ...Object.fromEntries(withControl),
  0: 'Ctrl+Space',
  9: 'Tab',
  10: 'Enter',
  13: 'Enter',
  27: 'Escape',
  127: 'Backspace',
};

const LETTER_KEYS = { A: 'Up', B: 'Down', C: 'Right', D: 'Left', E: 'Begin', F: 'End', H: 'Home' };
const PF_KEYS = { P: 'F1', Q: 'F2', R: 'F3', S: 'F4' };
const KEYPAD = [...'*+,-./0123456789'].map((key, index) => [String.fromCharCode(0x6a + index), `Keypad ${key}`]);
const EDITING_KEYS = { 1: 'Home', 2: 'Insert', 3: 'Delete', 4: 'End', 5: 'PageUp', 6: 'PageDown', 7: 'Home', 8: 'End' };
const FUNCTION_KEY_CODES = [11, 12, 13, 14, 15, 17, 18, 19, 20, 21, 23, 24, 25, 26, 28, 29, 31, 32, 33, 34];

const prefixed = (prefix: string, names: object): Record<string, string> =>
  Object.fromEntries(Object.entries(names).map(([rest, name]) => [prefix + rest, name]));

/** Keyed as SEQUENCES is; `CSI ~` keeps its first parameter. */
export const KEYS: Readonly<Record<string, string>> = {
  ...prefixed('CSI ', { ...LETTER_KEYS, ...PF_KEYS, G: 'Begin', Z: 'Shift+Tab' }),
  ...prefixed('ESC O', { ...LETTER_KEYS, ...PF_KEYS, ...Object.fromEntries(KEYPAD), M: 'Keypad Enter' }),
  ...prefixed('CSI [', { A: 'F1', B: 'F2', C: 'F3', D: 'F4', E: 'F5' }),
  ...prefixed('CSI ~', EDITING_KEYS),
  ...Object.fromEntries(FUNCTION_KEY_CODES.map((code, index) => [`CSI ~${code}`, `F${index + 1}`])),
};

/** What the terminal itself sends. These come before KEYS: `CSI 1;2 R` is also Shift+F3, but is rarely that. */
export const REPORTS: Readonly<Record<string, SequenceName>> = {
  'CSI R': ['CPR', 'Cursor position report'],
  'CSI n': ['DSR', 'Terminal status report'],
  'CSI t': ['XTWINOPS', 'Window report'],
  'CSI ?c': ['DA', 'Device attributes report'],
  'CSI >c': ['DA2', 'Secondary device attributes report'],
  'CSI ?$y': ['DECRPM', 'Private mode report'],
  'CSI I': ['FOCUS', 'Focus gained'],
  'CSI O': ['FOCUS', 'Focus lost'],
  'CSI ~200': ['PASTE', 'Start of pasted text'],
  'CSI ~201': ['PASTE', 'End of pasted text'],
  'ESC ]': ['OSC', 'Answer to an operating system command'],
  'ESC P': ['DCS', 'Answer in a device control string'],
  'ESC \\': ['ST', 'String terminator'],
};

/** By three bits: Shift, Alt and Ctrl. A key sends them plus one, and a mouse report shifted left by two. */
export const MODIFIERS = ['', 'Shift+', 'Alt+', 'Alt+Shift+', 'Ctrl+', 'Ctrl+Shift+', 'Ctrl+Alt+', 'Ctrl+Alt+Shift+'];

/** By a report's button code, without its modifier and motion bits. */
export const MOUSE_BUTTONS: Readonly<Record<number, string>> = {
  0: 'left',
  1: 'middle',
  2: 'right',
  64: 'wheel up',
  65: 'wheel down',
  66: 'wheel left',
  67: 'wheel right',
  128: 'back',
  129: 'forward',
};
