// Device numbers as stat(2) and /proc give them, and the terminals among them (the kernel's devices.txt).

export const TTY_MAJOR = 4;
export const VCS_MAJOR = 7;
export const MISC_MAJOR = 10;
export const PTS_MAJOR = 136;
/** /dev/tty, which is each process's own controlling terminal. */
export const CONTROLLING_TERMINAL = 0x500;
/** /dev/fuse. */
export const DEV_FUSE = 0xae5;
/** Minors of `TTY_MAJOR` from here on are serial ports. */
export const CONSOLE_MINORS = 64;

export function major(device: number): number {
  return (device >>> 8) & 0xfff;
}

export function minor(device: number): number {
  return (device & 0xff) | ((device >>> 12) & 0xfff00);
}

export function deviceNumber(high: number, low: number): number {
  return ((high << 8) | (low & 0xff) | ((low & ~0xff) << 12)) >>> 0;
}
