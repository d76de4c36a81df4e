import { ERESTARTSYS, interrupt, SyscallInfo, syscallInfo } from '../linux/ptrace.ts';
import { signalProcess } from '../linux/spawn.ts';
import type { Abi, SyscallName } from '../linux/syscall-numbers.ts';
import { toAddress } from '../linux/tracee/memory.ts';
import { putOnStack, type Register, setRegister } from '../linux/tracee/registers.ts';
import type { Thread } from './thread.ts';

const NO_CALL = -1;
/** A program may keep data so far below its stack pointer. */
const RED_ZONE_BYTES = 128;
const STACK_ALIGNMENT = 16;

const wideInfo = new BigUint64Array(syscallInfo.buffer);

/** Where so many bytes can be put for the call that is being entered. */
export function stackRoom(length: number): number {
  const below = toAddress(syscallInfo[SyscallInfo.stack], syscallInfo[SyscallInfo.stack + 1]) - RED_ZONE_BYTES;
  return STACK_ALIGNMENT * Math.floor((below - length) / STACK_ALIGNMENT);
}

/**
 * What is changed in one thread's present system call. The program finds its registers as it left them. All of it is
 * asked for at the call's entry, and the object is reused.
 */
export class Tampering {
  /** Set once the kernel is not to run the call. */
  isAnswered = false;
  /** How long the thread is held before the call. */
  delayMs = 0;
  private readonly originals = new Map<Register, bigint>();
  private readonly changes: (() => void)[] = [];
  private readonly endings: ((result: number) => number | undefined)[] = [];

  constructor(
    readonly thread: Thread,
    public abi: Abi,
  ) {}

  /** Whether the call's exit must be seen. */
  get isActive(): boolean {
    return this.changes.length + this.endings.length > 0;
  }

  /** The kernel skips the call, and the program gets this result. A negative one is an errno. */
  answer(result: number): void {
    this.isAnswered = true;
    this.set('number', NO_CALL);
    this.afterwards(() => result);
  }

  /** The call waits, and is then made again, unless a signal's handler has it fail with EINTR. */
  retryAfter(milliseconds: number): void {
    this.delayMs += milliseconds;
    this.answer(-ERESTARTSYS);
    // The kernel looks at such a result only on its way to a signal or a stop.
    this.afterwards(() => void interrupt(this.thread.id));
  }

  /** Makes it another call, with these arguments. Bytes stand for a pointer to them. */
  become(name: SyscallName, ...args: (number | Uint8Array)[]): void {
    if (this.isAnswered) return;
    this.set('number', this.abi.calls.indexOf(name));
    for (const [index, value] of args.entries()) this.set(index, value);
  }

  /** Bytes are put on the thread's stack, which has room for one such argument of a few hundred. */
  set(register: Exclude<Register, 'result'>, value: number | Uint8Array): void {
    const { thread, abi } = this;
    this.originals.set(
      register,
      wideInfo[register === 'number' ? SyscallInfo.number / 2 : SyscallInfo.args / 2 + register],
    );
    const bytes = typeof value === 'number' ? undefined : value;
    const number = typeof value === 'number' ? value : stackRoom(value.length);
    const change = (): void => {
      const isPlaced = !bytes || putOnStack(thread.id, number, bytes);
      // The call must not run as it was made.
      if (!setRegister(thread.id, abi, register, isPlaced ? number : 0)) signalProcess(thread.pid, 'SIGKILL');
    };
    this.changes.push(change);
    change();
  }

  /** Called at the exit with the result so far, before the observer. It may give another. */
  afterwards(ending: (result: number) => number | undefined): void {
    this.endings.push(ending);
  }

  /** At the exit, also of a call that a signal has interrupted and that may start again. */
  undo(): void {
    // On Arm this register holds the result by now, and the kernel has kept the argument.
    for (const [register, value] of this.originals)
      if (register !== 0 || process.arch !== 'arm64') setRegister(this.thread.id, this.abi, register, value);
  }

  redo(): void {
    for (const change of this.changes) change();
  }

  /** Gives what the program gets. */
  finish(kernelResult: number): number {
    const result = this.endings.reduce((before, ending) => ending(before) ?? before, kernelResult);
    if (result !== kernelResult) setRegister(this.thread.id, this.abi, 'result', result);
    this.reset();
    return result;
  }

  /** The call has failed in a signal's handler, where nothing more can be changed. */
  abandon(result: number): void {
    for (const ending of this.endings) ending(result);
    this.reset();
  }

  private reset(): void {
    this.isAnswered = false;
    this.changes.length = this.endings.length = 0;
    this.originals.clear();
  }
}
