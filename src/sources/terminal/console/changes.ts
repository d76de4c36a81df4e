import { VcsEncoder } from '../../../protocols/devices/vcs/encoder.ts';
import { PADDING, type Row, VcsFlag } from '../../../protocols/devices/vcs/layout.ts';
import type { Screen } from './screen.ts';

function rowBytes(cells: Uint16Array | Uint32Array | undefined, index: number, cols: number): Buffer {
  if (!cells) return Buffer.alloc(0);
  const length = cols * cells.BYTES_PER_ELEMENT;
  return Buffer.from(cells.buffer, cells.byteOffset + index * length, length);
}

function rowData({ vcsa, vcsu, cols }: Screen, index: number): Buffer {
  return Buffer.concat([rowBytes(vcsa, index, cols), rowBytes(vcsu, index, cols)]);
}

/** What Linux took for wide before 6.16, when it also put a space in the second cell, and not U+200B. */
const ONCE_WIDE =
  /[\u1100-\u115f\u2329\u232a\u2e80-\u303e\u3040-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe10-\ufe19\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}] /gu;

function decodeRow({ vcsa, vcsu, cols, font }: Screen, index: number): Row {
  const attributes = new Uint8Array(cols);
  let cells = '';
  for (let column = 0, at = index * cols; column < cols; column++, at++) {
    attributes[column] = font.attribute(vcsa[at]);
    cells += font.character(vcsa[at], vcsu?.[at], column);
  }
  if (!cells.includes(PADDING)) cells = cells.replace(ONCE_WIDE, (pair) => pair.slice(0, -1) + PADDING);
  return { index, attributes, cells };
}

function hasChanged(before: Screen, now: Screen, index: number): boolean {
  const differs = (part: 'vcsa' | 'vcsu'): boolean =>
    !rowBytes(before[part], index, now.cols).equals(rowBytes(now[part], index, now.cols));
  // Entering or leaving 8-bit mode takes vcsu away or brings it back, and changes nothing on the screen.
  return differs('vcsa') || (before.vcsu !== undefined && now.vcsu !== undefined && differs('vcsu'));
}

/** Turns a series of screens into frames: all rows at first and after a resize, otherwise only what changed. */
export class ScreenChanges {
  private readonly encoder = new VcsEncoder();
  private before: Screen | undefined;

  constructor(private readonly emit: (frame: Buffer) => void) {}

  update(now: Screen): void {
    const { before } = this;
    this.before = now;
    const isWhole = before === undefined || before.rows !== now.rows || before.cols !== now.cols;
    const changed = [...Array(now.rows).keys()].filter((index) => isWhole || hasChanged(before, now, index));
    for (const index of changed) {
      const flags = (isWhole ? VcsFlag.whole : 0) | (index === changed.at(-1) ? VcsFlag.last : 0);
      this.emit(this.encoder.row(now, flags, decodeRow(now, index), rowData(now, index)));
    }
    if (changed.length === 0 && (before?.cursorX !== now.cursorX || before.cursorY !== now.cursorY)) {
      this.emit(this.encoder.cursor(now, VcsFlag.last));
    }
  }

  close(): void {
    if (this.before) this.emit(this.encoder.close(this.before, VcsFlag.last));
  }
}
