import { closeSync, constants, openSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { processStat, procNumber } from '../../../linux/processes.ts';
import { borrowDescriptor, isKernelSignal, readSyscall, type Stop } from '../../../linux/ptrace.ts';
import { ABIS, type Abi, type SyscallKind } from '../../../linux/syscall-numbers.ts';
import { getTermios, getWindowSize } from '../../../linux/termios.ts';
import { isPasswordMode, type Termios, type WindowSize } from '../../../linux/termios-flags.ts';
import { Flow } from '../../../protocols/devices/tty/frame.ts';
import { type Transfer, transferredBytes } from '../../../tracer/transfer.ts';
import { Signal } from '../recorder/keys.ts';
import type { Terminal } from '../terminal.ts';
import type { EventWriter } from './channel.ts';

const SIGWINCH = 28;
const KEY_SIGNALS: readonly number[] = Object.values(Signal);
/** A key's signal reaches each process of the foreground group within this time. */
const SIGNAL_ROUND_MS = 500;

const TCXONC = 0x540a;
const TCFLSH = 0x540b;
/** TCSETS, TCSETA and TCSETS2, each with its draining and its flushing form, and TIOCSWINSZ. */
const SETTING_REQUESTS = new Set([0x5402, 0x5406, 0x402c542b].flatMap((first) => [first, first + 1, first + 2])).add(
  0x5414,
);
/** What packet mode would report for each argument of tcflow(3) and tcflush(3). */
const FLOW_REQUESTS: Readonly<Record<number, readonly number[] | undefined>> = {
  [TCXONC]: [Flow.stop, Flow.start],
  [TCFLSH]: [Flow.flushread, Flow.flushwrite, Flow.flushread | Flow.flushwrite],
};

interface State {
  readonly settings: Termios;
  readonly size: WindowSize;
}

/** What to record once a system call has returned without error. */
type Completion = (result: number) => void;

function stateOf(open: () => number): State | undefined {
  let fd: number | undefined;
  try {
    fd = open();
    return { settings: getTermios(fd), size: getWindowSize(fd) };
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Picks what concerns one terminal out of its processes' stops. It changes nothing in them. */
export class Tracer {
  /** The calls on the terminal that threads are in. */
  private readonly calls = new Map<number, Completion>();
  private readonly pids = new Map<number, number>();
  private reported: State | undefined;
  private round = { signal: 0, began: 0, pids: new Set<number>() };

  /** `session` is the pid of the terminal's session leader. */
  constructor(
    private readonly terminal: Terminal,
    private readonly session: number | undefined,
    private readonly writer: EventWriter,
  ) {}

  observe(stop: Stop): void {
    const { thread } = stop;
    if (stop.kind === 'syscall') this.onSyscall(thread);
    else if (stop.kind === 'signal') this.onSignal(thread, stop.signal);
    else if (stop.kind === 'exit') {
      this.calls.delete(thread);
      this.pids.delete(thread);
      if (thread === this.session) this.writer.send({ kind: 'exited', pid: thread, status: stop.status });
    }
  }

  /**
   * Reports the modes and the size if they have changed, as the doing of `author`, and gives the modes. The terminal
   * is not kept open, which would hide its close from the emulator. A user who may not open it borrows a descriptor.
   */
  reportState(pid: number, fd: number, author = 0): Termios | undefined {
    const state =
      stateOf(() => openSync(this.terminal.path, constants.O_WRONLY | constants.O_NOCTTY | constants.O_NONBLOCK)) ??
      (this.terminal.isBehind(pid, fd) ? stateOf(() => borrowDescriptor(pid, fd)) : undefined);
    if (state && !isDeepStrictEqual(state, this.reported)) {
      if (this.writer.send({ kind: 'state', pid: author, ...state })) this.reported = state;
    }
    return state?.settings;
  }

  private onSyscall(thread: number): void {
    const call = readSyscall(thread);
    const complete = this.calls.get(thread);
    this.calls.delete(thread);
    if (call?.at === 'entry') {
      const abi = ABIS.get(call.arch);
      const kind = abi?.calls[call.number];
      const completion = kind && this.begin(thread, abi, kind, call.args);
      if (completion) this.calls.set(thread, completion);
    } else if (call && call.result >= 0) complete?.(call.result);
  }

  private begin(thread: number, abi: Abi, kind: SyscallKind, args: BigUint64Array): Completion | undefined {
    const int = (index: number): number => Number(BigInt.asUintN(32, args[index]));
    const fd = int(kind === 'splice' ? 2 : 0);
    const flow = kind === 'ioctl' ? FLOW_REQUESTS[int(1)]?.[int(2)] : undefined;
    if (kind === 'ioctl' && !flow && !SETTING_REQUESTS.has(int(1))) return undefined;
    if (!this.terminal.isBehind(thread, fd)) return undefined;
    const pid = this.pidOf(thread);
    const vectors = kind.endsWith('v') ? { count: int(2), pointerBytes: abi.pointerBytes } : undefined;
    const transfer = { address: args[1], vectors };
    switch (kind) {
      case 'read':
      case 'readv': {
        const wasSecret = this.isSecret(pid, fd);
        return (count) => this.report(thread, transfer, count, { secret: this.isSecret(pid, fd) || wasSecret });
      }
      case 'write':
      case 'writev':
        return (count) => this.report(thread, transfer, count);
      case 'ioctl':
        return () => (flow ? this.writer.send({ kind: 'flow', events: flow }) : this.reportState(pid, fd, pid));
      case 'sendfile':
      case 'splice':
        // These bytes never pass through the program's memory.
        return (count) => this.reportUnseen(count);
    }
  }

  /** Input is taken to be secret where the modes cannot be read. */
  private isSecret(pid: number, fd: number): boolean {
    const settings = this.reportState(pid, fd);
    return settings === undefined || isPasswordMode(settings);
  }

  private report(thread: number, transfer: Transfer, count: number, input?: { readonly secret: boolean }): void {
    const pid = this.pidOf(thread);
    let unseen = count;
    for (const data of transferredBytes(thread, transfer, count)) {
      this.writer.send(input ? { kind: 'input', pid, data, ...input } : { kind: 'output', pid, data });
      unseen -= data.length;
    }
    this.reportUnseen(unseen);
  }

  private reportUnseen(bytes: number): void {
    if (bytes > 0) this.writer.send({ kind: 'overflow', loss: { frames: 1, bytes } });
  }

  /** A key that raises a signal is never read, so the signal is all that shows of it. */
  private onSignal(thread: number, signal: number): void {
    if (signal === SIGWINCH) this.reportState(this.pidOf(thread), 0);
    if (!KEY_SIGNALS.includes(signal) || !isKernelSignal(thread)) return;
    const receiver = processStat(thread);
    if (!receiver || !this.terminal.controls(receiver)) return;
    const pid = this.pidOf(thread);
    const now = performance.now();
    if (signal !== this.round.signal || this.round.pids.has(pid) || now - this.round.began > SIGNAL_ROUND_MS) {
      this.round = { signal, began: now, pids: new Set() };
      this.writer.send({ kind: 'signal', pid, signal });
    }
    this.round.pids.add(pid);
  }

  private pidOf(thread: number): number {
    const pid = this.pids.get(thread) ?? procNumber(thread, 'status', 'Tgid') ?? thread;
    this.pids.set(thread, pid);
    return pid;
  }
}
