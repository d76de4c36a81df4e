import { attempt } from '../support/errors.ts';
import { ioctl } from './libc.ts';
import { TtyIoctl } from './tty-ioctls.ts';

/** The foreground process group of a pty's master or of the caller's controlling terminal; of others, nothing. */
export function foregroundGroup(fd: number): number | undefined {
  const group = new Int32Array(1);
  attempt(() => ioctl(fd, TtyIoctl.TIOCGPGRP, group));
  return group[0] || undefined;
}

export function setForegroundGroup(fd: number, group: number): void {
  ioctl(fd, TtyIoctl.TIOCSPGRP, Int32Array.of(group));
}
