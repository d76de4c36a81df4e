import { processStat } from '../../../linux/processes.ts';
import { foregroundGroup, getTermios, setTermios } from '../../../linux/termios.ts';
import { rawMode, type Termios } from '../../../linux/termios-flags.ts';
import { isTerminal } from '../../../support/builtins.ts';
import { attempt } from '../../../support/errors.ts';
import type { InputQueue } from './input-queue.ts';

const STDIN = 0;

/** devcap's standard input. If that is a terminal, it is in raw mode for as long as devcap is in its foreground. */
export class Keyboard {
  readonly isTerminal = isTerminal(STDIN);
  private readonly group = processStat(process.pid)?.group;
  private queue: InputQueue | undefined;
  /** The user's settings, while ours are in force. */
  private saved: Termios | undefined;

  /** `keepsOutputModes` is for a terminal on which devcap prints lines of its own. */
  constructor(private readonly keepsOutputModes: boolean) {}

  /** The user's settings. In the background, what the terminal has are those of some other program. */
  get settings(): Termios | undefined {
    return this.saved ?? (this.isTerminal && this.isInForeground ? getTermios(STDIN) : undefined);
  }

  /** Whether a shell can be expected to take over if devcap stops. */
  get hasJobControl(): boolean {
    return foregroundGroup(STDIN) !== undefined;
  }

  connect(queue: InputQueue): void {
    this.queue = queue;
    queue.onRoom = () => this.update();
    process.stdin.pause();
    process.stdin.on('data', (bytes: Buffer) => {
      queue.push(bytes);
      if (queue.isFull) process.stdin.pause();
    });
    for (const event of ['end', 'error']) process.stdin.on(event, () => this.queue?.end());
    this.update();
  }

  /** Takes the terminal if devcap has come to the foreground. Touching it from the background would stop devcap. */
  update(): void {
    if (!this.queue) return;
    const mayRead = !this.isTerminal || this.isInForeground;
    if (mayRead && this.isTerminal && !this.saved) {
      this.saved = this.settings;
      this.makeRaw();
    }
    if (mayRead && !this.queue.isFull) process.stdin.resume();
    else process.stdin.pause();
  }

  /** While devcap was stopped, a shell had the terminal. */
  continued(): void {
    if (this.isInForeground) this.makeRaw();
    this.update();
  }

  restore(): void {
    const { saved } = this;
    this.saved = undefined;
    if (saved && this.isInForeground) this.apply(saved);
  }

  close(): void {
    if (this.queue) process.stdin.destroy();
    this.queue = undefined;
    this.restore();
  }

  private get isInForeground(): boolean {
    return isTerminal(STDIN) && (foregroundGroup(STDIN) ?? this.group) === this.group;
  }

  private makeRaw(): void {
    const { saved } = this;
    if (saved) this.apply(this.keepsOutputModes ? { ...rawMode(saved), oflag: saved.oflag } : rawMode(saved));
  }

  private apply(settings: Termios): void {
    // The terminal may have hung up.
    attempt(() => setTermios(STDIN, settings));
  }
}
