// How a real driver reaches the emulated mouse.
import { MODEM_LINES } from '../../../linux/modem-lines.ts';
import type { LineSettings } from '../../../protocols/devices/serial/line-settings.ts';
import type { LineEventName } from '../../../protocols/devices/sermouse/frame.ts';
import type { Reporter } from '../../kit/source.ts';
import type { Link } from '../line/link.ts';
import type { Port, Wire } from '../line/port.ts';

/** Drivers step through the speeds 100 ms apart, and are at the wrong one on purpose meanwhile. */
const MISMATCH_MS = 350;

export interface DriverEvents {
  /** `event` says what turned the mouse on or off. */
  power(isOn: boolean, event?: LineEventName): void;
  hostSpeed(baud: number): void;
  data(bytes: Buffer): void;
  drained(): void;
  failed(error: Error): void;
}

export type LineWriter = Pick<Wire, 'write' | 'backlog'>;

export interface Driver {
  /** Whether all that the mouse sent has reached the driver. */
  readonly isIdle: boolean;
  start(events: DriverEvents): LineWriter;
  /** The mouse has changed its speed. */
  setLine(line: LineSettings): void;
  close(): void;
}

/** A pty has no RTS, so the mouse has power while the link is open and its speed is not 0, which means hang up. */
export class LinkDriver implements Driver {
  private hostBaud: number;
  private mouseBaud: number;
  private mismatchTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly link: Link,
    line: LineSettings,
    private readonly reporter: Reporter,
  ) {
    this.hostBaud = line.baud;
    this.mouseBaud = line.baud;
  }

  get isIdle(): boolean {
    return this.link.isIdle;
  }

  start(events: DriverEvents): Wire {
    this.reporter.note(`the mouse is at ${this.link.path}, and starts when a driver opens it`);
    return this.link.start({
      ...events,
      opened: () => {
        events.power(true, 'open');
        this.compareSpeeds();
      },
      closed: () => {
        clearTimeout(this.mismatchTimer);
        events.power(false, 'close');
      },
      settings: ({ baud }) => {
        const before = this.hostBaud;
        if (baud === before) return;
        this.hostBaud = baud;
        events.hostSpeed(baud);
        if (baud === 0 || before === 0) events.power(baud !== 0);
        this.compareSpeeds();
      },
    });
  }

  setLine({ baud }: LineSettings): void {
    this.mouseBaud = baud;
    this.compareSpeeds();
  }

  close(): void {
    clearTimeout(this.mismatchTimer);
    this.link.close();
  }

  private compareSpeeds(): void {
    const { hostBaud, mouseBaud } = this;
    clearTimeout(this.mismatchTimer);
    if (hostBaud === mouseBaud || hostBaud === 0) return;
    const speeds = `the host is at ${hostBaud} bit/s and the mouse at ${mouseBaud}`;
    const warning = `${speeds}, which a real line would garble; change the driver's speed, or give --baud ${hostBaud}`;
    this.mismatchTimer = setTimeout(() => this.reporter.warn(warning), MISMATCH_MS);
  }
}

/** Through a null-modem cable the host's RTS arrives as CTS. */
export class PortDriver implements Driver {
  private hasWarned = false;

  constructor(
    private readonly port: Port,
    private readonly reporter: Reporter,
  ) {}

  get isIdle(): boolean {
    return this.port.isIdle;
  }

  start(events: DriverEvents): Wire {
    // On a cable of three wires CTS never rises, so the mouse starts without waiting for it.
    events.power(true);
    return this.port.start({
      ...events,
      data: (bytes) => {
        this.suspectSpeed(bytes);
        events.data(bytes);
      },
      modemLines: (lines, changed) => {
        const isHigh = (lines & MODEM_LINES.cts) !== 0;
        if (changed & MODEM_LINES.cts) events.power(isHigh, isHigh ? 'rts-high' : 'rts-low');
      },
    });
  }

  setLine(line: LineSettings): void {
    void this.port.setLine(line);
  }

  close(): void {
    this.port.close();
  }

  /** A wire does not tell the host's speed. But commands are text, and at another speed they arrive as anything else. */
  private suspectSpeed(bytes: Buffer): void {
    if (this.hasWarned || bytes.every((byte) => byte >= 0x20 && byte < 0x7f)) return;
    this.hasWarned = true;
    const { baud } = this.port.line;
    this.reporter.warn(`the host's bytes look garbled, so its speed may differ from ${baud} bit/s; check --baud`);
  }
}
