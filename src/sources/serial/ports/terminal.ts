import { closeSync, constants, fstatSync, openSync, readFileSync } from 'node:fs';
import { major, minor, PTS_MAJOR } from '../../../linux/device-number.ts';
import { POLLERR, POLLHUP, pollEvents } from '../../../linux/fd-io.ts';
import { isLockedByAnother } from '../../../linux/file-lock.ts';
import { lineErrorsOf, type ModemLines, modemLinesOf } from '../../../linux/modem-lines.ts';
import { getTermios, setTermios } from '../../../linux/termios.ts';
import { CONTROL_FLAGS, INPUT_FLAGS, rawMode, type Termios } from '../../../linux/termios-flags.ts';
import { discardQueue, hasSentAll, setBreak, setExclusiveMode } from '../../../linux/tty-queues.ts';
import { type LineSettings, withSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { isTerminal } from '../../../support/builtins.ts';
import { attempt, errorCode, FaultError, reason } from '../../../support/errors.ts';
import { counted, printable } from '../../../support/printable.ts';
import { Channel } from '../line/channel.ts';
import { lineOf, SOFTWARE_FLOW, transparentTermios } from '../line/line-termios.ts';
import {
  discardedOutput,
  HANG_UP_POLL_MS,
  MODEM_POLL_MS,
  type Port,
  type PortControl,
  type PortEvents,
  portLost,
  shortfall,
  type Warner,
} from '../line/port.ts';
import { cannotOpenDevice, lockedPort, notAPort, warnOfOtherReaders } from './local.ts';

const GONE: ReadonlySet<string | undefined> = new Set(['EIO', 'ENXIO', 'ENODEV']);

function openTerminal(path: string): number {
  let fd: number;
  try {
    // Without O_NONBLOCK, opening waits for a carrier.
    fd = openSync(path, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
  } catch (error) {
    throw cannotOpenDevice(path, error);
  }
  if (isTerminal(fd)) return fd;
  closeSync(fd);
  throw notAPort(path);
}

/** The setting of an adapter that has one, as FTDI's do. */
function latencyTimer(fd: number): number | undefined {
  const { rdev } = fstatSync(fd);
  return attempt(() =>
    Number(readFileSync(`/sys/dev/char/${major(rdev)}:${minor(rdev)}/device/latency_timer`, 'utf8')),
  );
}

/** A serial port or a pty on Linux. It gets its old settings back when it is closed. */
export class TerminalPort implements Port {
  /** A pty forgets the data bits and the parity, so it has them as they were asked for. */
  line: LineSettings;
  modem: ModemLines | undefined;
  readonly isUart: boolean;
  readonly latencyMs: number | undefined;
  private readonly fd: number;
  private readonly saved: Termios;
  private readonly errorsBefore: ReadonlyMap<string, number>;
  private channel: Channel | undefined;
  private timer: NodeJS.Timeout | undefined;
  private lines: number | undefined;

  constructor(
    readonly path: string,
    settings: Partial<LineSettings>,
    private readonly reporter: Warner,
  ) {
    this.fd = openTerminal(path);
    try {
      if (isLockedByAnother(this.fd)) throw lockedPort(path);
      this.isUart = major(fstatSync(this.fd).rdev) !== PTS_MAJOR;
      this.latencyMs = latencyTimer(this.fd);
      this.saved = getTermios(this.fd);
      this.modem = modemLinesOf(this.fd);
      this.errorsBefore = new Map(lineErrorsOf(this.fd));
      this.line = this.apply(withSettings(lineOf(this.saved), settings));
      // This stops programs that take no lock. A pty would keep it after a devcap that was killed.
      if (this.isUart) setExclusiveMode(this.fd, true);
    } catch (error) {
      closeSync(this.fd);
      if (error instanceof FaultError) throw error;
      throw new FaultError(`cannot set up ${printable(path)}: ${reason(error)}; check that it supports these settings`);
    }
    warnOfOtherReaders(path, reporter);
  }

  start(events: PortEvents): Channel {
    const channel = new Channel(this.fd, { ...events, ended: (error) => events.failed(this.failure(error)) });
    const look = (): void => channel.guard(() => this.look(channel, events));
    this.channel = channel;
    this.timer = setInterval(look, this.modem && events.modemLines ? MODEM_POLL_MS : HANG_UP_POLL_MS);
    look();
    return channel;
  }

  setLine({ xonxoff = this.line.xonxoff, ...changes }: Partial<LineSettings>): Promise<LineSettings> {
    this.line = { ...this.line, xonxoff };
    // The earlier bytes may be waiting for the very flow control that is being turned off.
    this.channel?.guard(() => {
      const now = getTermios(this.fd);
      const iflag = (now.iflag & ~SOFTWARE_FLOW) | (xonxoff ?? 0);
      const cflag = changes.rtscts === false ? now.cflag & ~CONTROL_FLAGS.crtscts : now.cflag;
      if (iflag !== now.iflag || cflag !== now.cflag) setTermios(this.fd, { ...now, iflag, cflag });
    });
    return this.afterOutput(() => (this.line = this.apply(withSettings(this.line, changes))));
  }

  async control(name: PortControl): Promise<unknown> {
    // Not every adapter can send a break.
    if (name === 'break-on' || name === 'break-off')
      return this.afterOutput(() => attempt(() => setBreak(this.fd, name === 'break-on')));
    return this.channel?.guard(() => {
      this.channel?.readPending();
      if (name !== 'flush-output') discardQueue(this.fd, 'input');
      if (name === 'flush-input') return;
      // What a pty has taken has left, and discarding it would take it from the device.
      if (this.isUart) discardQueue(this.fd, 'output');
      this.channel?.discardBacklog();
    });
  }

  discardEarlierInput(): void {
    const { iflag, lflag } = this.saved;
    const raw = rawMode(this.saved);
    if (this.isUart || (iflag ^ raw.iflag) & ~INPUT_FLAGS.ignbrk || lflag !== raw.lflag) discardQueue(this.fd, 'input');
  }

  get errors(): string[] {
    return lineErrorsOf(this.fd)
      .map(([name, count]) => [name, count - (this.errorsBefore.get(name) ?? 0)] as const)
      .flatMap(([name, count]) => (count > 0 ? counted(count, name) : []));
  }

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
        this.reporter.warn(discardedOutput(this.path));
      }
      setTermios(this.fd, this.saved);
      if (this.isUart) setExclusiveMode(this.fd, false);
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

  private afterOutput<Result>(step: () => Result): Promise<Result> {
    return new Promise((resolve) =>
      this.channel?.enqueue(() => {
        if (!hasSentAll(this.fd)) return false;
        resolve(step());
        return true;
      }),
    );
  }

  /** Drivers take the nearest settings that they have, and report no error. */
  private apply(line: LineSettings): LineSettings {
    setTermios(this.fd, transparentTermios(this.saved, line));
    if (!this.isUart || line.baud === 0) return line;
    const actual = { ...line, ...lineOf(getTermios(this.fd)) };
    const lack = shortfall(line, actual);
    if (lack) this.reporter.warn(`${this.path} ${lack}`);
    return lack ? actual : line;
  }

  private failure(error: unknown): FaultError {
    const isGone = error === undefined || GONE.has(errorCode(error));
    return portLost(this.path, isGone ? 'was unplugged or hung up' : `failed: ${reason(error)}`, isGone);
  }
}
