import { constants, openSync } from 'node:fs';
import { attempt } from '../support/errors.ts';
import { ioctl } from './libc.ts';
import { askDescriptor } from './system-files.ts';
import { CBAUD, NCCS, speedCode, type Termios, type WindowSize } from './termios-flags.ts';
import { TtyIoctl } from './tty-ioctls.ts';

/** struct termios2 carries speeds as numbers, so any bit rate can be set. */
const TERMIOS2_WORDS = 11;
const CC_OFFSET = 17;
const CIBAUD = CBAUD << 16;

/** A link asks before each read, and a new array for a native call costs more than the call. */
const given = new Uint32Array(TERMIOS2_WORDS);
const givenCharacters = new Uint8Array(given.buffer, CC_OFFSET, NCCS);

export function getTermios(fd: number): Termios {
  ioctl(fd, TtyIoctl.TCGETS2, given);
  const cc = givenCharacters.slice();
  return {
    iflag: given[0],
    oflag: given[1],
    cflag: given[2],
    lflag: given[3],
    cc,
    ispeed: given[9],
    ospeed: given[10],
  };
}

export function setTermios(fd: number, { iflag, oflag, cflag, lflag, cc, ispeed, ospeed }: Termios): void {
  const speeds = speedCode(ospeed) | (ispeed === ospeed ? 0 : speedCode(ispeed) << 16);
  const words = new Uint32Array(TERMIOS2_WORDS);
  words.set([iflag, oflag, (cflag & ~(CBAUD | CIBAUD)) | speeds, lflag]);
  words.set([ispeed, ospeed], 9);
  new Uint8Array(words.buffer).set(cc, CC_OFFSET);
  ioctl(fd, TtyIoctl.TCSETS2, words);
}

export function getWindowSize(fd: number): WindowSize {
  const size = new Uint16Array(4);
  ioctl(fd, TtyIoctl.TIOCGWINSZ, size);
  return { rows: size[0], cols: size[1] };
}

/** The window's width and height in pixels, or zeros. */
export function getWindowPixels(fd: number): Uint16Array {
  const size = new Uint16Array(4);
  ioctl(fd, TtyIoctl.TIOCGWINSZ, size);
  return size.subarray(2);
}

export function setWindowSize(fd: number, { rows, cols }: WindowSize, pixels: Iterable<number> = [0, 0]): void {
  ioctl(fd, TtyIoctl.TIOCSWINSZ, Uint16Array.of(rows, cols, ...pixels));
}

/** Opens a terminal for just one question. It gives nothing if this user may not, or the question fails. */
export function askTerminalAt<Answer>(path: string, ask: (fd: number) => Answer): Answer | undefined {
  return askDescriptor(() => openSync(path, constants.O_WRONLY | constants.O_NOCTTY | constants.O_NONBLOCK), ask);
}

/** The foreground process group of a pty's master or of the caller's controlling terminal; of others, nothing. */
export function foregroundGroup(fd: number): number | undefined {
  const group = new Int32Array(1);
  attempt(() => ioctl(fd, TtyIoctl.TIOCGPGRP, group));
  return group[0] || undefined;
}

export function setForegroundGroup(fd: number, group: number): void {
  ioctl(fd, TtyIoctl.TIOCSPGRP, Int32Array.of(group));
}
