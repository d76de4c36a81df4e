import { ioctl } from './libc.ts';
import { NCCS, type Termios, type WindowSize } from './termios-flags.ts';

// struct termios2 carries speeds as numbers, so any bit rate can be set.
const TCGETS2 = 0x802c542a;
const TCSETS2 = 0x402c542b;
const TIOCGWINSZ = 0x5413;
const TIOCSWINSZ = 0x5414;
const TIOCSSOFTCAR = 0x541a;
const TERMIOS2_WORDS = 11;
const CC_OFFSET = 17;

const CBAUD = 0x100f;
const CIBAUD = CBAUD << 16;
const BOTHER = 0x1000;
/** The rates that have a code of their own, in the codes' order: 0 to 15, then from BOTHER + 1. */
export const STANDARD_SPEEDS: readonly number[] = [
  0, 50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800,
  500000, 576000, 921600, 1000000, 1152000, 1500000, 2000000, 2500000, 3000000, 3500000, 4000000,
];

/** Programs that use cfgetospeed(3) understand only the standard codes, so they are used where one exists. */
function speedCode(speed: number): number {
  const index = STANDARD_SPEEDS.indexOf(speed);
  if (index < 0) return BOTHER;
  return index < 16 ? index : BOTHER + index - 15;
}

/** The output speed that `c_cflag` names, or nothing if it is given as a number elsewhere. */
export function speedOf(cflag: number): number | undefined {
  const code = cflag & CBAUD;
  return code === BOTHER ? undefined : STANDARD_SPEEDS[code < BOTHER ? code : code - BOTHER + 15];
}

export function getTermios(fd: number): Termios {
  const words = new Uint32Array(TERMIOS2_WORDS);
  ioctl(fd, TCGETS2, words);
  const [iflag, oflag, cflag, lflag] = words;
  const cc = new Uint8Array(words.buffer).slice(CC_OFFSET, CC_OFFSET + NCCS);
  return { iflag, oflag, cflag, lflag, cc, ispeed: words[9], ospeed: words[10] };
}

export function setTermios(fd: number, { iflag, oflag, cflag, lflag, cc, ispeed, ospeed }: Termios): void {
  const speeds = speedCode(ospeed) | (ispeed === ospeed ? 0 : speedCode(ispeed) << 16);
  const words = new Uint32Array(TERMIOS2_WORDS);
  words.set([iflag, oflag, (cflag & ~(CBAUD | CIBAUD)) | speeds, lflag]);
  words.set([ispeed, ospeed], 9);
  new Uint8Array(words.buffer).set(cc, CC_OFFSET);
  ioctl(fd, TCSETS2, words);
}

/** Reads and sets `c_iflag`, `c_oflag`, `c_cflag` and `c_lflag` with the least time between. False sets nothing. */
export function flagChanger(fd: number, change: (flags: Uint32Array) => boolean): () => void {
  const words = new Uint32Array(TERMIOS2_WORDS);
  return () => {
    ioctl(fd, TCGETS2, words);
    if (change(words)) ioctl(fd, TCSETS2, words);
  };
}

/** Changes CLOCAL and nothing else. */
export function setLocal(fd: number, isLocal: boolean): void {
  ioctl(fd, TIOCSSOFTCAR, Int32Array.of(Number(isLocal)));
}

export function getWindowSize(fd: number): WindowSize {
  const size = new Uint16Array(4);
  ioctl(fd, TIOCGWINSZ, size);
  return { rows: size[0], cols: size[1] };
}

/** The window's width and height in pixels, or zeros. */
export function getWindowPixels(fd: number): Uint16Array {
  const size = new Uint16Array(4);
  ioctl(fd, TIOCGWINSZ, size);
  return size.subarray(2);
}

export function setWindowSize(fd: number, { rows, cols }: WindowSize, pixels: Iterable<number> = [0, 0]): void {
  ioctl(fd, TIOCSWINSZ, Uint16Array.of(rows, cols, ...pixels));
}
