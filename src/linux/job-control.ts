import { ioctl } from './libc.ts';

const TIOCGPGRP = 0x540f;
const TIOCSPGRP = 0x5410;

/** The foreground process group of a pty's master or of the caller's controlling terminal; of others, nothing. */
export function foregroundGroup(fd: number): number | undefined {
  const group = new Int32Array(1);
  try {
    ioctl(fd, TIOCGPGRP, group);
  } catch {}
  return group[0] || undefined;
}

export function setForegroundGroup(fd: number, group: number): void {
  ioctl(fd, TIOCSPGRP, Int32Array.of(group));
}
