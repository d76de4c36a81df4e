import { MODEM_LINES } from '../../../linux/modem-lines.ts';
import { statOf } from '../../../linux/system-files.ts';
import { attempt } from '../../../support/errors.ts';
import { isDeadLink, LINK_MARK } from '../line/link.ts';
import type { Port, ProgramEnd, ProgramEvents, Wire } from '../line/port.ts';
import { isPortName } from '../line/port-names.ts';

/** A null modem brings each side's outputs to the other's inputs. */
const CROSSED = [
  [MODEM_LINES.cts, MODEM_LINES.rts],
  [MODEM_LINES.dsr, MODEM_LINES.dtr],
] as const;

/** Whether `--link` names a port that is there. The link of another devcap, running or killed, is none. */
export function isSecondPort(path: string): boolean {
  if (isPortName(path)) return true;
  const stats = statOf(path);
  return stats?.isCharacterDevice() === true && !(stats.mode & LINK_MARK) && !isDeadLink(path);
}

/** A second port, with the program behind a null modem. It cannot tell the program's settings, nor when it is there. */
export class PortLink implements ProgramEnd {
  readonly path: string;

  constructor(private readonly port: Port) {
    this.path = port.path;
  }

  get isIdle(): boolean {
    return this.port.isIdle;
  }

  start(events: ProgramEvents): Wire {
    return this.port.start({ ...events, modemLines: (lines, changed) => this.cross(lines, changed, events.outputs) });
  }

  isOpen(): boolean {
    return true;
  }

  showLines(lines: number, changed: number): void {
    attempt(() => this.cross(lines, changed, (output, isHigh) => this.port.modem?.set(output, isHigh)));
  }

  close(): void {
    this.port.close();
  }

  /** Only changes pass, since a line that is not wired stays low. Under flow control, RTS is the driver's. */
  private cross(lines: number, changed: number, set: ProgramEvents['outputs']): void {
    for (const [input, output] of CROSSED.slice(this.port.line.rtscts ? 1 : 0))
      if (changed & input) set(output, (lines & input) !== 0);
  }
}
