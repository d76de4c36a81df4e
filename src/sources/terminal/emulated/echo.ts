import { LOCAL_FLAGS, type Termios } from '../../../linux/termios-flags.ts';
import { isControl } from '../../../protocols/devices/tty/tokenizer.ts';
import { BS, continuesCharacter, type OutputProcessor, SPACE, TAB, TAB_WIDTH } from './output-processor.ts';

const CARET = 0x5e;
const CONTROL_BIT = 0x40;
const OPEN_ERASURE = 0x5c;
const CLOSE_ERASURE = 0x2f;
/** Linux echoes this byte untouched, and counts its column even without OPOST. */
const LAST_BYTE = 0xff;

/** What typing shows. It waits while output is stopped, so its columns are worked out only when it is sent. */
export class Echo {
  /** Set between the `\` and the `/` that ECHOPRT puts around erased characters. */
  erasing = false;
  private waiting: (() => void)[] = [];

  constructor(
    private readonly owner: { readonly termios: Termios },
    private readonly output: OutputProcessor,
  ) {}

  send(): void {
    for (const step of this.waiting.splice(0)) step();
  }

  discard(): void {
    this.waiting = [];
    this.erasing = false;
  }

  plain(...bytes: number[]): void {
    for (const byte of bytes) {
      this.waiting.push(() => (byte === LAST_BYTE ? this.output.verbatim([byte], 1) : this.output.put(byte)));
    }
  }

  /** A typed byte, as ^X where ECHOCTL asks for that. */
  character(byte: number): void {
    if (this.widthOf(byte) === 2) this.waiting.push(() => this.output.verbatim([CARET, byte ^ CONTROL_BIT], 2));
    else this.plain(byte);
  }

  /** Stands in for the byte that LNEXT waits for. */
  caret(): void {
    this.plain(CARET, BS);
  }

  markLineStart(): void {
    this.waiting.push(() => {
      this.output.lineColumn = this.output.column;
    });
  }

  /** Shows an erased character again, as a printing terminal must. */
  printErased([first, ...continuation]: readonly number[]): void {
    if (!this.erasing) this.plain(OPEN_ERASURE);
    this.erasing = true;
    this.character(first);
    for (const byte of continuation) {
      this.plain(byte);
      this.waiting.push(() => this.output.verbatim([], -1));
    }
  }

  finishErasing(): void {
    if (this.erasing) this.plain(CLOSE_ERASURE);
    this.erasing = false;
  }

  /** Takes a character off the screen. `before` is what remains of the line. */
  rubOut(first: number, before: readonly number[]): void {
    if (first !== TAB) {
      for (let left = this.widthOf(first); left > 0; left--) this.plain(BS, SPACE, BS);
      return;
    }
    const afterTab = before.lastIndexOf(TAB) + 1;
    const columns = before.slice(afterTab).reduce((sum, byte) => sum + this.widthOf(byte), 0);
    this.waiting.push(() => {
      const width = TAB_WIDTH - ((columns + (afterTab > 0 ? 0 : this.output.lineColumn)) % TAB_WIDTH);
      this.output.verbatim(Array(width).fill(BS), -width);
    });
  }

  private widthOf(byte: number): number {
    const { termios } = this.owner;
    if (isControl(byte)) return byte !== TAB && termios.lflag & LOCAL_FLAGS.echoctl ? 2 : 0;
    return continuesCharacter(termios, byte) ? 0 : 1;
  }
}
