import { INPUT_FLAGS, OUTPUT_FLAGS, TABDLY, type Termios } from '../../../linux/termios-flags.ts';
import { isContinuation, isControl } from '../../../protocols/devices/tty/tokenizer.ts';

export const BS = 0x08;
export const TAB = 0x09;
export const NL = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
export const TAB_WIDTH = 8;
/** Between the cases of a letter. The kernel knows the letters of ISO 8859-1. */
export const CASE_BIT = 0x20;
const LOWER_CASE = /[a-z\xdf-\xf6\xf8-\xff]/;

/** Whether a byte belongs to the character before it, as far as the line discipline knows. */
export function continuesCharacter(termios: Termios, byte: number): boolean {
  return (termios.iflag & INPUT_FLAGS.iutf8) !== 0 && isContinuation(byte);
}

/** The output half of a line discipline: OPOST and its kin, and the column that they and erasing depend on. */
export class OutputProcessor {
  column = 0;
  /** The column in which the line that is being typed began. */
  lineColumn = 0;
  private processed: number[] = [];

  constructor(private readonly owner: { readonly termios: Termios }) {}

  /** What has been produced since the last call. */
  take(): Uint8Array {
    const bytes = Uint8Array.from(this.processed);
    this.processed = [];
    return bytes;
  }

  /** Sends bytes untouched, which move the cursor by `columns`. */
  verbatim(bytes: readonly number[], columns: number): void {
    this.processed.push(...bytes);
    this.column = Math.max(0, this.column + columns);
  }

  put(byte: number): void {
    const { termios } = this.owner;
    const { oflag } = termios;
    if (!(oflag & OUTPUT_FLAGS.opost)) this.verbatim([byte], 0);
    else if (byte === NL) this.newLine(oflag);
    else if (byte === CR) this.carriageReturn(oflag);
    else if (byte === TAB) {
      const width = TAB_WIDTH - (this.column % TAB_WIDTH);
      this.verbatim((oflag & TABDLY) === TABDLY ? Array(width).fill(SPACE) : [TAB], width);
    } else if (isControl(byte)) this.verbatim([byte], byte === BS ? -1 : 0);
    else {
      const raises = oflag & OUTPUT_FLAGS.olcuc && LOWER_CASE.test(String.fromCharCode(byte));
      const shown = raises ? byte - CASE_BIT : byte;
      this.verbatim([shown], continuesCharacter(termios, shown) ? 0 : 1);
    }
  }

  private newLine(oflag: number): void {
    this.verbatim(oflag & OUTPUT_FLAGS.onlcr ? [CR, NL] : [NL], 0);
    if (oflag & (OUTPUT_FLAGS.onlcr | OUTPUT_FLAGS.onlret)) this.column = 0;
    this.lineColumn = this.column;
  }

  private carriageReturn(oflag: number): void {
    if (oflag & OUTPUT_FLAGS.onocr && this.column === 0) return;
    this.verbatim([oflag & OUTPUT_FLAGS.ocrnl ? NL : CR], 0);
    if (oflag & OUTPUT_FLAGS.ocrnl && !(oflag & OUTPUT_FLAGS.onlret)) return;
    this.column = 0;
    this.lineColumn = 0;
  }
}
