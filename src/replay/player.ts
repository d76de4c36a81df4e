import { setTimeout as sleep } from 'node:timers/promises';
import type { Output } from '../capfile/output.ts';
import type { WindowSize } from '../linux/termios-flags.ts';
import { warn } from '../support/stderr.ts';
import { SafeOutput } from './safe-output.ts';
import type { Opening, Viewer } from './viewer.ts';

/** Shorter waits add up until they are worth a timer. */
const SHORTEST_WAIT_MS = 2;
const LONGEST_SLEEP_MS = 60_000;
/** The viewer's own line discipline would turn a bare LF into CR LF, but it leaves IND alone. */
const BARE_LINE_FEED = /(?<!\r)\n/g;
const IND = '\x1bD';

/** Shows a replay on the user's terminal, in time. */
export class Player implements Viewer {
  private readonly safe = new SafeOutput();
  private readonly started = performance.now();
  private largest: WindowSize;
  private endsLine = true;

  /** `window` is the size of the user's terminal, if the output is one. */
  constructor(
    { size }: Opening,
    private readonly out: Output,
    private readonly window: WindowSize | undefined,
    private readonly stop: AbortSignal,
  ) {
    this.largest = size;
  }

  output(text: string, time: number): Promise<void> | undefined {
    if (this.msUntil(time) >= SHORTEST_WAIT_MS || this.out.congested)
      return this.reach(time).then(() => this.show(text));
    this.show(text);
    return undefined;
  }

  resize({ rows, cols }: WindowSize): void {
    this.largest = { rows: Math.max(rows, this.largest.rows), cols: Math.max(cols, this.largest.cols) };
  }

  async close(): Promise<void> {
    const { window, largest } = this;
    this.out.writeText(this.safe.restore() + (window && !this.endsLine ? '\r\n' : ''));
    await this.out.close();
    if (window?.rows && (window.rows < largest.rows || window.cols < largest.cols)) {
      warn(`the trace needs a window of ${largest.cols}x${largest.rows}; enlarge this one, or use --screen`);
    }
  }

  private msUntil(time: number): number {
    return this.started + 1000 * time - performance.now();
  }

  private async reach(time: number): Promise<void> {
    this.out.flush();
    await this.out.drained();
    while (this.msUntil(time) > 0 && !this.stop.aborted) {
      await sleep(Math.min(this.msUntil(time), LONGEST_SLEEP_MS), undefined, { signal: this.stop }).catch(() => {});
    }
  }

  private show(text: string): void {
    const safe = this.stop.aborted ? '' : this.safe.filter(text);
    if (safe === '') return;
    this.endsLine = safe.endsWith('\n');
    this.out.writeText(this.window ? safe.replace(BARE_LINE_FEED, IND) : safe);
  }
}
