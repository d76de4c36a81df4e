import { isDeepStrictEqual } from 'node:util';
import { now } from '../../../lifetime/clock.ts';
import { allProcesses, processStat } from '../../../linux/processes.ts';
import { isKernelSignal } from '../../../linux/ptrace.ts';
import type { ProcessEnd } from '../../../linux/spawn.ts';
import { askTerminalAt, getTermios, getWindowSize } from '../../../linux/termios.ts';
import {
  CONTROL_CHARACTERS,
  isPasswordMode,
  LOCAL_FLAGS,
  type Termios,
  type WindowSize,
} from '../../../linux/termios-flags.ts';
import { askBehind } from '../../../linux/tracee/terminals.ts';
import { TtyIoctl } from '../../../linux/tty-ioctls.ts';
import { Flow } from '../../../protocols/devices/tty/frame.ts';
import type { Call, Op } from '../../../tracer/call.ts';
import { recordData } from '../../../tracer/data.ts';
import type { Observer } from '../../../tracer/observer.ts';
import type { RecordWriter } from '../../../tracer/ring.ts';
import type { Thread } from '../../../tracer/thread.ts';
import { Signal } from '../recorder/keys.ts';
import { Terminal } from '../terminal.ts';
import { DataKind, type TerminalEvent } from './events.ts';

const SIGWINCH = 28;
const KEY_SIGNALS: readonly number[] = Object.values(Signal);
/** A key's signal reaches each process of the foreground group within this time. */
const SIGNAL_ROUND_MS = 500;

const { TCSETS, TCSETA, TCSETS2, TIOCSWINSZ } = TtyIoctl;
/** Each setter of modes is followed by its draining and its flushing form. */
const SETTING_REQUESTS = new Set([TCSETS, TCSETA, TCSETS2].flatMap((set) => [set, set + 1, set + 2])).add(TIOCSWINSZ);
/** What packet mode would report for each argument of tcflow(3) and tcflush(3). */
const FLOW_REQUESTS: Readonly<Record<number, readonly number[] | undefined>> = {
  [TtyIoctl.TCXONC]: [Flow.stop, Flow.start],
  [TtyIoctl.TCFLSH]: [Flow.flushread, Flow.flushwrite, Flow.flushread | Flow.flushwrite],
};

interface State {
  readonly settings: Termios;
  readonly size: WindowSize;
}

const stateOf = (fd: number): State => ({ settings: getTermios(fd), size: getWindowSize(fd) });

/** Picks what concerns one terminal out of its processes' calls. A call's state is whether its data is secret. */
export class TerminalObserver implements Observer<boolean> {
  readonly ops: readonly Op[] = ['read', 'write', 'ioctl'];
  private readonly terminal: Terminal;
  /** The pid of the terminal's session leader. */
  private session: number | undefined;
  private reported: State | undefined;
  private round = { signal: 0, began: 0, pids: new Set<number>() };

  constructor(
    private readonly writer: RecordWriter<TerminalEvent>,
    path: string,
  ) {
    this.terminal = new Terminal(path);
  }

  /** The processes that have the terminal as their own, or have it open. */
  members(): number[] {
    const { terminal } = this;
    return allProcesses()
      .filter((each) => terminal.controls(each) || (terminal.isOpenIn(each.pid) && !terminal.isServedBy(each.pid)))
      .map(({ pid }) => pid);
  }

  attached(pids: readonly number[]): void {
    this.session = this.terminal.sessionAmong(pids);
    pids.some((pid) => this.reportState(pid, 0));
  }

  enter({ op, file, thread, fd, flags, low }: Call): boolean | undefined {
    if (op === 'ioctl' && !FLOW_REQUESTS[flags]?.[low] && !SETTING_REQUESTS.has(flags)) return undefined;
    if (!file || !this.terminal.is(file, thread.id)) return undefined;
    return op === 'read' && this.isSecret(thread.pid, fd);
  }

  leave(call: Call, wasSecret: boolean): void {
    const { op, thread, fd } = call;
    if (call.errno) return;
    if (op === 'write') recordData(this.writer, DataKind.output, call);
    else if (op === 'read') {
      const isSecret = this.isSecret(thread.pid, fd, call.result > 0) || wasSecret;
      recordData(this.writer, isSecret ? DataKind.secretInput : DataKind.input, call);
      if (call.result === 0 && call.size > 0) this.reportEndOfFile(call);
    } else {
      const events = FLOW_REQUESTS[call.flags]?.[call.low];
      if (events) this.writer.send({ kind: 'flow', events });
      else this.reportState(thread.pid, fd, thread.pid);
    }
  }

  /** A key that raises a signal is never read, so the signal is all that shows of it. */
  signal({ id, pid }: Thread, signal: number): void {
    if (signal === SIGWINCH) this.reportState(pid, 0);
    if (!KEY_SIGNALS.includes(signal) || !isKernelSignal(id)) return;
    const receiver = processStat(id);
    if (!receiver || !this.terminal.controls(receiver)) return;
    const time = now();
    if (signal !== this.round.signal || this.round.pids.has(pid) || time - this.round.began > SIGNAL_ROUND_MS) {
      this.round = { signal, began: time, pids: new Set() };
      this.writer.send({ kind: 'signal', pid, signal });
    }
    this.round.pids.add(pid);
  }

  ended(thread: number, status: ProcessEnd): void {
    if (thread === this.session) this.writer.send({ kind: 'exited', pid: thread, status });
  }

  /**
   * Reports the modes and the size if they have changed, as the doing of `author`, and gives the modes. The terminal
   * is not kept open, which would hide its close from the emulator.
   */
  private reportState(pid: number, fd: number, author = 0): Termios | undefined {
    const state =
      (this.terminal.isBehind(pid, fd) ? askBehind(pid, fd, stateOf) : undefined) ??
      askTerminalAt(this.terminal.path, stateOf);
    if (state && !isDeepStrictEqual(state, this.reported)) {
      if (this.writer.send({ kind: 'state', pid: author, ...state })) this.reported = state;
    }
    return state?.settings;
  }

  /** Input is taken to be secret where the modes cannot be read. */
  private isSecret(pid: number, fd: number, hasInput = false): boolean {
    const settings = this.reportState(pid, fd);
    // A terminal that has been hung up has no modes, and no input either.
    if (!settings && hasInput)
      this.writer.warn(`the modes of ${this.terminal.path} cannot be read, so its input is taken for a password`);
    return settings === undefined || isPasswordMode(settings);
  }

  /** In canonical mode, a read gives nothing when the EOF key is pressed on an empty line. In others it has timed out. */
  private reportEndOfFile({ thread, fd, left }: Call): void {
    // A terminal that has been hung up gives nothing too, and has no modes.
    const settings = this.reportState(thread.pid, fd);
    if (!settings || !(settings.lflag & LOCAL_FLAGS.icanon)) return;
    this.writer.send({ kind: 'end-of-file', pid: thread.pid, key: settings.cc[CONTROL_CHARACTERS.eof] }, left);
  }
}
