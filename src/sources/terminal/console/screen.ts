import { closeSync, openSync, readSync } from 'node:fs';
import { now } from '../../../lifetime/clock.ts';
import { getHighFontMask, getUnicodeMap } from '../../../linux/console.ts';
import { POLLPRI, pollEvents } from '../../../linux/fd-io.ts';
import { askTerminalAt, getWindowSize } from '../../../linux/termios.ts';
import type { WindowSize } from '../../../linux/termios-flags.ts';
import type { Geometry } from '../../../protocols/devices/vcs/encoder.ts';
import { MAX_COLUMNS, VCSA_CELL_BYTES, VCSU_CELL_BYTES } from '../../../protocols/devices/vcs/layout.ts';
import { attempt, errorCode, FaultError, reason } from '../../../support/errors.ts';
import { Font } from './font.ts';

const VCSA_HEADER_BYTES = 4;
/** vcsa's header has a byte for each number, and stops counting here. */
const HEADER_LIMIT = 255;
const USUAL_SCREEN_BYTES = 1 << 16;
/** How often a screen that was written to while it was read is read again. */
const READ_ATTEMPTS = 4;
/** Loading a font raises no event. */
const FONT_LIFETIME_MS = 1000;

export interface Screen extends Geometry {
  readonly font: Font;
  readonly vcsa: Uint16Array;
  /** Absent while the console is in 8-bit mode. */
  readonly vcsu: Uint32Array | undefined;
}

/** One read gives all of a screen that fits. The result starts its own memory, so that any view of it is aligned. */
function readWhole(fd: number): Buffer {
  for (let size = USUAL_SCREEN_BYTES; ; size *= 4) {
    const bytes = Buffer.allocUnsafeSlow(size);
    const length = readSync(fd, bytes, 0, size, 0);
    if (length < size) return bytes.subarray(0, length);
  }
}

/** Reads one virtual console through vcsa and vcsu. Console 0 is whichever is in the foreground. */
export class ScreenReader {
  /** Has POLLPRI while there is a change that `read` has not seen. */
  readonly vcsa: number;
  private readonly vcsu: number | undefined;
  private font = new Font();
  private fontTime = 0;

  constructor(private readonly number: number) {
    // This also allocates a console that nothing has used, which makes its vcsa appear.
    this.loadFont();
    const suffix = number || '';
    try {
      this.vcsa = openSync(`/dev/vcsa${suffix}`, 'r');
    } catch (error) {
      const remedy =
        errorCode(error) === 'ENOENT'
          ? 'choose a console in use (devcap list shows them), or run as root'
          : 'run as root, or as a member of the group that owns it';
      throw new FaultError(`cannot read /dev/vcsa${suffix}: ${reason(error)}; ${remedy}`);
    }
    // Before Linux 4.19 there is none, and the glyphs alone give the text.
    this.vcsu = attempt(() => openSync(`/dev/vcsu${suffix}`, 'r'));
  }

  /** The screen now, or nothing once the console has been deallocated. */
  read(): Screen | undefined {
    if (now() - this.fontTime > FONT_LIFETIME_MS && this.exists()) this.loadFont();
    try {
      for (let tries = 1; ; tries++) {
        const screen = this.readOnce();
        if (tries === READ_ATTEMPTS || !(pollEvents(this.vcsa, POLLPRI) & POLLPRI)) return screen;
      }
    } catch (error) {
      if (errorCode(error) === 'ENXIO') return undefined;
      throw new FaultError(`cannot read console ${this.number}: ${reason(error)}`);
    }
  }

  close(): void {
    closeSync(this.vcsa);
    if (this.vcsu !== undefined) closeSync(this.vcsu);
  }

  private exists(): boolean {
    return attempt(() => readSync(this.vcsa, Buffer.alloc(1), 0, 1, 0)) === 1;
  }

  private readOnce(): Screen {
    const bytes = readWhole(this.vcsa);
    const [rows, cols, cursorX, cursorY] = bytes;
    const vcsa = new Uint16Array(bytes.buffer, VCSA_HEADER_BYTES, (bytes.length - VCSA_HEADER_BYTES) / VCSA_CELL_BYTES);
    const size = this.trueSize({ rows, cols }, vcsa.length);
    if (size.cols > MAX_COLUMNS) throw new Error(`it has more than ${MAX_COLUMNS} columns`);
    return { ...size, cursorX, cursorY, font: this.font, vcsa, vcsu: this.readUnicode(vcsa.length) };
  }

  private readUnicode(cells: number): Uint32Array | undefined {
    if (this.vcsu === undefined) return undefined;
    try {
      const bytes = readWhole(this.vcsu);
      return bytes.length === cells * VCSU_CELL_BYTES ? new Uint32Array(bytes.buffer, 0, cells) : undefined;
    } catch (error) {
      if (errorCode(error) === 'ENODATA') return undefined;
      throw error;
    }
  }

  private trueSize(header: WindowSize, cells: number): WindowSize {
    let { cols } = header;
    if (cols === HEADER_LIMIT) {
      cols = header.rows < HEADER_LIMIT ? Math.floor(cells / header.rows) : (this.ask(getWindowSize)?.cols ?? cols);
    }
    return { rows: Math.floor(cells / cols), cols };
  }

  private loadFont(): void {
    this.font = this.ask((fd) => new Font(getUnicodeMap(fd), getHighFontMask(fd))) ?? this.font;
    this.fontTime = now();
  }

  /** Asks the console's tty, if this user may. It is not kept open, which would make the console count as in use. */
  private ask<Answer>(question: (fd: number) => Answer): Answer | undefined {
    return askTerminalAt(`/dev/tty${this.number}`, question);
  }
}
