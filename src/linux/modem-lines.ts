import { attempt, errorCode } from '../support/errors.ts';
import { ioctl } from './libc.ts';
import { TtyIoctl } from './tty-ioctls.ts';

/** The TIOCM_ bits of tty_ioctl(4). */
export const MODEM_LINES = { dtr: 0x002, rts: 0x004, cts: 0x020, dcd: 0x040, ri: 0x080, dsr: 0x100 } as const;

/** Those that a program drives. */
export const OUTPUTS: number = MODEM_LINES.dtr | MODEM_LINES.rts;
/** What a device that is switched on and ready raises. */
export const READY: number = MODEM_LINES.cts | MODEM_LINES.dsr | MODEM_LINES.dcd;
const ALL_LINES = Object.values<number>(MODEM_LINES).reduce((all, line) => all | line);

export interface ModemLines {
  /** The lines that are high. */
  read(): number;
  set(lines: number, high: boolean): void;
}

/** The words of struct serial_icounter_struct that count received bytes which were damaged or lost. */
const ERROR_WORDS = { 'framing error': 6, overrun: 7, 'parity error': 8, 'buffer overrun': 10 } as const;

/** Since the driver was loaded. A pty, and many a USB adapter, counts none. */
export function lineErrorsOf(fd: number): [name: string, count: number][] {
  const counters = new Uint32Array(20);
  attempt(() => ioctl(fd, TtyIoctl.TIOCGICOUNT, counters));
  return Object.entries(ERROR_WORDS).map(([name, word]) => [name, counters[word]]);
}

/** A terminal's modem lines, if it has any: a pty has none. */
export function modemLinesOf(fd: number): ModemLines | undefined {
  const bits = new Int32Array(1);
  const lines: ModemLines = {
    read() {
      ioctl(fd, TtyIoctl.TIOCMGET, bits);
      return bits[0] & ALL_LINES;
    },
    set: (which, high) => void ioctl(fd, high ? TtyIoctl.TIOCMBIS : TtyIoctl.TIOCMBIC, Int32Array.of(which)),
  };
  try {
    lines.read();
    return lines;
  } catch (error) {
    if (errorCode(error) === 'ENOTTY' || errorCode(error) === 'EINVAL') return undefined;
    throw error;
  }
}
