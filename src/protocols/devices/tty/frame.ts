// The layout of tty frames, which docs/reference/frames/tty.md describes. Offsets count from the common header.

export const TtyType = {
  data: 1,
  termios: 2,
  resize: 3,
  signal: 4,
  flow: 5,
  close: 6,
  overflow: 7,
  detach: 8,
} as const;

export const TtyDirection = { none: 0, input: 1, output: 2 } as const;

export const TtyFlag = {
  /** The data was typed at a password prompt, and has been replaced. */
  masked: 0x01,
  /** Nothing continues this input, so an ESC at its end is a key. */
  settled: 0x02,
  /** The terminal is a Linux console. */
  linux: 0x04,
  /** The bytes are as a program read or wrote them: input after the line discipline, and output before it. */
  programSide: 0x08,
} as const;

/** Packet mode's status bits, TIOCPKT_* in ioctl_tty(2). */
export const Flow = {
  flushread: 0x01,
  flushwrite: 0x02,
  stop: 0x04,
  start: 0x08,
  nostop: 0x10,
  dostop: 0x20,
  ioctl: 0x40,
} as const;

/** How the terminal's command ended. */
export const Ending = { unknown: 0, exited: 1, killed: 2 } as const;

export const Offset = {
  dir: 4,
  flags: 5,
  /** The length of the header's last part: a data frame's carried bytes, a resize's TERM, or a detach's reason. */
  extraLength: 6,
  pid: 8,
  /** Where each type's own part begins. */
  body: 12,
  // termios
  modes: 12,
  previousModes: 28,
  ispeed: 44,
  ospeed: 48,
  cc: 52,
  // resize
  rows: 12,
  cols: 14,
  // signal, flow, overflow
  value: 12,
  // close
  ending: 12,
  status: 13,
} as const;

/** The length of each type's own part. */
export const BODY_BYTES: Readonly<Record<number, number>> = {
  [TtyType.data]: 0,
  [TtyType.termios]: 60,
  [TtyType.resize]: 4,
  [TtyType.signal]: 1,
  [TtyType.flow]: 1,
  [TtyType.close]: 2,
  [TtyType.overflow]: 4,
  [TtyType.detach]: 0,
};

/** The flag words of a termios, in the order in which a frame holds them. */
export const MODE_WORDS = ['iflag', 'oflag', 'cflag', 'lflag'] as const;
