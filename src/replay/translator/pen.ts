import type { WindowSize } from '../../linux/termios-flags.ts';

const clamp = (value: number, low: number, high: number): number => Math.max(low, Math.min(value, high));

/**
 * The console's cursor, scrolling region and wrapping. Where the cursor goes is decided here, by Linux's rules; the
 * terminal that shows the result runs without autowrap, and is told only what all terminals agree on.
 */
export class Pen {
  x = 0;
  y = 0;
  top = 0;
  /** The row below the scrolling region. */
  bottom = 0;
  /** DECOM: the cursor keeps to the region. */
  origin = false;
  autowrap = true;
  inserts = false;
  /** Set after a character in the last column: the next one starts a new line. */
  wrapPending = false;
  /** The last two cells written, for as long as they lie just before the cursor. */
  previous = '';
  beforePrevious = '';
  private text = '';
  /** Whether the showing terminal's cursor is where ours is. */
  private isPlaced = false;
  private shownRegion = '';

  constructor(public size: WindowSize) {
    this.bottom = size.rows;
  }

  /** The sequences since the last call. */
  take(): string {
    this.place();
    const { text } = this;
    this.text = '';
    return text;
  }

  /** Sends what does not depend on the cursor, nor move it. */
  send(sequences: string): void {
    this.text += sequences;
  }

  /** Sends what may move the showing terminal's cursor or change its region. */
  sendUnsettling(sequences: string): void {
    this.text += sequences;
    this.isPlaced = false;
    this.shownRegion = '';
  }

  /** Sends an erasure, insertion or deletion at the cursor. */
  edit(sequence: string): void {
    this.place();
    this.text += sequence;
    this.settle();
  }

  /** Writes one cell. `isOdd` says that a terminal may not take it for one cell wide. */
  put(cell: string, isOdd: boolean): void {
    if (this.wrapPending) {
      this.carriageReturn();
      this.lineFeed();
    }
    this.place();
    this.text += this.inserts ? `\x1b[@${cell}` : cell;
    const isAtMargin = this.x === this.size.cols - 1;
    if (isAtMargin) this.wrapPending = this.autowrap;
    else this.x++;
    if (isOdd || isAtMargin) this.isPlaced = false;
    if (isAtMargin && !this.autowrap) return;
    this.beforePrevious = this.previous;
    this.previous = cell;
  }

  /** Steps back onto the last cell written, to write it again. */
  rewind(): void {
    if (!this.wrapPending) this.x--;
    this.wrapPending = false;
    this.isPlaced = false;
    this.previous = this.beforePrevious;
    this.beforePrevious = '';
  }

  moveTo(x: number, y: number): void {
    this.x = clamp(x, 0, this.size.cols - 1);
    this.y = this.origin ? clamp(y, this.top, this.bottom - 1) : clamp(y, 0, this.size.rows - 1);
    this.isPlaced = false;
    this.settle();
  }

  /** Moves to a row that DECOM counts from the region's top. */
  address(x: number, row: number): void {
    this.moveTo(x, this.origin ? this.top + row : row);
  }

  /** Unlike every other move, it leaves a pending wrap pending. */
  tabTo(x: number): void {
    if (x === this.x) return;
    const { wrapPending } = this;
    this.x = x;
    this.isPlaced = false;
    this.settle();
    this.wrapPending = wrapPending;
  }

  backspace(): void {
    if (this.x > 0) this.step('\b', this.x - 1, this.y);
  }

  carriageReturn(): void {
    this.step('\r', 0, this.y);
  }

  lineFeed(): void {
    if (this.y === this.bottom - 1) this.stepRow('\n', this.y);
    else if (this.y < this.size.rows - 1) this.stepRow('\n', this.y + 1);
    else this.settle();
  }

  reverseLineFeed(): void {
    if (this.y === this.top) this.stepRow('\x1bM', this.y);
    else if (this.y > 0) this.stepRow('\x1bM', this.y - 1);
    else this.settle();
  }

  /** IL or DL. They work above the region too, and always leave one of its rows. */
  shiftLines(final: 'L' | 'M', count: number): void {
    const lines = Math.min(count, this.bottom - this.y - 1);
    this.settle();
    if (lines < 1) return;
    this.showRegion(this.y);
    this.edit(`\x1b[${lines}${final}`);
    this.isPlaced = false;
  }

  private settle(): void {
    this.wrapPending = false;
    this.previous = '';
    this.beforePrevious = '';
  }

  private step(sequence: string, x: number, y: number): void {
    if (this.isPlaced) this.text += sequence;
    this.x = x;
    this.y = y;
    this.settle();
  }

  private stepRow(sequence: string, y: number): void {
    this.showRegion(this.top);
    this.place();
    this.step(sequence, this.x, y);
  }

  /** Sets the region from `top` down to our bottom margin. */
  showRegion(top: number): void {
    const region = `\x1b[${top + 1};${this.bottom}r`;
    if (region === this.shownRegion) return;
    this.sendUnsettling(region);
    this.shownRegion = region;
  }

  private place(): void {
    if (!this.isPlaced) this.text += `\x1b[${this.y + 1};${this.x + 1}H`;
    this.isPlaced = true;
  }
}
