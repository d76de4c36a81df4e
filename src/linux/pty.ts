import { constants, openSync } from 'node:fs';
import { ioctl } from './libc.ts';
import { TtyIoctl } from './tty-ioctls.ts';

export interface Pty {
  /** Non-blocking. The caller closes it. */
  readonly master: number;
  /** The slave's path, which nothing has opened yet. */
  readonly path: string;
}

export function openPty(): Pty {
  const master = openSync('/dev/ptmx', constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
  const value = new Uint32Array(1);
  ioctl(master, TtyIoctl.TIOCSPTLCK, value);
  ioctl(master, TtyIoctl.TIOCGPTN, value);
  return { master, path: `/dev/pts/${value[0]}` };
}

/** The status which says that a pty's input was discarded. */
export const TIOCPKT_FLUSHREAD = 1;

/** Each read of the master then starts with a status byte; see TIOCPKT in ioctl_tty(2). */
export function enterPacketMode(master: number): void {
  ioctl(master, TtyIoctl.TIOCPKT, Int32Array.of(1));
}
