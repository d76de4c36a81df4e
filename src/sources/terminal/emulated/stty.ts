// The settings of stty(1), as GNU coreutils reads them.
import { CONTROL_CHARACTERS, CSIZE, NCCS, TABDLY, type Termios } from '../../../linux/termios-flags.ts';
import { MODE_WORDS } from '../../../protocols/devices/tty/frame.ts';
import { TERMIOS_FLAGS } from '../../../protocols/devices/tty/summary.ts';
import { DEL } from '../../../protocols/devices/tty/tokenizer.ts';
import { UsageError } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import { closest } from '../../../support/suggest.ts';

type CharacterName = keyof typeof CONTROL_CHARACTERS;

const USUAL_CHARACTERS =
  'intr ^C quit ^\\ erase ^? kill ^U eof ^D eol undef eol2 undef swtch undef start ^Q stop ^S susp ^Z rprnt ^R ' +
  'werase ^W lnext ^V discard ^O min 1 time 0';
const COOKED = 'brkint ignpar istrip icrnl ixon opost isig icanon';
const RAW =
  '-ignbrk -brkint -ignpar -parmrk -inpck -istrip -inlcr -igncr -icrnl -ixon -ixoff -iuclc -ixany -imaxbel -iutf8 ' +
  '-opost -isig -icanon -xcase min 1 time 0';

/** Words that stand for others. `canonical` is our own. */
const COMBINATIONS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    raw: RAW,
    '-cooked': RAW,
    cooked: COOKED,
    '-raw': COOKED,
    cbreak: '-icanon',
    '-cbreak': 'icanon',
    canonical: 'icanon',
    sane:
      'cread -ignbrk brkint -inlcr -igncr icrnl -ixoff -iuclc -ixany imaxbel -iutf8 opost -olcuc -ocrnl onlcr -onocr ' +
      '-onlret -ofill -ofdel tab0 isig icanon iexten echo echoe echok -echonl -noflsh -xcase -tostop -echoprt ' +
      `echoctl echoke -flusho ${USUAL_CHARACTERS}`,
    nl: '-icrnl -onlcr',
    '-nl': 'icrnl -inlcr -igncr onlcr -ocrnl -onlret',
    ek: 'erase ^? kill ^U',
    crt: 'echoe echoctl echoke',
    dec: 'echoe echoctl echoke -ixany intr ^C erase ^? kill ^U',
    lcase: 'xcase iuclc olcuc',
    '-lcase': '-xcase -iuclc -olcuc',
    tabs: 'tab0',
    '-tabs': 'tab3',
    evenp: 'parenb -parodd cs7',
    '-evenp': '-parenb cs8',
    oddp: 'parenb parodd cs7',
    '-oddp': '-parenb cs8',
    pass8: '-parenb -istrip cs8',
    '-pass8': 'parenb istrip cs7',
    litout: '-parenb -istrip -opost cs8',
    '-litout': 'parenb istrip opost cs7',
  }),
);

const ALIASES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    crterase: 'echoe',
    crtkill: 'echoke',
    ctlecho: 'echoctl',
    prterase: 'echoprt',
    hup: 'hupcl',
    tandem: 'ixoff',
  }),
);

/** EXTPROC hands line editing to the terminal, and the emulated one does none. */
const FLAGS = new Map(TERMIOS_FLAGS.filter(({ name }) => name !== 'extproc').map((flag) => [flag.name, flag]));

/** The settings that are a number in a word's bits: its prefix, its word and mask, and its lowest value. */
const BIT_FIELDS = [
  { pattern: /^cs([5-8])$/, word: 'cflag', mask: CSIZE, lowest: 5 },
  { pattern: /^tab([0-3])$/, word: 'oflag', mask: TABDLY, lowest: 0 },
] as const;

const CONTROL_BITS = 0x1f;
const SPEED = /^\d{1,7}$/;

function characterValue(name: CharacterName, text: string | undefined): number {
  const isCount = name === 'min' || name === 'time';
  if (text !== undefined && !isCount) {
    if (text === 'undef' || text === '^-') return 0;
    if (/^\^[!-~]$/.test(text)) return text === '^?' ? DEL : text.charCodeAt(1) & CONTROL_BITS;
    if (/^[!-~]$/.test(text)) return text.charCodeAt(0);
  }
  if (text !== undefined && /^(\d+|0x[\da-f]+)$/i.test(text)) {
    const value = /^0[0-7]+$/.test(text) ? Number.parseInt(text, 8) : Number(text);
    if (value <= 0xff) return value;
  }
  throw new UsageError(
    `${name} must be followed by ${isCount ? 'a number up to 255' : 'a character, such as ^H, or undef'}`,
  );
}

function unknownWord(word: string): UsageError {
  const sign = word.startsWith('-') ? '-' : '';
  const known = [...FLAGS.keys()].map((name) => sign + name);
  const likely = closest(word, [...known, ...COMBINATIONS.keys(), ...Object.keys(CONTROL_CHARACTERS)]);
  const remedy = likely ? `did you mean ${likely}?` : 'use words of stty(1) such as raw, cbreak, -echo or erase ^H';
  return new UsageError(`"${printable(word)}" is not a setting of the emulated terminal; ${remedy}`);
}

function applyMode(termios: Termios, word: string): void {
  const name = word.replace(/^-/, '');
  const flag = FLAGS.get(ALIASES.get(name) ?? name);
  const field = BIT_FIELDS.find(({ pattern }) => pattern.test(word));
  const assign = (target: (typeof MODE_WORDS)[number], mask: number, bits: number): void => {
    termios[target] = ((termios[target] & ~mask) | bits) >>> 0;
  };
  if (flag) assign(MODE_WORDS[flag.word], flag.mask, name === word ? flag.mask : 0);
  else if (field) assign(field.word, field.mask, (Number(word.at(-1)) - field.lowest) * (field.mask & -field.mask));
  else if (SPEED.test(word)) Object.assign(termios, { ispeed: Number(word), ospeed: Number(word) });
  else throw unknownWord(word);
}

/** The settings after these words. It throws a UsageError for one that it does not know. */
export function applyStty(settings: Termios, text: string): Termios {
  let termios: Termios = { ...settings, cc: settings.cc.slice() };
  const words = text.split(/\s+/).filter((word) => word !== '');
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const combination = COMBINATIONS.get(word);
    if (combination) termios = applyStty(termios, combination);
    else if (Object.hasOwn(CONTROL_CHARACTERS, word)) {
      termios.cc[CONTROL_CHARACTERS[word as CharacterName]] = characterValue(word as CharacterName, words.shift());
    } else applyMode(termios, word);
  }
  return termios;
}

/** The settings of a new pty in a terminal emulator. */
export function usualSettings(): Termios {
  const nothing = { iflag: 0, oflag: 0, cflag: 0, lflag: 0, cc: new Uint8Array(NCCS), ispeed: 0, ospeed: 0 };
  return applyStty(nothing, 'sane -brkint -imaxbel ixon iutf8 cs8 38400');
}

/** The flags, as `stty -a` lists them: a line for each word. */
export function describeSettings(termios: Termios): string {
  const line = (name: (typeof MODE_WORDS)[number], index: number): string =>
    TERMIOS_FLAGS.filter(({ word }) => word === index)
      .map((flag) => (termios[name] & flag.mask ? flag.name : `-${flag.name}`))
      .join(' ');
  return MODE_WORDS.map(line).join('\n');
}
