// Between a line's settings and termios(3).
import { CONTROL_FLAGS, CSIZE, INPUT_FLAGS, rawMode, type Termios } from '../../../linux/termios-flags.ts';
import { type LineSettings, PARITIES, type Parity } from '../../../protocols/devices/serial/line-settings.ts';

const { clocal, cmspar, cread, crtscts, cstopb, parenb, parodd } = CONTROL_FLAGS;
const PARITY_MASK = parenb | parodd | cmspar;
const PARITY_FLAGS: Readonly<Record<Parity, number>> = {
  none: 0,
  odd: parenb | parodd,
  even: parenb,
  mark: parenb | cmspar | parodd,
  space: parenb | cmspar,
};
export const SOFTWARE_FLOW = INPUT_FLAGS.ixon | INPUT_FLAGS.ixoff | INPUT_FLAGS.ixany;
/** What --flow xonxoff sets. */
export const XON_XOFF = INPUT_FLAGS.ixon | INPUT_FLAGS.ixoff;
const FEWEST_DATA_BITS = 5;
const CSIZE_SHIFT = 4;

export function lineOf({ cflag, ospeed }: Termios): LineSettings {
  return {
    baud: ospeed,
    dataBits: FEWEST_DATA_BITS + ((cflag & CSIZE) >> CSIZE_SHIFT),
    parity: PARITIES.find((parity) => PARITY_FLAGS[parity] === (cflag & PARITY_MASK)) ?? 'none',
    stopBits: cflag & cstopb ? 2 : 1,
    rtscts: (cflag & crtscts) !== 0,
  };
}

/** The control flags for a character's bits and its parity. */
export const formOf = ({ dataBits, parity }: LineSettings): number =>
  ((dataBits - FEWEST_DATA_BITS) << CSIZE_SHIFT) | PARITY_FLAGS[parity];

/** Settings under which all but flow control passes unchanged, even with a parity error. The carrier is ignored. */
export function transparentTermios(base: Termios, line: LineSettings): Termios {
  const framing = formOf(line) | (line.stopBits === 2 ? cstopb : 0) | (line.rtscts ? crtscts : 0);
  return {
    ...rawMode(base),
    // A break would otherwise be read as a NUL that nobody sent.
    iflag: INPUT_FLAGS.ignbrk | (line.xonxoff ?? 0),
    cflag: ((base.cflag & ~(CSIZE | PARITY_MASK | cstopb | crtscts)) | framing | clocal | cread) >>> 0,
    ispeed: line.baud,
    ospeed: line.baud,
  };
}
