import { closeSync, constants, fstatSync, openSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { major, minor, PTS_MAJOR } from '../../../linux/device-number.ts';
import { POLLERR, POLLHUP, pollEvents } from '../../../linux/fd-io.ts';
import { isLockedByAnother } from '../../../linux/file-lock.ts';
import { lineErrorsOf, type ModemLines, modemLinesOf } from '../../../linux/modem-lines.ts';
import { allProcesses, descriptorPath, descriptorsOf } from '../../../linux/processes.ts';
import { getTermios, setTermios } from '../../../linux/termios.ts';
import { INPUT_FLAGS, rawMode, type Termios } from '../../../linux/termios-flags.ts';
import { discardQueue, hasSentAll, setExclusiveMode } from '../../../linux/tty-queues.ts';
import { describeLine, type LineSettings, withSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { isTerminal } from '../../../support/builtins.ts';
import { attempt, errorCode, FaultError, reason } from '../../../support/errors.ts';
import { counted, printable } from '../../../support/printable.ts';
import type { Reporter } from '../../kit/source.ts';
import { Channel } from './channel.ts';
import { lineOf, SOFTWARE_FLOW, transparentTermios } from './line-termios.ts';

/** TIOCMIWAIT would need a thread, and many USB adapters lack it. */
const MODEM_POLL_MS = 4;
const HANG_UP_POLL_MS = 200;
/** A UART copes with a rate that is off by less than this. */
const RATE_TOLERANCE = 0.03;
const GONE: ReadonlySet<string | undefined> = new Set(['EIO', 'ENXIO', 'ENODEV']);

const REMEDIES: Readonly<Record<string, string>> = {
  EACCES: 'join the group that owns it (usually dialout), or use sudo',
  EBUSY: 'close the program that has locked it',
};

export class UnpluggedError extends FaultError {}

export interface PortEvents {
  /** The bytes are valid only during the call. */
  data(bytes: Buffer): void;
  drained?(): void;
  /** Called with the first state, and on each change. */
  modemLines?(lines: number, changed: number): void;
  failed(error: FaultError): void;
}

export function cannotOpenDevice(path: string, error: unknown): FaultError {
  const remedy = REMEDIES[errorCode(error) ?? ''] ?? 'check the path; devcap list shows the serial ports';
  return new FaultError(`cannot open ${printable(path)}: ${reason(error)}; ${remedy}`);
}

function openTerminal(path: string): number {
  let fd: number | undefined;
  try {
    // Without O_NONBLOCK, opening waits for a carrier.
    if (statSync(path).isCharacterDevice())
      fd = openSync(path, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
  } catch (error) {
    throw cannotOpenDevice(path, error);
  }
  if (fd !== undefined && isTerminal(fd)) return fd;
  if (fd !== undefined) closeSync(fd);
  throw new FaultError(`${printable(path)} is not a serial port or a pty; devcap list shows the serial ports`);
}

/** The other processes that have a device open, as "name (pid 12)". Only root sees those of other users. */
function otherHolders(path: string): string[] {
  const device = attempt(() => realpathSync(path));
  return allProcesses()
    .filter(({ pid }) => pid !== process.pid && descriptorsOf(pid).some((fd) => descriptorPath(pid, fd) === device))
    .map(({ pid, name }) => `${name} (pid ${pid})`);
}

/** The setting of an adapter that has one, as FTDI's do. */
function latencyTimer(fd: number): number | undefined {
  const { rdev } = fstatSync(fd);
  return attempt(() =>
    Number(readFileSync(`/sys/dev/char/${major(rdev)}:${minor(rdev)}/device/latency_timer`, 'utf8')),
  );
}

/** A serial port or a pty that passes every byte unchanged until it is closed, and then has its old settings. */
export class Port {
  /** As they were asked for. A pty forgets the data bits and the parity. */
  line: LineSettings;
  modem: ModemLines | undefined;
  readonly isPty: boolean;
  /** How long the adapter may hold received bytes back, where it says so. */
  readonly latencyMs: number | undefined;
  private readonly fd: number;
  private readonly saved: Termios;
  private readonly errorsBefore: ReadonlyMap<string, number>;
  private channel: Channel | undefined;
  private timer: NodeJS.Timeout | undefined;
  private lines: number | undefined;

  /** What `settings` leaves undefined stays as the port has it. */
  constructor(
    readonly path: string,
    settings: Partial<LineSettings>,
    private readonly reporter: Reporter,
  ) {
    this.fd = openTerminal(path);
    try {
      if (isLockedByAnother(this.fd)) {
        throw new FaultError(
          `${printable(path)} is locked by ${otherHolders(path).join(', ') || 'another program'}; close that first`,
        );
      }
      this.isPty = major(fstatSync(this.fd).rdev) === PTS_MAJOR;
      this.latencyMs = latencyTimer(this.fd);
      this.saved = getTermios(this.fd);
      this.modem = modemLinesOf(this.fd);
      this.errorsBefore = new Map(lineErrorsOf(this.fd));
      this.line = withSettings(lineOf(this.saved), settings);
      this.apply(this.line);
      // This stops programs that take no lock. A pty would keep it after a devcap that was killed.
      if (!this.isPty) setExclusiveMode(this.fd, true);
    } catch (error) {
      closeSync(this.fd);
      if (error instanceof FaultError) throw error;
      throw new FaultError(`cannot set up ${printable(path)}: ${reason(error)}; check that it supports these settings`);
    }
    const holders = otherHolders(path).join(', ');
    if (holders) reporter.warn(`${path} is also open in ${holders}; two readers steal each other's bytes`);
  }

  start(events: PortEvents): Channel {
    const channel = new Channel(this.fd, { ...events, ended: (error) => events.failed(this.failure(error)) });
    const look = (): void => channel.guard(() => this.look(channel, events));
    this.channel = channel;
    this.timer = setInterval(look, this.modem && events.modemLines ? MODEM_POLL_MS : HANG_UP_POLL_MS);
    look();
    return channel;
  }

  /** Takes effect when all that was written before has left at the old settings. */
  setLine(line: LineSettings): void {
    this.line = line;
    // The earlier bytes may be waiting for the very flow control that is being turned off.
    this.channel?.guard(() => {
      const now = getTermios(this.fd);
      const iflag = (now.iflag & ~SOFTWARE_FLOW) | (line.xonxoff ?? 0);
      if (iflag !== now.iflag) setTermios(this.fd, { ...now, iflag });
    });
    this.channel?.enqueue(() => {
      if (!hasSentAll(this.fd)) return false;
      this.apply({ ...line, xonxoff: this.line.xonxoff });
      return true;
    });
  }

  /** Drops what came under the settings from before, which may have changed it. */
  discardEarlierInput(): void {
    const { iflag, lflag } = this.saved;
    const raw = rawMode(this.saved);
    if (!this.isPty || (iflag ^ raw.iflag) & ~INPUT_FLAGS.ignbrk || lflag !== raw.lflag) discardQueue(this.fd, 'input');
  }

  /** What the driver has counted since the port was opened, such as "3 framing errors". */
  get errors(): string[] {
    return lineErrorsOf(this.fd)
      .map(([name, count]) => [name, count - (this.errorsBefore.get(name) ?? 0)] as const)
      .flatMap(([name, count]) => (count > 0 ? counted(count, name) : []));
  }

  /** Whether nothing is left to send, or can be. */
  get isIdle(): boolean {
    return attempt(() => hasSentAll(this.fd) && this.channel?.backlog === 0) ?? true;
  }

  close(): void {
    clearInterval(this.timer);
    this.channel?.close();
    // An unplugged port refuses all this. Closing one that flow control has stopped would block for 30 s.
    attempt(() => {
      if (!hasSentAll(this.fd) || this.channel?.backlog) {
        discardQueue(this.fd, 'output');
        this.reporter.warn(`${this.path} had not sent the last of the recorded bytes, which are discarded`);
      }
      setTermios(this.fd, this.saved);
      if (!this.isPty) setExclusiveMode(this.fd, false);
    });
    closeSync(this.fd);
  }

  private look(channel: Channel, events: PortEvents): void {
    // A channel that is paused would not notice.
    if (pollEvents(this.fd, 0) & (POLLHUP | POLLERR)) {
      channel.readPending();
      channel.end();
      return;
    }
    const [before, lines] = [this.lines, this.modem?.read()];
    this.lines = lines;
    if (lines !== undefined && lines !== before) events.modemLines?.(lines, lines ^ (before ?? lines));
  }

  /** Drivers take the nearest settings that they have, and report no error. */
  private apply(line: LineSettings): void {
    setTermios(this.fd, transparentTermios(this.saved, line));
    if (this.isPty || line.baud === 0) return;
    const actual = lineOf(getTermios(this.fd));
    const isNear = Math.abs(actual.baud / line.baud - 1) < RATE_TOLERANCE;
    if (isNear && describeLine({ ...actual, baud: line.baud }) === describeLine(line)) return;
    this.reporter.warn(`${this.path} cannot do ${describeLine(line)}, and runs at ${describeLine(actual)}`);
  }

  private failure(error: unknown): FaultError {
    const isGone = error === undefined || GONE.has(errorCode(error));
    const what = isGone ? 'was unplugged or hung up' : `failed: ${reason(error)}`;
    return new (isGone ? UnpluggedError : FaultError)(
      `${printable(this.path)} ${what}; the trace is whole up to here, so reconnect it and start again`,
    );
  }
}
