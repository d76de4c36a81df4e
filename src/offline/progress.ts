import { now } from '../lifetime/clock.ts';
import { isTerminal } from '../support/builtins.ts';
import { lazy } from '../support/lazy.ts';
import { writeStderr } from '../support/stderr.ts';

const STDERR = 2;
const QUIET_MS = 1000;
const REDRAW_MS = 200;
/** A pipe that has brought fewer frames than this is a live capture, whose own program reports on it. */
const BULK_FRAMES = 100_000;
const ERASE_LINE = '\r\x1b[K';

/** A line on stderr that shows how far a long run has come, if stderr is a terminal. */
export class Progress {
  /** Asked only when a line is due, since it loads Node's streams. */
  private readonly isEnabled = lazy(() => isTerminal(STDERR) && process.env.TERM !== 'dumb');
  private dueAt = now() + QUIET_MS;
  private visible = false;

  /** `totalBytes` is unknown for a pipe. */
  constructor(private readonly totalBytes: number | undefined) {}

  update(frames: number, bytes: number): void {
    if (now() < this.dueAt || !this.isEnabled() || (!this.totalBytes && frames < BULK_FRAMES)) return;
    const share = this.totalBytes ? `${Math.min(100, Math.floor((100 * bytes) / this.totalBytes))}%, ` : '';
    writeStderr(`${ERASE_LINE}devcap: ${share}${frames.toLocaleString('en-US')} frames read`);
    this.visible = true;
    this.dueAt = now() + REDRAW_MS;
  }

  /** Gives the terminal up, until it has been quiet for a while. */
  hide(): void {
    if (this.visible) writeStderr(ERASE_LINE);
    this.visible = false;
    this.dueAt = now() + QUIET_MS;
  }
}
