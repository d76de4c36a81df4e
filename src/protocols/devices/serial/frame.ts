// The layout of serial frames, which docs/reference/frames/serial.md describes.
import { injectedMark } from '../envelope.ts';

export const PROTOCOL_COLUMN = 'Serial';

export const SerialFrameType = {
  data: 1,
  settings: 2,
  modem: 3,
  open: 4,
  close: 5,
  overflow: 6,
  unplug: 7,
  replug: 8,
  break: 9,
  drain: 10,
  flush: 11,
  flow: 12,
} as const;
/** `tx` is from the program to the device. */
export const SerialDirection = { tx: 0, rx: 1 } as const;

/** What ended a data frame. */
export const Boundary = {
  read: 1,
  gap: 2,
  turn: 3,
  delimiter: 4,
  length: 5,
  limit: 6,
  flush: 7,
  crc: 8,
  stray: 9,
} as const;

export const SerialFlag = { rtscts: 1, hasModemLines: 2, xonxoff: 4, masked: 8, injected: 16 } as const;
/** The bits of `faults`, which an injected frame has, in the order in which summaries name them. */
export const FAULT_BITS = { delay: 1, flip: 2, drop: 4, unplug: 8 } as const;

/** The bits of `lines` and `changed`, in the order in which summaries name them. */
export const LINE_BITS = { dtr: 1, rts: 2, cts: 4, dsr: 8, dcd: 16, ri: 32 } as const;
/** Those that the program drives. */
export const OUTPUT_LINES = LINE_BITS.dtr | LINE_BITS.rts;

/** From the start of the common header. */
export const OFFSETS = {
  dir: 4,
  boundary: 5,
  control: 5,
  lines: 6,
  changed: 7,
  baud: 8,
  dataBits: 12,
  parity: 13,
  stopBits: 14,
  flags: 15,
  duration: 16,
  lost: 20,
  faults: 20,
} as const;
/** A data frame that completes a line has the part for lines after these. */
export const HEADER_BYTES = 28;

export type SerialFrameName = keyof typeof SerialFrameType;
export type DirectionName = keyof typeof SerialDirection;
export type BoundaryName = keyof typeof Boundary;

export const FIXED_SUMMARIES = {
  open: 'Program opened the link',
  close: 'Program closed the link',
  unplug: 'Port unplugged',
  replug: 'Port plugged in',
} as const;

/** What a traced program can ask of a port, each with its frame's type and summary. Their numbers count from 1. */
export const CONTROLS = {
  open: ['open', 'Program opened the port'],
  close: ['close', 'Program closed the port'],
  break: ['break', 'Break'],
  'break-on': ['break', 'Break begins'],
  'break-off': ['break', 'Break ends'],
  drain: ['drain', 'Output drained'],
  'flush-input': ['flush', 'Input discarded'],
  'flush-output': ['flush', 'Output discarded'],
  'flush-both': ['flush', 'Input and output discarded'],
  suspend: ['flow', 'Output suspended'],
  resume: ['flow', 'Output resumed'],
  'send-xoff': ['flow', 'XOFF sent'],
  'send-xon': ['flow', 'XON sent'],
} as const satisfies Record<string, readonly [type: SerialFrameName, summary: string]>;
export type ControlName = keyof typeof CONTROLS;
export const CONTROL_NAMES = Object.keys(CONTROLS) as ControlName[];

/** "[Injected delay, flip] ". */
export function faultMark(faults: number): string {
  const names = Object.entries(FAULT_BITS).flatMap(([name, bit]) => (faults & bit ? name : []));
  return injectedMark(names.join(', '));
}

/** "Modem lines: DTR RTS; CTS fell". */
export function summariseModemLines(lines: number, changed: number): string {
  const named = (mask: number): [string, number][] =>
    Object.entries(LINE_BITS)
      .filter(([, bit]) => mask & bit)
      .map(([name, bit]) => [name.toUpperCase(), bit]);
  const high = named(lines).map(([name]) => name);
  const changes = named(changed).map(([name, bit]) => `; ${name} ${lines & bit ? 'rose' : 'fell'}`);
  return `Modem lines: ${high.join(' ') || 'all low'}${changes.join('')}`;
}
