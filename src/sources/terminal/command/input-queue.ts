import { now } from '../../../lifetime/clock.ts';
import {
  CONTROL_CHARACTERS,
  INPUT_FLAGS,
  isPasswordMode,
  LOCAL_FLAGS,
  type Termios,
} from '../../../linux/termios-flags.ts';
import { isSpecial, signalOfKey } from '../recorder/keys.ts';

const LF = 0x0a;
const CR = 0x0d;
/** How long a line waits for a reader. A key's echo waits with it, and a person would notice more. */
const PATIENCE_MS = { keyboard: 250, pipe: 2000 };
/** So many lines in a row under the same modes are data, not a dialogue. */
const BULK_LINES = 256;
const FULL_BYTES = 1 << 16;
const LONGEST_PAUSE_MS = 100;

/** The command's terminal, as its input needs it. */
export interface InputTarget {
  settings(): Termios;
  /** What the foreground does about input, once it has taken all that it was given. */
  waiting(): 'reading' | 'polling' | undefined;
  /** Types as many of the bytes as fit, and gives their number. */
  type(bytes: Buffer): number;
}

const isLineEnd = (byte: number | undefined): boolean => byte === LF || byte === CR;
const firstLineLength = (bytes: Buffer): number => bytes.findIndex(isLineEnd) + 1 || bytes.length;
const isCanonical = ({ lflag }: Termios): boolean => (lflag & LOCAL_FLAGS.icanon) !== 0;

/** Whether a key acts when it is typed, and not when it is read. */
function actsAtOnce(settings: Termios, byte: number): boolean {
  const isFlowKey = isSpecial(settings, 'stop', byte) || isSpecial(settings, 'start', byte);
  return signalOfKey(settings, byte) !== undefined || (isFlowKey && (settings.iflag & INPUT_FLAGS.ixon) !== 0);
}

/**
 * Types input a line at a time, each when the command waits for it. A line that ran ahead of its password prompt would
 * meet the modes of the program before, and be echoed and recorded in the clear.
 */
export class InputQueue {
  /** Called when a queue that was full has room. */
  onRoom: () => void = () => {};
  private queued: Buffer = Buffer.alloc(0);
  /** How many of the queued bytes go without waiting. */
  private released = 0;
  /** When the wait for the next line began. */
  private waitingSince = Number.NEGATIVE_INFINITY;
  private localModes: number | undefined;
  private linesUnderModes = 0;
  private isMidLine = false;
  private hasEnded = false;
  private owesEnd = true;
  private pause = 1;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly target: InputTarget,
    private readonly from: 'keyboard' | 'pipe',
  ) {}

  get isFull(): boolean {
    return this.queued.length >= FULL_BYTES;
  }

  push(bytes: Buffer): void {
    if (this.queued.length === 0) this.begin(bytes);
    this.queued = Buffer.concat([this.queued, bytes]);
    if (actsAtOnce(this.target.settings(), bytes[0])) {
      this.released = Math.max(this.released, this.queued.length - bytes.length + 1);
    }
    this.retry();
  }

  /** A terminal has no end of file, so from now on the EOF key answers whoever waits. */
  end(): void {
    this.hasEnded = true;
    this.retry();
  }

  /** A program that sets the modes may be a new reader, or may be about to prompt. */
  modesWereSet(): void {
    this.localModes = undefined;
    this.retry();
  }

  close(): void {
    clearTimeout(this.timer);
  }

  /** Looks again now, and soon after. */
  retry(): void {
    this.pause = 1;
    this.feed();
  }

  /** Keys go at once, unless Enter came just before them. What comes from a pipe always waits. */
  private begin(bytes: Buffer): void {
    if (this.from === 'pipe') this.waitingSince = now();
    else if (this.isMidLine || this.isOverdue) {
      this.released = firstLineLength(bytes);
      if (this.isOverdue) this.linesUnderModes = 0;
    }
  }

  private get isOverdue(): boolean {
    return now() - this.waitingSince >= PATIENCE_MS[this.from];
  }

  private feed(): void {
    clearTimeout(this.timer);
    const { isFull } = this;
    this.noticeModes();
    while (this.queued.length > 0 && this.typeSome()) this.pause = 1;
    if (this.queued.length === 0 && this.hasEnded) this.typeEnd();
    if (this.queued.length > 0 || this.hasEnded) {
      this.timer = setTimeout(() => this.feed(), this.pause);
      this.pause = Math.min(1.25 * this.pause, LONGEST_PAUSE_MS);
    }
    if (isFull && !this.isFull) this.onRoom();
  }

  /** The kernel's word of a change is lost if the program is in a write just then, so the modes are compared too. */
  private noticeModes(): void {
    const { lflag } = this.target.settings();
    if (lflag === this.localModes) return;
    this.localModes = lflag;
    this.linesUnderModes = 0;
    this.owesEnd = true;
  }

  private typeSome(): boolean {
    this.released ||= this.release();
    const count = this.released > 0 ? this.target.type(this.queued.subarray(0, this.released)) : 0;
    if (count === 0) return false;
    this.isMidLine = !isLineEnd(this.queued[count - 1]);
    if (!this.isMidLine) this.waitingSince = now();
    this.queued = this.queued.subarray(count);
    this.released -= count;
    return true;
  }

  /** How many bytes may go now. */
  private release(): number {
    const { queued } = this;
    if (this.linesUnderModes >= BULK_LINES) return queued.length;
    if (this.isAwaited()) {
      this.linesUnderModes++;
      return firstLineLength(queued);
    }
    if (!this.isOverdue) return 0;
    // Nothing is seen to read, and each further line would wait as long.
    this.linesUnderModes = BULK_LINES;
    return queued.length;
  }

  private isAwaited(): boolean {
    const waiting = this.target.waiting();
    if (waiting !== 'polling') return waiting === 'reading';
    // Under the ordinary modes, a program in poll(2) is more likely to wait for the network, as ssh does before it asks.
    const settings = this.target.settings();
    return !isCanonical(settings) || isPasswordMode(settings);
  }

  private typeEnd(): void {
    const waiting = this.target.waiting();
    const settings = this.target.settings();
    const eof = settings.cc[CONTROL_CHARACTERS.eof];
    // Each read of a line gets an end of file, as from a pipe. To any other reader it is a key, which is typed once.
    const isDue = this.owesEnd || (waiting === 'reading' && isCanonical(settings));
    if (!waiting || !isDue || eof === 0) return;
    // An unfinished line goes first: the line discipline hands it over on EOF, and a line editor on Enter.
    if (this.target.type(Buffer.of(this.isMidLine && !isCanonical(settings) ? LF : eof)) === 0) return;
    if (this.isMidLine) this.pause = 1;
    this.owesEnd = this.isMidLine;
    this.isMidLine = false;
  }
}
