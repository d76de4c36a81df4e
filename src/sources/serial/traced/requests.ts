// What the ioctls of tty_ioctl(4) ask of a serial port.
import { NCCS, speedOf, type Termios } from '../../../linux/termios-flags.ts';
import { TtyIoctl } from '../../../linux/tty-ioctls.ts';
import type { ControlName } from '../../../protocols/devices/serial/frame.ts';
import type { Call } from '../../../tracer/call.ts';

const { TIOCMGET, TIOCMBIS, TIOCMBIC, TIOCMSET, TIOCMIWAIT } = TtyIoctl;
export const MODEM_REQUESTS: readonly number[] = [TIOCMGET, TIOCMBIS, TIOCMBIC, TIOCMSET, TIOCMIWAIT];

/** By request, and then by argument where that decides. */
const CONTROL_REQUESTS: Readonly<Record<number, ControlName | readonly ControlName[] | undefined>> = {
  [TtyIoctl.TCSBRKP]: 'break',
  [TtyIoctl.TIOCSBRK]: 'break-on',
  [TtyIoctl.TIOCCBRK]: 'break-off',
  [TtyIoctl.TCXONC]: ['suspend', 'resume', 'send-xoff', 'send-xon'],
  [TtyIoctl.TCFLSH]: ['flush-input', 'flush-output', 'flush-both'],
};

/** Each is followed by a form that drains first and one that also discards input. */
const SETTERS = { termio: TtyIoctl.TCSETA, termios: TtyIoctl.TCSETS, termios2: TtyIoctl.TCSETS2 } as const;
/** What each of the three forms does before it sets. */
const PRELUDES: readonly (readonly ControlName[])[] = [[], ['drain'], ['drain', 'flush-input']];
const TERMIOS2_BYTES = 44;
const OSPEED_AT = 40;

const setterOf = (request: number): number | undefined =>
  Object.values<number>(SETTERS).find((first) => request >= first && request < first + PRELUDES.length);

export const setsModes = (request: number): boolean => setterOf(request) !== undefined;

/** What a successful ioctl has done, apart from any change of modes and lines. */
export function controlsOf({ flags: request, low }: Call): readonly ControlName[] {
  if (request === TtyIoctl.TCSBRK) return [low === 0 ? 'break' : 'drain'];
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
