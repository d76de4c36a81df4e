// What the ioctls of tty_ioctl(4) ask of a serial port.
import { speedOf } from '../../../linux/termios.ts';
import { NCCS, type Termios } from '../../../linux/termios-flags.ts';
import type { ControlName } from '../../../protocols/devices/serial/frame.ts';
import type { Call } from '../../../tracer/call.ts';

const TCSBRK = 0x5409;
export const TIOCMGET = 0x5415;
export const TIOCMBIS = 0x5416;
export const TIOCMBIC = 0x5417;
export const TIOCMSET = 0x5418;
const TIOCMIWAIT = 0x545c;
export const MODEM_REQUESTS: readonly number[] = [TIOCMGET, TIOCMBIS, TIOCMBIC, TIOCMSET, TIOCMIWAIT];

/** By request, and then by argument where that decides. */
const CONTROL_REQUESTS: Readonly<Record<number, ControlName | readonly ControlName[] | undefined>> = {
  21541: 'break', // TCSBRKP
  21543: 'break-on', // TIOCSBRK
  21544: 'break-off', // TIOCCBRK
  21514: ['suspend', 'resume', 'send-xoff', 'send-xon'], // TCXONC
  21515: ['flush-input', 'flush-output', 'flush-both'], // TCFLSH
};

/** TCSETA, TCSETS and TCSETS2, each followed by a form that drains first and one that also discards input. */
const SETTERS = { termio: 0x5406, termios: 0x5402, termios2: 0x402c_542b } as const;
/** What each of the three forms does before it sets. */
const PRELUDES: readonly (readonly ControlName[])[] = [[], ['drain'], ['drain', 'flush-input']];
const TERMIOS2_BYTES = 44;
const OSPEED_AT = 40;

const setterOf = (request: number): number | undefined =>
  Object.values<number>(SETTERS).find((first) => request >= first && request < first + PRELUDES.length);

export const setsModes = (request: number): boolean => setterOf(request) !== undefined;

/** What a successful ioctl has done, apart from any change of modes and lines. */
export function controlsOf({ flags: request, low }: Call): readonly ControlName[] {
  if (request === TCSBRK) return [low === 0 ? 'break' : 'drain'];
  const setter = setterOf(request);
  if (setter !== undefined) return PRELUDES[request - setter];
  const known = CONTROL_REQUESTS[request];
  const name = typeof known === 'string' ? known : known?.[low];
  return name ? [name] : [];
}

/** The flags and the speed that a call which `setsModes` asked for. */
export function requestedModes(call: Call, presentSpeed: number): Termios | undefined {
  const bytes = Buffer.alloc(TERMIOS2_BYTES);
  if (call.copyMemory(call.address, bytes, 0, bytes.length) === 0) return undefined;
  const width = setterOf(call.flags) === SETTERS.termio ? 2 : 4;
  const [iflag, oflag, cflag, lflag] = [0, 1, 2, 3].map((index) => bytes.readUIntLE(index * width, width));
  const speed =
    speedOf(cflag) ?? (setterOf(call.flags) === SETTERS.termios2 ? bytes.readUInt32LE(OSPEED_AT) : presentSpeed);
  return { iflag, oflag, cflag, lflag, cc: new Uint8Array(NCCS), ispeed: speed, ospeed: speed };
}
