import { FdWatcher } from '../../../linux/fd-io.ts';
import { getTermios, getWindowSize } from '../../../linux/termios.ts';
import { isPasswordMode, type Termios } from '../../../linux/termios-flags.ts';
import type { Sink } from '../../kit/source.ts';
import type { TtyRecorder } from '../recorder/recorder.ts';
import type { Batch, CommandPty } from './command-pty.ts';
import { InputQueue, type InputTarget } from './input-queue.ts';
import type { Screen } from './screen.ts';

/** Far more than a pty holds, so that only a process that writes without end is cut short. */
const MAX_DRAIN_BYTES = 1 << 20;

/** Only whole lines count, since a prompt may well begin with a password's first letters. */
function startsWithEcho(output: Buffer, typed: Buffer): boolean {
  const [shown, lines] = [output, typed].map((bytes) => bytes.toString('latin1').replace(/\r\n?/g, '\n'));
  return lines.endsWith('\n') && shown.startsWith(lines);
}

/** Moves bytes between the user and the pty, and records them. A slow reader slows the command, and loses nothing. */
export class Relay implements InputTarget {
  readonly input: InputQueue;
  /** The command, once it runs. */
  pid: number | undefined;
  private readonly watcher: FdWatcher;
  private readonly unwatchModes: () => void;
  private isInputBlocked = false;
  private awaitsRoom = false;

  constructor(
    private readonly pty: CommandPty,
    private readonly screen: Screen,
    private readonly recorder: TtyRecorder,
    private readonly sink: Sink,
    from: 'keyboard' | 'pipe',
  ) {
    this.input = new InputQueue(this, from);
    this.watcher = new FdWatcher(pty.master, () => this.serve());
    this.unwatchModes = pty.watchModes(() => {
      this.recordState();
      this.input.modesWereSet();
    });
    this.recordState();
    this.watch();
  }

  /** Records the size and the modes, if they have changed. */
  recordState(): Termios {
    const settings = this.settings();
    this.recorder.resize(getWindowSize(this.pty.master));
    this.recorder.termios(settings);
    return settings;
  }

  settings(): Termios {
    return getTermios(this.pty.master);
  }

  waiting(): 'reading' | 'polling' | undefined {
    if (this.pty.hasUnreadInput) return undefined;
    if (this.pty.hasBlockedReader) return 'reading';
    return this.pid !== undefined && this.pty.hasPollingProcess(this.pid) ? 'polling' : undefined;
  }

  type(bytes: Buffer): number {
    // Until the command runs, a key's signal would reach nobody.
    if (this.pid === undefined) return 0;
    // The prompt comes before its answer in the trace.
    if (this.hasRoom) this.pass();
    const before = this.recordState();
    const count = this.pty.write(bytes);
    if (count > 0) this.recordTyped(bytes.subarray(0, count), before);
    this.isInputBlocked = count < bytes.length;
    this.watch();
    return count;
  }

  /** Takes all that the pty holds, however far behind the readers are, and waits until the screen has it. */
  drain(): Promise<void> {
    for (let taken = 0, count = 1; count > 0 && taken < MAX_DRAIN_BYTES; taken += count) count = this.pass();
    this.recordState();
    this.watch();
    return this.screen.drained();
  }

  close(): void {
    this.input.close();
    this.watcher.close();
    this.unwatchModes();
  }

  private get hasRoom(): boolean {
    return !this.screen.isBehind && (!this.sink.congested || this.sink.signal.aborted);
  }

  private serve(): void {
    if (this.hasRoom) this.pass();
    if (this.isInputBlocked) this.input.retry();
    this.watch();
  }

  /**
   * If the echo went off around the write, the bytes are a password, or else the line that led to its prompt. Only
   * their echo tells which, and what was echoed is in the trace anyway.
   */
  private recordTyped(bytes: Buffer, before: Termios): void {
    const after = this.settings();
    const answer = !isPasswordMode(before) && isPasswordMode(after) ? this.pty.readPastEvent() : undefined;
    if (answer && !startsWithEcho(answer.data, bytes)) this.recorder.termios(after);
    this.recorder.typed(bytes);
    if (answer) this.pass(answer);
  }

  /** Passes one batch on, and gives the number of bytes that it took from the pty. */
  private pass(batch?: Batch): number {
    // A program sets its modes and then prompts, more often than the other way round.
    this.recordState();
    const { data, events } = batch ?? this.pty.read();
    if (data.length > 0) {
      this.screen.write(data);
      this.recorder.output(data);
    }
    if (events !== 0) this.recorder.flow(events);
    return data.length + Math.sign(events);
  }

  private watch(): void {
    this.watcher.want(this.hasRoom, this.isInputBlocked);
    if (this.hasRoom || this.awaitsRoom) return;
    this.awaitsRoom = true;
    void Promise.all([this.sink.drained(), this.screen.drained()]).then(() => {
      this.awaitsRoom = false;
      this.watch();
    });
  }
}
