// The two ends of a line: a port, with the device behind it, and whatever a program opens in its place.
import type { ModemLines } from '../../../linux/modem-lines.ts';
import type { ControlName } from '../../../protocols/devices/serial/frame.ts';
import { describeLine, type LineSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { FaultError } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import type { Reporter } from '../../kit/source.ts';

/** What Linux gives an adapter that has just been plugged in. */
export const USUAL_LINE: LineSettings = { baud: 9600, dataBits: 8, parity: 'none', stopBits: 1 };
/** No character has a time at this speed. */
export const UNKNOWN_LINE: LineSettings = { ...USUAL_LINE, baud: 0 };
/** Waiting for a change would need a thread, and many USB adapters cannot. */
export const MODEM_POLL_MS = 4;
export const HANG_UP_POLL_MS = 200;
/** A UART copes with a rate that is off by less than this. */
const RATE_TOLERANCE = 0.03;

export type Warner = Pick<Reporter, 'warn'>;

/** The port is not there, or no longer. It may come back. */
export class UnpluggedError extends FaultError {}

/** The bytes to and from one end. */
export interface Wire {
  /** The bytes that wait to be written. */
  readonly backlog: number;
  /** Set to have it wait a moment for more after each read, where it can. */
  isEager?: boolean;
  /** Keeps a copy of what cannot be written at once. */
  write(bytes: Uint8Array): void;
  setPaused(isPaused: boolean): void;
  /** Reads what is there now, without waiting for the event loop. */
  readPending?(): void;
}

interface WireEvents {
  /** The bytes are valid only during the call. */
  data(bytes: Buffer): void;
  /** The backlog has been written. */
  drained?(): void;
  failed(error: FaultError): void;
}

export interface PortEvents extends WireEvents {
  /** Called with the first state, and on each change. The bits are those of `MODEM_LINES`. */
  modemLines?(lines: number, changed: number): void;
}

export type PortControl = Extract<ControlName, `break-${string}` | `flush-${string}`>;

/** A serial port that passes every byte unchanged. Its promises never reject, and stay open if it fails. */
export interface Port {
  readonly path: string;
  /** The settings that are in effect. */
  readonly line: LineSettings;
  /** Absent where there are no modem lines. */
  readonly modem?: Pick<ModemLines, 'set'>;
  /** Whether received bytes come at the line's pace, and not all at once as from a pty. */
  readonly isUart: boolean;
  /** How long the adapter may hold received bytes back, where it says so. */
  readonly latencyMs?: number;
  /** What the driver has counted since the port was opened, such as "3 framing errors". */
  readonly errors?: readonly string[];
  /** Whether nothing is left to send, or can be. */
  readonly isIdle: boolean;
  start(events: PortEvents): Wire;
  /** Takes effect when all that was written before has left. It gives what the port then has, and warns if that differs. */
  setLine(changes: Partial<LineSettings>): Promise<LineSettings>;
  /** A break waits for earlier bytes too. */
  control(name: PortControl): Promise<unknown>;
  /** Tells an emulated device that a program has come or gone. */
  program?(event: 'open' | 'close'): void;
  /** Drops what came under the settings from before, where opening the port has not. */
  discardEarlierInput?(): void;
  close(): void;
}

export interface ProgramEvents extends Required<WireEvents> {
  /** The first program opened its end. */
  opened(): void;
  /** The last one closed it. */
  closed(): void;
  /** Gives the settings once they are in effect. With no changes, it only asks for them. */
  settings(changes: Partial<LineSettings>): Promise<LineSettings>;
  /** The program sets DTR or RTS. */
  outputs(lines: number, isHigh: boolean): void;
  control(name: PortControl): Promise<unknown>;
}

export interface InputWatch {
  /** Whether the program has read anything since this was last asked. */
  hasRead(): boolean;
}

/** What a program uses in place of the port: a pty, a second port, or a TCP port. */
export interface ProgramEnd {
  readonly path: string;
  /** Whether the program has got all that it was sent. */
  readonly isIdle: boolean;
  start(events: ProgramEvents): Wire;
  isOpen(): boolean;
  /** From now on, tells when the program discards its input. */
  watchInput?(discarded: () => void): InputWatch;
  /** Tells the program of the device's modem lines. */
  showLines?(lines: number, changed: number): void;
  close(): void;
}

/** "9600 8N1 RTS/CTS". */
export function describeSettings(line: LineSettings): string {
  return `${describeLine(line)}${line.rtscts ? ' RTS/CTS' : ''}${line.xonxoff ? ' XON/XOFF' : ''}`;
}

/** How `actual` falls short of `asked`, if it does, as words that follow the port's name. */
export function shortfall(asked: LineSettings, actual: LineSettings): string | undefined {
  const isNear = asked.baud === 0 || Math.abs(actual.baud / asked.baud - 1) < RATE_TOLERANCE;
  if (isNear && describeSettings({ ...actual, baud: asked.baud }) === describeSettings(asked)) return undefined;
  return `cannot do ${describeSettings(asked)}, and runs at ${describeSettings(actual)}`;
}

export function portLost(path: string, what: string, isGone = true): FaultError {
  return new (isGone ? UnpluggedError : FaultError)(
    `${printable(path)} ${what}; the trace is whole up to here, so reconnect it and start again`,
  );
}

export const discardedOutput = (path: string): string =>
  `${path} had not sent the last of the recorded bytes, which are discarded`;
