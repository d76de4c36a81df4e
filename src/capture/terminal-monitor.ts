import { fstatSync, write } from 'node:fs';
import { now } from '../lifetime/clock.ts';
import type { Capture } from '../sources/kit/source.ts';
import { isTerminal } from '../support/builtins.ts';
import { printable } from '../support/printable.ts';
import { writeStderr } from '../support/stderr.ts';
import { isWindows } from '../support/windows.ts';
import type { CaptureSink } from './capture-sink.ts';
import type { Monitor } from './run.ts';
import type { Tally } from './tally.ts';

const STATUS_INTERVAL_MS = 500;
const ERASE_LINE = '\r\x1b[K';

function clock(seconds: number): string {
  const parts = [seconds / 3600, (seconds / 60) % 60, seconds % 60];
  return parts.map((part) => String(Math.floor(part)).padStart(2, '0')).join(':');
}

/** Messages, a status line and the final counts, on stderr. */
export class TerminalMonitor implements Monitor {
  private timer: NodeJS.Timeout | undefined;
  private isDrawing = false;

  constructor(private readonly settings: { readonly quiet: boolean; readonly usesStdout: boolean }) {}

  note(text: string): void {
    if (!this.settings.quiet) this.say(text);
  }

  warn(text: string): void {
    this.say(`warning: ${text}`);
  }

  tell(text: string): void {
    this.say(text);
  }

  started({ tally }: CaptureSink, capture: Capture): void {
    const { quiet, usesStdout } = this.settings;
    if (quiet || capture.ownsTerminal || !isTerminal(2)) return;
    // The frames, or what the reader of a pipe makes of them, would share the line with it.
    if (usesStdout && !fstatSync(1).isFile()) return;
    const began = now();
    this.timer = setInterval(() => {
      const megabytes = (tally.bytes / 1e6).toFixed(1);
      this.draw(`${clock((now() - began) / 1000)}  ${tally.summary}, ${megabytes} MB`);
    }, STATUS_INTERVAL_MS).unref();
  }

  ended(tally: Tally): void {
    if (this.timer) writeStderr(ERASE_LINE);
    clearInterval(this.timer);
    this.timer = undefined;
    if (!this.settings.quiet || tally.dropped > 0) this.say(tally.summary);
  }

  /** From the thread pool, so that a terminal stopped with ^S does not stop the device. */
  private draw(status: string): void {
    if (isWindows) writeStderr(ERASE_LINE + status);
    if (isWindows || this.isDrawing) return;
    this.isDrawing = true;
    write(2, ERASE_LINE + status, () => {
      this.isDrawing = false;
    });
  }

  private say(text: string): void {
    writeStderr(`${this.timer ? ERASE_LINE : ''}devcap: ${printable(text)}\n`);
  }
}
