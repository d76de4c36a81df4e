import { now } from '../lifetime/clock.ts';
import type { WindowSize } from '../linux/termios-flags.ts';
import type { Output } from '../output/output.ts';
import { localeCharset, singleByteEncoder } from '../support/charset.ts';
import { warn } from '../support/stderr.ts';
import { SafeOutput } from './safe-output.ts';
import type { Opening, Viewer } from './viewer.ts';

/** Shorter waits add up until they are worth a timer. */
const SHORTEST_WAIT_MS = 2;
const LONGEST_SLEEP_MS = 60_000;
/** How much is kept to seek back in, counting each piece as a few characters more. */
const HISTORY = { characters: 1 << 25, piece: 32 } as const;
/** The viewer's own line discipline would turn a bare LF into CR LF, but it leaves IND alone. */
const BARE_LINE_FEED = /(?<!\r)\n/g;
const IND = '\x1bD';
const RESET = '\x1bc';

/** Shows a replay on the user's terminal, in time. Times are in milliseconds from its start. */
export class Player implements Viewer {
  private readonly safe = new SafeOutput();
  private readonly encode = singleByteEncoder(localeCharset(process.env));
  private readonly pieces: { readonly text: string; readonly time: number }[] = [];
  private keptCharacters = 0;
  /** The first piece that has not been shown. */
  private next = 0;
  private started = now();
  private pausedAt: number | undefined;
  /** All up to this time is shown at once, paused or not. */
  private soughtTime = -1;
  private steps = 0;
  private showing: Promise<void> | undefined;
  private wake = (): void => {};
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
    stop.addEventListener('abort', () => this.wake());
  }

  output(text: string, seconds: number): Promise<void> | undefined {
    this.pieces.push({ text, time: 1000 * seconds });
    this.keptCharacters += text.length + HISTORY.piece;
    if (this.keptCharacters > (this.window ? HISTORY.characters : 0)) this.forget();
    return this.showDue() ? undefined : this.showInTime();
  }

  resize({ rows, cols }: WindowSize): void {
    this.largest = { rows: Math.max(rows, this.largest.rows), cols: Math.max(cols, this.largest.cols) };
  }

  togglePause(): void {
    const { position } = this;
    this.pausedAt = this.pausedAt === undefined ? position : undefined;
    this.soughtTime = -1;
    this.steps = 0;
    this.moveTo(position);
  }

  /** Pauses, and shows one more piece. */
  step(): void {
    if (this.pausedAt === undefined) this.togglePause();
    this.steps++;
    this.moveTo(this.position);
  }

  seek(seconds: number): void {
    this.soughtTime = Math.max(0, this.position + 1000 * seconds);
    // A screen cannot be undrawn, so it is drawn again from the start.
    if (seconds <= 0) {
      this.show(RESET);
      this.next = 0;
    }
    this.moveTo(this.soughtTime);
  }

  /** Leaves the terminal fit for a shell. */
  restore(): void {
    this.out.writeText(this.safe.restore() + (this.window && !this.endsLine ? '\r\n' : ''));
    this.out.flush();
  }

  async close(): Promise<void> {
    const { window, largest } = this;
    await this.showing;
    this.restore();
    await this.out.close();
    if (window?.rows && (window.rows < largest.rows || window.cols < largest.cols)) {
      warn(`the trace needs a window of ${largest.cols}x${largest.rows}; enlarge this one, or use --screen`);
    }
  }

  get isPaused(): boolean {
    return this.pausedAt !== undefined;
  }

  private get position(): number {
    return this.pausedAt ?? now() - this.started;
  }

  private moveTo(time: number): void {
    this.started = now() - time;
    if (this.isPaused) this.pausedAt = time;
    this.wake();
    void this.showInTime();
  }

  /** Drops the older half of what has been shown. */
  private forget(): void {
    const dropped = this.pieces.splice(0, Math.ceil(this.next / 2));
    this.next -= dropped.length;
    for (const { text } of dropped) this.keptCharacters -= text.length + HISTORY.piece;
  }

  private msUntil(time: number): number {
    if (time <= this.soughtTime || this.steps > 0) return 0;
    return this.isPaused ? LONGEST_SLEEP_MS : time - this.position;
  }

  /** Shows what is due, and says whether that was all. */
  private showDue(): boolean {
    for (; this.next < this.pieces.length && !this.stop.aborted; this.next++) {
      const { text, time } = this.pieces[this.next];
      if (this.msUntil(time) >= SHORTEST_WAIT_MS || this.out.congested) return false;
      if (time > this.soughtTime && this.steps > 0) {
        this.steps--;
        this.pausedAt = time;
      }
      this.show(text, time <= this.soughtTime);
    }
    return true;
  }

  private showInTime(): Promise<void> {
    const showAll = async (): Promise<void> => {
      do {
        this.out.flush();
        await this.out.drained();
        const ms = this.stop.aborted ? 0 : this.msUntil(this.pieces[this.next]?.time ?? -1);
        if (ms > 0) await this.sleep(Math.min(ms, LONGEST_SLEEP_MS));
      } while (!this.showDue());
      this.showing = undefined;
    };
    this.showing ??= showAll();
    return this.showing;
  }

  private sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, ms);
      this.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  private show(text: string, isSkipped = false): void {
    let safe = this.safe.filter(text);
    if (isSkipped) safe = safe.replaceAll('\x07', '');
    if (safe === '') return;
    this.endsLine = safe.endsWith('\n');
    if (this.window) safe = safe.replace(BARE_LINE_FEED, IND);
    if (!this.encode) this.out.writeText(safe);
    else {
      this.out.buffer.append(this.encode(safe));
      this.out.commit();
    }
  }
}
