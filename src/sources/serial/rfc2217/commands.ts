// The numbers of RFC 2217, which carries a port's settings and modem lines over Telnet.
import { MODEM_LINES } from '../../../linux/modem-lines.ts';
import { type LineSettings, PARITIES } from '../../../protocols/devices/serial/line-settings.ts';
import { XON_XOFF } from '../line/line-termios.ts';
import { MAX_BAUD } from '../line/options.ts';
import type { PortControl } from '../line/port.ts';

/** A client's commands. */
export const Command = {
  signature: 0,
  baud: 1,
  dataBits: 2,
  parity: 3,
  stopBits: 4,
  control: 5,
  modemState: 7,
  suspend: 8,
  resume: 9,
  lineMask: 10,
  modemMask: 11,
  purge: 12,
} as const;
/** A server adds this to the number. */
export const FROM_SERVER = 100;

/** Values of `control`. Each asks for a state, and the next two turn it on and off. */
export const SWITCHES = { break: 4, dtr: 7, rts: 10 } as const;
/** The values of `purge`, from 1. */
export const PURGES: readonly PortControl[] = ['flush-input', 'flush-output', 'flush-both'];

/** In a modem state. The bit four places lower says that the line has changed. */
const STATE_BITS = [
  [MODEM_LINES.cts, 0x10],
  [MODEM_LINES.dsr, 0x20],
  [MODEM_LINES.ri, 0x40],
  [MODEM_LINES.dcd, 0x80],
] as const;

export const stateOf = (lines: number): number =>
  STATE_BITS.reduce((state, [line, bit]) => (lines & line ? state | bit : state), 0);
export const linesOf = (state: number): number =>
  STATE_BITS.reduce((lines, [line, bit]) => (state & bit ? lines | line : lines), 0);

/** How one command carries a part of the settings. The value 0 only asks for it. */
interface Setting {
  readonly command: number;
  readonly keys: readonly (keyof LineSettings)[];
  encode(line: LineSettings): number;
  /** Gives nothing for a value that devcap's lines cannot have. */
  decode(value: number): Partial<LineSettings> | undefined;
}

const numeric = (key: 'baud' | 'dataBits' | 'stopBits', least: number, most: number): Setting => ({
  command: Command[key],
  keys: [key],
  encode: (line) => line[key],
  decode: (value) => (value >= least && value <= most ? { [key]: value } : undefined),
});

export const FLOW: Setting = {
  command: Command.control,
  keys: ['rtscts', 'xonxoff'],
  encode: ({ rtscts, xonxoff }) => (rtscts ? 3 : xonxoff ? 2 : 1),
  decode: (value) =>
    value >= 1 && value <= 3 ? { rtscts: value === 3, xonxoff: value === 2 ? XON_XOFF : 0 } : undefined,
};

export const SETTINGS: readonly Setting[] = [
  FLOW,
  numeric('baud', 1, MAX_BAUD),
  numeric('dataBits', 5, 8),
  {
    command: Command.parity,
    keys: ['parity'],
    encode: ({ parity }) => PARITIES.indexOf(parity) + 1,
    decode: (value) => PARITIES[value - 1] && { parity: PARITIES[value - 1] },
  },
  numeric('stopBits', 1, 2),
];

/** The setting that a command with this value is about, if any. */
export function settingOf(command: number, value: number): Setting | undefined {
  if (command === Command.control && value >= SWITCHES.break) return undefined;
  return SETTINGS.find((setting) => setting.command === command);
}
