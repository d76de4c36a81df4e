import type { WindowSize } from '../../linux/termios-flags.ts';
import { BEL, CAN, CSI, DEL, SUB } from '../../protocols/devices/tty/tokenizer.ts';
import { putCharacter } from './cells.ts';
import { type Charset, glyphOf, isCharset } from './charsets.ts';
import { type SequenceHandler, SequenceParser } from './parser.ts';
import { ConsoleState } from './state.ts';
import { REPLACEMENT, Utf8Reader } from './utf8.ts';

const [BS, HT, LF, VT, FF, CR, SO, SI] = [0x08, 0x09, 0x0a, 0x0b, 0x0c, 0x0d, 0x0e, 0x0f];
/** Outside UTF-8, console_codes(4) has 14 control characters. These six are glyphs while controls are displayed. */
const DISPLAYABLE = [BEL, HT, VT, CAN, SUB, DEL];
const ALWAYS_CONTROLS = [0, BS, LF, FF, CR, SO, SI, 0x1b, CSI];

/** Turns what was written to a Linux console into sequences that show the same on any other terminal. */
export class LinuxTranslator implements SequenceHandler {
  private readonly parser = new SequenceParser(this);
  private readonly utf8 = new Utf8Reader();
  private state: ConsoleState;

  constructor(size: WindowSize) {
    this.state = new ConsoleState(size);
  }

  resize(size: WindowSize): void {
    this.state.resize(size);
  }

  translate(bytes: Uint8Array): string {
    for (const byte of bytes) this.take(byte);
    return this.state.pen.take();
  }

  control(code: number): void {
    const { state } = this;
    const { pen } = state;
    if (code === BEL) pen.send('\x07');
    else if (code === BS) pen.backspace();
    else if (code === HT) state.tab();
    else if (code === SO || code === SI) state.shift(code === SO ? 1 : 0);
    else if (code !== 0) {
      if (code === CR || state.newLineMode) pen.carriageReturn();
      if (code !== CR) pen.lineFeed();
    }
  }

  escape(id: string): void {
    const { state } = this;
    const { pen } = state;
    if (id === 'E') pen.carriageReturn();
    if (id === 'D' || id === 'E') pen.lineFeed();
    else if (id === 'M') pen.reverseLineFeed();
    else if (id === 'H') state.tabStops.add(pen.x);
    else if (id === '7') state.save();
    else if (id === '8') state.restore();
    else if (id === 'c') this.state = state.afterReset();
    else if (id === '#8') state.fillWith('E');
    else if (id === '%@' || id === '%G' || id === '%8') state.readsUtf8 = id !== '%@';
    else if ('()'.includes(id[0]) && isCharset(id[1])) state.designate(id[0] === '(' ? 0 : 1, id[1]);
  }

  controlSequence(id: string, params: readonly number[]): void {
    const { state } = this;
    const { pen } = state;
    const [first, second = 0] = params;
    const count = Math.max(first, 1);
    if (this.move(id, count, Math.max(second, 1))) return;
    if ((id === 'J' && first <= 3) || (id === 'K' && first <= 2)) pen.edit(`\x1b[${Math.min(first, 2)}${id}`);
    else if (id === '@' || id === 'P' || id === 'X') pen.edit(`\x1b[${Math.min(count, pen.size.cols)}${id}`);
    else if (id === 'L' || id === 'M') pen.shiftLines(id, count);
    // The console sets the stop that TBC should clear.
    else if (id === 'g' && first === 0) state.tabStops.add(pen.x);
    else if (id === 'g' && first === 3) state.tabStops.clear();
    else if (id === 'r') state.setRegion(count - 1, second || pen.size.rows);
    else if (id === 's') state.save();
    else if (id === 'u') state.restore();
    else if (id === 'm') state.selectRendition(params);
    else if (/^\??[hl]$/.test(id)) for (const mode of params) state.setMode(id.slice(0, -1) + mode, id.endsWith('h'));
  }

  /** Whether the sequence was one that moves the cursor. The console's sums are signed 32-bit ones. */
  private move(id: string, count: number, column: number): boolean {
    const { pen } = this.state;
    const { x, y } = pen;
    if (id === 'A' || id === 'F') pen.moveTo(id === 'F' ? 0 : x, (y - count) | 0);
    else if (id === 'B' || id === 'e' || id === 'E') pen.moveTo(id === 'E' ? 0 : x, (y + count) | 0);
    else if (id === 'C' || id === 'a') pen.moveTo((x + count) | 0, y);
    else if (id === 'D') pen.moveTo((x - count) | 0, y);
    else if (id === 'G' || id === '`') pen.moveTo((count - 1) | 0, y);
    else if (id === 'd') pen.address(x, (count - 1) | 0);
    else if (id === 'H' || id === 'f') pen.address((column - 1) | 0, (count - 1) | 0);
    else return false;
    return true;
  }

  private take(byte: number): void {
    const { parser, state, utf8 } = this;
    if (parser.isInSequence) parser.take(byte);
    else if (!state.readsUtf8 || state.displaysControls) this.takeMapped(byte, state.mapping);
    else {
      if (utf8.isCutBy(byte)) putCharacter(state.pen, REPLACEMENT);
      const code = utf8.take(byte);
      if (code === undefined) return;
      if (code < 0x20 || code === DEL || code === CSI) parser.take(code);
      else putCharacter(state.pen, code);
    }
  }

  private takeMapped(byte: number, mapping: Charset): void {
    const { state } = this;
    if (ALWAYS_CONTROLS.includes(byte) || (!state.displaysControls && DISPLAYABLE.includes(byte))) {
      this.parser.take(byte);
      return;
    }
    const glyph = glyphOf(mapping, state.togglesMeta ? byte | 0x80 : byte);
    if (glyph) state.pen.put(glyph, false);
  }
}
