import type { WindowSize } from '../../linux/termios-flags.ts';
import type { Charset } from './charsets.ts';
import { Pen } from './pen.ts';

interface Saved {
  readonly x: number;
  readonly y: number;
  readonly charsets: readonly Charset[];
  readonly shifted: number;
}

const TAB_WIDTH = 8;
/** The console keeps tab stops for this many columns. */
const TAB_COLUMNS = 256;
const FRESH_SCREEN = '\x1b[0m\x1b[?7l\x1b[?5l\x1b[?25h\x1b[H\x1b[2J\x1b7';
const [PRIMARY_FONT, FIRST_ALTERNATE_FONT, SECOND_ALTERNATE_FONT] = [10, 11, 12];
/** How many parameters each form of SGR 38 and 48 has in all. */
const COLOUR_LENGTHS: Readonly<Record<number, number>> = { 2: 5, 5: 3 };
/** The renditions that the console has. It takes 21 for underline. */
const RENDITIONS = /^([0-57]|2[1-57]|[34][0-79]|(9|10)[0-7])$/;

/** A console's modes, character sets and tab stops, from one reset to the next. */
export class ConsoleState {
  readonly pen: Pen;
  readonly tabStops = new Set(Array.from({ length: TAB_COLUMNS / TAB_WIDTH }, (_, index) => index * TAB_WIDTH));
  readsUtf8 = true;
  /** DECCRM. It also puts the mapping in the place of UTF-8, which is how SO works there. */
  displaysControls = false;
  togglesMeta = false;
  newLineMode = false;
  mapping: Charset = 'B';
  /** G0 and G1, and which of them is in use. */
  private charsets: readonly Charset[] = ['B', '0'];
  private shifted = 0;
  private saved: Saved = { x: 0, y: 0, charsets: this.charsets, shifted: 0 };
  private isAlternate = false;

  /** `pending` is what the state before a reset has yet to send. */
  constructor(size: WindowSize, pending = '') {
    this.pen = new Pen(size);
    this.pen.send(pending + FRESH_SCREEN);
    this.pen.showRegion(0);
  }

  afterReset(): ConsoleState {
    this.setAlternate(false);
    return new ConsoleState(this.pen.size, this.pen.take());
  }

  resize(size: WindowSize): void {
    const { pen } = this;
    Object.assign(pen, { size, top: 0, bottom: size.rows });
    pen.sendUnsettling('');
    pen.moveTo(pen.x, pen.y);
  }

  tab(): void {
    const { pen } = this;
    let { x } = pen;
    while (x < pen.size.cols - 1 && !this.tabStops.has(++x));
    pen.tabTo(x);
  }

  shift(set: number): void {
    this.shifted = set;
    this.mapping = this.charsets[set];
    this.displaysControls = set === 1;
  }

  designate(set: number, charset: Charset): void {
    this.charsets = this.charsets.with(set, charset);
    if (set === this.shifted) this.mapping = charset;
  }

  /** The showing terminal keeps the colours. */
  save(): void {
    this.saved = { x: this.pen.x, y: this.pen.y, charsets: this.charsets, shifted: this.shifted };
    this.pen.send('\x1b7');
  }

  restore(): void {
    const { x, y, charsets, shifted } = this.saved;
    this.charsets = charsets;
    this.shifted = shifted;
    this.mapping = charsets[shifted];
    this.pen.sendUnsettling('\x1b8\x1b[?7l');
    this.pen.moveTo(x, y);
  }

  fillWith(character: string): void {
    const { pen } = this;
    for (let row = 1; row <= pen.size.rows; row++) pen.sendUnsettling(`\x1b[${row}H${character.repeat(pen.size.cols)}`);
    pen.edit('');
  }

  setRegion(top: number, bottom: number): void {
    if (top + 1 >= bottom || bottom > this.pen.size.rows) return;
    Object.assign(this.pen, { top, bottom });
    this.pen.address(0, 0);
  }

  /** `mode` is its number, after a `?` if it is private. */
  setMode(mode: string, isSet: boolean): void {
    const { pen } = this;
    if (mode === '3') this.displaysControls = isSet;
    else if (mode === '4') pen.inserts = isSet;
    else if (mode === '20') this.newLineMode = isSet;
    else if (mode === '?7') pen.autowrap = isSet;
    else if (mode === '?5' || mode === '?25') pen.send(`\x1b[${mode}${isSet ? 'h' : 'l'}`);
    else if (mode === '?1049') this.setAlternate(isSet);
    else if (mode === '?6') {
      pen.origin = isSet;
      pen.address(0, 0);
    }
  }

  selectRendition(params: readonly number[]): void {
    const shown: number[] = [];
    for (let index = 0; index < params.length; index++) {
      const param = params[index];
      if (param === 38 || param === 48) {
        const length = COLOUR_LENGTHS[params[index + 1]];
        const isWhole = index + length <= params.length;
        if (isWhole) shown.push(...params.slice(index, index + length));
        index += isWhole ? length - 1 : 1;
      } else if (param >= PRIMARY_FONT && param <= SECOND_ALTERNATE_FONT) this.selectFont(param);
      else if (RENDITIONS.test(String(param))) shown.push(param === 21 ? 4 : param);
    }
    if (shown.length > 0) this.pen.send(`\x1b[${shown.join(';')}m`);
  }

  private selectFont(font: number): void {
    this.displaysControls = font >= FIRST_ALTERNATE_FONT;
    this.togglesMeta = font === SECOND_ALTERNATE_FONT;
    this.mapping = font === PRIMARY_FONT ? this.charsets[this.shifted] : 'U';
  }

  private setAlternate(isAlternate: boolean): void {
    if (isAlternate === this.isAlternate) return;
    this.isAlternate = isAlternate;
    this.pen.sendUnsettling(`\x1b[?1049${isAlternate ? 'h' : 'l'}`);
    if (isAlternate) {
      this.save();
      this.pen.edit('\x1b[2J');
    } else this.restore();
  }
}
