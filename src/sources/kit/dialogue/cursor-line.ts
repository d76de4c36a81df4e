import type { Terminal } from '@xterm/headless';
import type { WindowSize } from '../../../linux/termios-flags.ts';
import { printedText } from '../../../protocols/devices/tty/lines.ts';
import { clampCounts, headlessTerminal } from '../../../support/xterm.ts';
import { lastLineStart } from './open-line.ts';

/** Enough for tmux to draw a large window anew. */
const RECENT_BYTES = 1 << 16;
const [LF, CR, COLON] = [0x0a, 0x0d, 0x3a];
const LINE_BYTES = 2048;
const ADDRESSES_CURSOR = new RegExp(`${'\x1b'}\\[\\d+;\\d+H`);
/** For a terminal that does not tell its size. */
const AMPLE_SIZE: WindowSize = { rows: 100, cols: 300 };
const MAX_SIDE = 1000;

/** Finds the text before the cursor. Output is only kept until somebody asks, so a flood costs a copy and no more. */
export class CursorLine {
  size = AMPLE_SIZE;
  private readonly recent = Buffer.allocUnsafe(2 * RECENT_BYTES);
  private length = 0;
  /** How many of the recent bytes have been looked at. */
  private seen = 0;
  private screen: Terminal | undefined;

  write(output: Uint8Array): void {
    const bytes = output.length > RECENT_BYTES ? output.subarray(-RECENT_BYTES) : output;
    if (this.length + bytes.length > this.recent.length) {
      const dropped = this.length + bytes.length - RECENT_BYTES;
      this.recent.copyWithin(0, dropped, this.length);
      this.length -= dropped;
      this.seen = Math.max(0, this.seen - dropped);
    }
    this.recent.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** The last line as it was written and, once a program has moved the cursor about, as a screen shows it. */
  readings(): string[] {
    const written = this.lineBefore(this.length) || this.newLineAbove();
    // tmux may draw its status line after a prompt, and then come back.
    if (!this.screen && ADDRESSES_CURSOR.test(this.recent.toString('latin1', this.seen, this.length))) {
      this.screen = headlessTerminal(AMPLE_SIZE);
    }
    const shown = this.screen ? [this.shownOn(this.screen)] : [];
    this.seen = this.length;
    return [written, ...shown];
  }

  private lineBefore(end: number, from = 0): string {
    if (end === from || this.recent[end - 1] === LF) return '';
    const tail = this.recent.subarray(Math.max(from, end - LINE_BYTES), end);
    return printedText(tail.subarray(lastLineStart(tail)));
  }

  /** A question may end its line before the answer. One that was there at the last look has had its answer. */
  private newLineAbove(): string {
    let end = this.length;
    while (end > this.seen && (this.recent[end - 1] === LF || this.recent[end - 1] === CR)) end--;
    if (!this.recent.subarray(this.seen, end).includes(COLON)) return '';
    const text = this.lineBefore(end, this.seen);
    return text.trimEnd().endsWith(':') ? text : '';
  }

  private shownOn(screen: Terminal): string {
    const rows = Math.min(this.size.rows || AMPLE_SIZE.rows, MAX_SIDE);
    const cols = Math.min(this.size.cols || AMPLE_SIZE.cols, MAX_SIDE);
    screen.resize(cols, rows);
    // xterm takes the first write after a key at once, and any other only later.
    screen.input('');
    screen.write(clampCounts(this.recent.toString('utf8', this.seen, this.length), { rows, cols }) || '\0');
    const { active } = screen.buffer;
    const row = active.baseY + active.cursorY;
    const line = active.getLine(row);
    const above = line?.isWrapped ? active.getLine(row - 1)?.translateToString() : undefined;
    return (above ?? '') + (line?.translateToString(false, 0, active.cursorX) ?? '');
  }
}
