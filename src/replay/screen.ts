import type { IUnicodeVersionProvider, Terminal } from '@xterm/headless';
import type { WindowSize } from '../linux/termios-flags.ts';
import { PADDING } from '../protocols/devices/vcs/layout.ts';
import { characterWidth } from '../support/width.ts';
import { headlessTerminal } from '../support/xterm.ts';
import type { Opening, Viewer } from './viewer.ts';

export interface Snapshot {
  /** Each row, right-trimmed. */
  readonly lines: string[];
  /** Column and row, from 0. */
  readonly cursor: [x: number, y: number];
}

/** How much text may wait in xterm's queue, which throws when it holds too much. */
const MAX_QUEUED = 1 << 20;

/** xterm packs a character's width above one bit that says whether it joins the cell before. */
function widths(version: string, wcwidth: (code: number) => 0 | 1 | 2): IUnicodeVersionProvider {
  const charProperties = (code: number, preceding: number): number => {
    const [width, precedingWidth] = [wcwidth(code), (preceding >> 1) & 3];
    return width === 0 && precedingWidth > 0 ? (precedingWidth << 1) | 1 : width << 1;
  };
  return { version, wcwidth, charProperties };
}

/** Keeps what a terminal would show. */
export class Screen implements Viewer {
  private readonly terminal: Terminal;
  private queued = 0;

  constructor({ size, hasPadding }: Opening) {
    this.terminal = headlessTerminal(size);
    // xterm's own table is from before emoji. The Linux console has laid its cells out already.
    this.terminal.unicode.register(widths('devcap', hasPadding ? () => 1 : characterWidth));
    this.terminal.unicode.activeVersion = 'devcap';
  }

  output(text: string): Promise<void> | undefined {
    this.terminal.write(text);
    this.queued += text.length;
    return this.queued > MAX_QUEUED ? this.close() : undefined;
  }

  resize({ rows, cols }: WindowSize): void {
    this.terminal.write('\0', () => this.terminal.resize(cols, rows));
  }

  /** Waits until all that was written has been shown. */
  close(): Promise<void> {
    this.queued = 0;
    return new Promise((resolve) => this.terminal.write('\0', resolve));
  }

  snapshot(): Snapshot {
    const { rows, cols, buffer } = this.terminal;
    const { active } = buffer;
    const lineOf = (row: number): string => {
      const text = active.getLine(active.baseY + row)?.translateToString(true, 0, cols) ?? '';
      // Padding at the start of a row has lost its wide character to the row above.
      return (text.startsWith(PADDING) ? ` ${text}` : text).replaceAll(PADDING, '').replace(/ +$/, '');
    };
    return {
      lines: Array.from({ length: rows }, (_, row) => lineOf(row)),
      cursor: [Math.min(active.cursorX, cols - 1), active.cursorY],
    };
  }
}
