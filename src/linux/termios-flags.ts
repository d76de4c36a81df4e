// The values of termios(3) on Linux (asm-generic: x86, Arm and RISC-V). Nothing here calls the kernel.

export const INPUT_FLAGS = {
  ignbrk: 0x1,
  brkint: 0x2,
  ignpar: 0x4,
  parmrk: 0x8,
  inpck: 0x10,
  istrip: 0x20,
  inlcr: 0x40,
  igncr: 0x80,
  icrnl: 0x100,
  iuclc: 0x200,
  ixon: 0x400,
  ixany: 0x800,
  ixoff: 0x1000,
  imaxbel: 0x2000,
  iutf8: 0x4000,
} as const;

export const OUTPUT_FLAGS = {
  opost: 0x1,
  olcuc: 0x2,
  onlcr: 0x4,
  ocrnl: 0x8,
  onocr: 0x10,
  onlret: 0x20,
  ofill: 0x40,
  ofdel: 0x80,
} as const;

export const CONTROL_FLAGS = {
  cstopb: 0x40,
  cread: 0x80,
  parenb: 0x100,
  parodd: 0x200,
  hupcl: 0x400,
  clocal: 0x800,
  cmspar: 0x40000000,
  crtscts: 0x80000000,
} as const;

export const LOCAL_FLAGS = {
  isig: 0x1,
  icanon: 0x2,
  xcase: 0x4,
  echo: 0x8,
  echoe: 0x10,
  echok: 0x20,
  echonl: 0x40,
  noflsh: 0x80,
  tostop: 0x100,
  echoctl: 0x200,
  echoprt: 0x400,
  echoke: 0x800,
  flusho: 0x1000,
  pendin: 0x4000,
  iexten: 0x8000,
  extproc: 0x10000,
} as const;

/** The mask of the data bits in `cflag`: 0x00 is five bits, 0x30 is eight. */
export const CSIZE = 0x30;
/** The mask of the tab delay in `oflag`; with both bits set, tabs become spaces. */
export const TABDLY = 0x1800;

/** The mask of the output speed in `cflag`. */
export const CBAUD = 0x100f;
export const BOTHER = 0x1000;
/** The rates that have a code of their own, in the codes' order: 0 to 15, then from BOTHER + 1. */
export const STANDARD_SPEEDS: readonly number[] = [
  0, 50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800,
  500000, 576000, 921600, 1000000, 1152000, 1500000, 2000000, 2500000, 3000000, 3500000, 4000000,
];

/** Programs that use cfgetospeed(3) understand only the standard codes, so they are used where one exists. */
export function speedCode(speed: number): number {
  const index = STANDARD_SPEEDS.indexOf(speed);
  if (index < 0) return BOTHER;
  return index < 16 ? index : BOTHER + index - 15;
}

/** The output speed that `c_cflag` names, or nothing if it is given as a number elsewhere. */
export function speedOf(cflag: number): number | undefined {
  const code = cflag & CBAUD;
  return code === BOTHER ? undefined : STANDARD_SPEEDS[code < BOTHER ? code : code - BOTHER + 15];
}

/** Indexes into `cc`. */
export const CONTROL_CHARACTERS = {
  intr: 0,
  quit: 1,
  erase: 2,
  kill: 3,
  eof: 4,
  time: 5,
  min: 6,
  swtch: 7,
  start: 8,
  stop: 9,
  susp: 10,
  eol: 11,
  rprnt: 12,
  discard: 13,
  werase: 14,
  lnext: 15,
  eol2: 16,
} as const;

export const NCCS = 19;

export interface Termios {
  iflag: number;
  oflag: number;
  cflag: number;
  lflag: number;
  /** `NCCS` control characters; 0 disables one. */
  cc: Uint8Array;
  /** Bits a second. */
  ispeed: number;
  ospeed: number;
}

export interface WindowSize {
  readonly rows: number;
  readonly cols: number;
}

/** What a password prompt sets. Shells and editors turn both flags off, which is ordinary typing. */
export function isPasswordMode(termios: Termios): boolean {
  return (termios.lflag & (LOCAL_FLAGS.echo | LOCAL_FLAGS.icanon)) === LOCAL_FLAGS.icanon;
}

/** The settings without any processing, as cfmakeraw(3) makes them. */
export function rawMode(termios: Termios): Termios {
  const { ignbrk, brkint, parmrk, istrip, inlcr, igncr, icrnl, ixon } = INPUT_FLAGS;
  const { echo, echonl, icanon, isig, iexten } = LOCAL_FLAGS;
  const cc = termios.cc.slice();
  cc[CONTROL_CHARACTERS.min] = 1;
  cc[CONTROL_CHARACTERS.time] = 0;
  return {
    ...termios,
    iflag: termios.iflag & ~(ignbrk | brkint | parmrk | istrip | inlcr | igncr | icrnl | ixon),
    oflag: termios.oflag & ~OUTPUT_FLAGS.opost,
    cflag: ((termios.cflag & ~CONTROL_FLAGS.parenb) | CSIZE) >>> 0,
    lflag: termios.lflag & ~(echo | echonl | icanon | isig | iexten),
    cc,
  };
}
