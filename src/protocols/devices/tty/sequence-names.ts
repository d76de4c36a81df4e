// What a terminal's output means, after console_codes(4), ECMA-48 and xterm's ctlseqs. The Lua dissector gets these
// tables too.

type Names = Readonly<Record<string, string>>;

/** `parameters` names a table in PARAMETERS. */
export type SequenceName = readonly [mnemonic: string, meaning: string, parameters?: keyof typeof PARAMETERS];

const C0 =
  'NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC FS GS RS US';
const C1 =
  'PAD HOP BPH NBH IND NEL SSA ESA HTS HTJ VTS PLD PLU RI SS2 SS3 DCS PU1 PU2 ' +
  'STS CCH MW SPA EPA SOS SGCI SCI CSI ST OSC PM APC';

const numbered = (first: number, names: readonly string[]): Names =>
  Object.fromEntries(names.map((name, index) => [first + index, name]));

export const CONTROLS: Names = { ...numbered(0, C0.split(' ')), 127: 'DEL', ...numbered(0x80, C1.split(' ')) };

const COLOURS = ['black', 'red', 'green', 'brown', 'blue', 'magenta', 'cyan', 'white'];
const colours = (first: number, pattern: string): Names =>
  numbered(
    first,
    COLOURS.map((colour) => pattern.replace('%', colour)),
  );

export const PARAMETERS = {
  rendition: {
    ...numbered(0, ['reset', 'bold', 'half-bright', 'italic', 'underline', 'blink', 'fast blink', 'reverse video']),
    ...numbered(8, ['invisible', 'crossed out', 'primary font', 'first alternate font', 'second alternate font']),
    ...numbered(21, ['double underline', 'normal intensity', 'italic off', 'underline off', 'blink off']),
    ...numbered(27, ['reverse video off', 'visible', 'crossed out off']),
    ...colours(30, '% foreground'),
    ...numbered(38, ['foreground', 'default foreground']),
    ...colours(40, '% background'),
    ...numbered(48, ['background', 'default background']),
    ...numbered(58, ['underline colour', 'default underline colour']),
    ...colours(90, 'bright % foreground'),
    ...colours(100, 'bright % background'),
  },
  mode: {
    3: 'display control characters (DECCRM)',
    4: 'insert (DECIM)',
    12: 'no local echo (SRM)',
    20: 'new line (LF/NL)',
  },
  privateMode: {
    1: 'application cursor keys (DECCKM)',
    3: '132 columns (DECCOLM)',
    4: 'smooth scroll (DECSCLM)',
    5: 'reverse video (DECSCNM)',
    6: 'origin (DECOM)',
    7: 'autowrap (DECAWM)',
    8: 'autorepeat (DECARM)',
    9: 'X10 mouse reporting',
    12: 'blinking cursor',
    25: 'visible cursor (DECTCEM)',
    47: 'alternate screen',
    1000: 'X11 mouse reporting',
    ...numbered(1002, ['mouse drag reporting', 'mouse motion reporting', 'focus reporting']),
    ...numbered(1005, ['UTF-8 mouse encoding', 'SGR mouse encoding']),
    1015: 'urxvt mouse encoding',
    1034: 'Meta sets the eighth bit',
    ...numbered(1047, ['alternate screen', 'saved cursor', 'alternate screen with saved cursor']),
    2004: 'bracketed paste',
    2026: 'synchronised output',
  },
  display: numbered(0, ['from the cursor', 'up to the cursor', 'all', 'all, with the scrollback']),
  line: numbered(0, ['from the cursor', 'up to the cursor', 'all']),
  tabs: { 0: 'at the cursor', 3: 'all' },
  status: { 5: 'terminal status', 6: 'cursor position (CPR)' },
  leds: numbered(0, ['clear all', 'Scroll Lock', 'Num Lock', 'Caps Lock']),
} as const satisfies Record<string, Names>;

const CHARACTER_SETS = { B: 'ISO 8859-1', 0: 'VT100 graphics', U: 'null mapping', K: 'user mapping', A: 'UK' };
const designations = [...'()*+'].flatMap((intermediate, set) =>
  Object.entries(CHARACTER_SETS).map(([final, name]): [string, SequenceName] => [
    `ESC ${intermediate}${final}`,
    ['SCS', `Select G${set} character set: ${name}`],
  ]),
);

/**
 * By the sequence without its parameters. An OSC and a Linux-private sequence keep their first parameter, which
 * says what they do; the entry without it is for all others.
 */
export const SEQUENCES: Readonly<Record<string, SequenceName>> = {
  'ESC c': ['RIS', 'Reset'],
  'ESC D': ['IND', 'Line feed'],
  'ESC E': ['NEL', 'New line'],
  'ESC H': ['HTS', 'Set tab stop'],
  'ESC M': ['RI', 'Reverse line feed'],
  'ESC Z': ['DECID', 'Identify terminal'],
  'ESC 7': ['DECSC', 'Save cursor and attributes'],
  'ESC 8': ['DECRC', 'Restore cursor and attributes'],
  'ESC %@': ['DOCS', 'Select ISO 8859-1'],
  'ESC %G': ['DOCS', 'Select UTF-8'],
  'ESC %8': ['DOCS', 'Select UTF-8 (obsolete)'],
  'ESC #3': ['DECDHL', 'Double-height line, top half'],
  'ESC #4': ['DECDHL', 'Double-height line, bottom half'],
  'ESC #5': ['DECSWL', 'Single-width line'],
  'ESC #6': ['DECDWL', 'Double-width line'],
  'ESC #8': ['DECALN', 'Screen alignment test'],
  ...Object.fromEntries(designations),
  'ESC >': ['DECPNM', 'Numeric keypad'],
  'ESC =': ['DECPAM', 'Application keypad'],
  'ESC N': ['SS2', 'Single shift to G2'],
  'ESC O': ['SS3', 'Single shift to G3'],
  'ESC P': ['DCS', 'Device control string'],
  'ESC X': ['SOS', 'Start of string'],
  'ESC ^': ['PM', 'Privacy message'],
  'ESC _': ['APC', 'Application program command'],
  'ESC \\': ['ST', 'String terminator'],
  'ESC F': ['HPLL', 'Cursor to lower left corner'],
  'ESC l': ['HPLOCK', 'Memory lock'],
  'ESC m': ['HPUNLOCK', 'Memory unlock'],
  'ESC n': ['LS2', 'Invoke G2'],
  'ESC o': ['LS3', 'Invoke G3'],
  'ESC |': ['LS3R', 'Invoke G3 as GR'],
  'ESC }': ['LS2R', 'Invoke G2 as GR'],
  'ESC ~': ['LS1R', 'Invoke G1 as GR'],

  'CSI @': ['ICH', 'Insert blanks'],
  'CSI A': ['CUU', 'Cursor up'],
  'CSI B': ['CUD', 'Cursor down'],
  'CSI C': ['CUF', 'Cursor right'],
  'CSI D': ['CUB', 'Cursor left'],
  'CSI E': ['CNL', 'Cursor down, to column 1'],
  'CSI F': ['CPL', 'Cursor up, to column 1'],
  'CSI G': ['CHA', 'Cursor to column'],
  'CSI H': ['CUP', 'Cursor to row and column'],
  'CSI I': ['CHT', 'Forward by tab stops'],
  'CSI J': ['ED', 'Erase display', 'display'],
  'CSI K': ['EL', 'Erase line', 'line'],
  'CSI L': ['IL', 'Insert lines'],
  'CSI M': ['DL', 'Delete lines'],
  'CSI P': ['DCH', 'Delete characters'],
  'CSI S': ['SU', 'Scroll up'],
  'CSI T': ['SD', 'Scroll down'],
  'CSI X': ['ECH', 'Erase characters'],
  'CSI Z': ['CBT', 'Back by tab stops'],
  'CSI `': ['HPA', 'Cursor to column'],
  'CSI a': ['HPR', 'Cursor right'],
  'CSI b': ['REP', 'Repeat the last character'],
  'CSI c': ['DA', 'Device attributes'],
  'CSI d': ['VPA', 'Cursor to row'],
  'CSI e': ['VPR', 'Cursor down'],
  'CSI f': ['HVP', 'Cursor to row and column'],
  'CSI g': ['TBC', 'Clear tab stops', 'tabs'],
  'CSI h': ['SM', 'Set mode', 'mode'],
  'CSI i': ['MC', 'Media copy'],
  'CSI l': ['RM', 'Reset mode', 'mode'],
  'CSI m': ['SGR', 'Set attributes', 'rendition'],
  'CSI n': ['DSR', 'Ask for a report', 'status'],
  'CSI q': ['DECLL', 'Set keyboard LEDs', 'leds'],
  'CSI r': ['DECSTBM', 'Set scrolling region'],
  'CSI s': ['SCOSC', 'Save cursor'],
  'CSI t': ['XTWINOPS', 'Window operation'],
  'CSI u': ['SCORC', 'Restore cursor'],
  'CSI ?h': ['DECSET', 'Set private mode', 'privateMode'],
  'CSI ?l': ['DECRST', 'Reset private mode', 'privateMode'],
  'CSI ?J': ['DECSED', 'Erase display selectively', 'display'],
  'CSI ?K': ['DECSEL', 'Erase line selectively', 'line'],
  'CSI ?c': ['CURSOR', 'Set Linux cursor shape'],
  'CSI ?n': ['DECDSR', 'Ask for a private report', 'status'],
  'CSI ?$p': ['DECRQM', 'Ask for private mode', 'privateMode'],
  'CSI >c': ['DA2', 'Secondary device attributes'],
  'CSI >m': ['XTMODKEYS', 'Set key modifier options'],
  'CSI >q': ['XTVERSION', 'Ask for name and version'],
  'CSI !p': ['DECSTR', 'Soft reset'],
  'CSI  q': ['DECSCUSR', 'Set cursor style'],
  'CSI [': ['FKEY', 'Echoed function key, ignored'],

  'CSI ]': ['SETTERM', 'Linux private sequence'],
  'CSI ]1': ['SETTERM', 'Set underline colour'],
  'CSI ]2': ['SETTERM', 'Set dim colour'],
  'CSI ]8': ['SETTERM', 'Make the current colours the default'],
  'CSI ]9': ['SETTERM', 'Set screen blank timeout in minutes'],
  'CSI ]10': ['SETTERM', 'Set bell frequency in Hz'],
  'CSI ]11': ['SETTERM', 'Set bell duration in ms'],
  'CSI ]12': ['SETTERM', 'Bring console to the front'],
  'CSI ]13': ['SETTERM', 'Unblank the screen'],
  'CSI ]14': ['SETTERM', 'Set VESA powerdown interval in minutes'],
  'CSI ]15': ['SETTERM', 'Bring the previous console to the front'],
  'CSI ]16': ['SETTERM', 'Set cursor blink interval in ms'],

  'ESC ]': ['OSC', 'Operating system command'],
  'ESC ]P': ['OSC', 'Set palette'],
  'ESC ]R': ['OSC', 'Reset palette'],
  'ESC ]0': ['OSC', 'Set icon name and window title'],
  'ESC ]1': ['OSC', 'Set icon name'],
  'ESC ]2': ['OSC', 'Set window title'],
  'ESC ]4': ['OSC', 'Set ANSI colour'],
  'ESC ]7': ['OSC', 'Report working directory'],
  'ESC ]8': ['OSC', 'Hyperlink'],
  'ESC ]10': ['OSC', 'Dynamic text colour'],
  'ESC ]11': ['OSC', 'Dynamic background colour'],
  'ESC ]46': ['OSC', 'Change log file'],
  'ESC ]50': ['OSC', 'Set font'],
  'ESC ]52': ['OSC', 'Clipboard'],
  'ESC ]104': ['OSC', 'Reset ANSI colour'],
  'ESC ]133': ['OSC', 'Shell prompt mark'],
};
