import { constants } from 'node:os';
import { hasCapability, processStat } from '../linux/processes.ts';
import {
  collectStop,
  eventThread,
  interrupt,
  PR_SET_DUMPABLE,
  readSyscall,
  type Stop,
  SyscallInfo,
  syscallInfo,
} from '../linux/ptrace.ts';
import { signalProcess } from '../linux/spawn.ts';
import { ABIS, type Abi, type SyscallName } from '../linux/syscall-numbers.ts';
import { AT_FDCWD } from '../linux/tracee/files.ts';
import { fileServers, readPath, toAddress } from '../linux/tracee/memory.ts';
import { privilegedProgram } from '../linux/tracee/privileges.ts';
import { printable } from '../support/printable.ts';
import { descriptorOf, numberAt, pointer, SIGNATURES, type Signature, word } from './arguments.ts';
import { Call } from './call.ts';
import { CallFilter } from './call-filter.ts';
import type { Observer } from './observer.ts';
import { named } from './refusal.ts';
import type { RecordWriter } from './ring.ts';
import { Tampering } from './tampering.ts';
import { forgetDescriptors, Thread } from './thread.ts';

const { EINTR } = constants.errno;
const MAX_ERRNO = 4095;
const AUDIT_ARCH_64BIT = 0x8000_0000;
/** From ERESTARTSYS to ERESTART_RESTARTBLOCK: a signal has come, and the call will fail with EINTR or start again. */
const isRestartCode = (errno: number): boolean => errno >= 512 && errno <= 516 && errno !== 515;
/** What a handler may have taken off its stack when it calls sigreturn. */
const RETURN_BYTES = 16;
/** A process that goes on warning would otherwise fill the screen, and the tracer's memory. */
const MAX_WARNINGS = 20;

const infoAddress = (at: number): number => toAddress(syscallInfo[at], syscallInfo[at + 1]);

/** arm64 extends the sign of all that a 32-bit program gets, an address too, and x86 only that of an error. */
function resultOfCall(): number {
  const low = syscallInfo[SyscallInfo.result];
  if (syscallInfo[SyscallInfo.arch] < AUDIT_ARCH_64BIT) return low >= 2 ** 32 - MAX_ERRNO ? low | 0 : low;
  return (syscallInfo[SyscallInfo.result + 1] | 0) * 2 ** 32 + low;
}

/** A system call in progress: its operations, and what the observer gave for each. */
class Syscall {
  readonly tampering: Tampering;
  readonly calls: readonly Call[];
  readonly states: unknown[] = [undefined, undefined];
  isWatched = false;
  /** Where an interrupted call was made, by which its restart or its failure is recognised. */
  instruction = 0;
  stack = 0;
  /** The stack pointers with which signals' handlers have begun since, until one returns to it. */
  readonly handlers = new Set<number>();

  constructor(thread: Thread) {
    this.tampering = new Tampering(thread, ABIS[0]);
    this.calls = this.states.map(() => new Call(this.tampering));
  }

  /** A handler's own stack (sigaltstack) may lie above the call's. Its end is unknown, so the nearer of the two counts. */
  isInHandler(stack: number): boolean {
    return [...this.handlers].some(
      (top) => stack <= top + RETURN_BYTES && (top < this.stack || stack > (top + this.stack) / 2),
    );
  }
}

class Tracee {
  current: Syscall;
  /** Whether its next stop at a system call is that call's exit. */
  isInCall = false;
  /** Calls that a signal has interrupted, the innermost last. */
  readonly interrupted: Syscall[] = [];
  /** The descriptors that the current call closes. Another thread may look them up again before it has. */
  closesFrom = -1;
  closesTo = -1;

  constructor(readonly thread: Thread) {
    this.current = new Syscall(thread);
  }
}

/** What becomes of a thread that has stopped. A number holds it for so many milliseconds. */
export type Verdict = 'resume' | 'detach' | number;

/** Turns the tracees' stops into calls for an observer. */
export class Dispatcher {
  private readonly tracees = new Map<number, Tracee>();
  private readonly signatures: ReadonlyMap<string, readonly Signature[]>;
  private readonly warnings = new Set<string>();
  private readonly keepsPrivileges = hasCapability('CAP_SYS_PTRACE');
  private readonly filter: CallFilter | undefined;
  private abi = ABIS[0];

  constructor(
    private readonly observer: Observer,
    private readonly writer: RecordWriter<never>,
    /** Whether no tracee may ever run unwatched. */
    private readonly isBound: boolean,
  ) {
    const wanted = ({ op }: Signature): boolean => observer.ops.includes(op);
    this.signatures = new Map(Object.entries(SIGNATURES).map(([name, each]) => [name, each.filter(wanted)]));
    this.filter = isBound && observer.needs ? new CallFilter(observer.needs.bind(observer)) : undefined;
  }

  /** Whether a thread must stop at its next entry or exit, even if the filter lets that pass. */
  stopsAtCalls(thread: number): boolean {
    if (!this.filter?.isOn) return true;
    const tracee = this.tracees.get(thread);
    return tracee !== undefined && (tracee.isInCall || tracee.interrupted.length > 0);
  }

  dispatch({ kind, thread, value }: Stop): Verdict {
    if (kind === 'syscall') return this.onSyscall(this.tracee(thread));
    if (kind === 'signal') {
      const tracee = this.tracee(thread);
      this.observer.signal?.(tracee.thread, value);
      // It then stops again before its handler's first instruction.
      if (tracee.interrupted.length > 0) interrupt(thread);
    } else if (kind === 'event') this.findHandler(this.tracee(thread));
    else if (kind === 'exec') {
      // A thread that execs takes over its leader's id, and neither reports an end. The kernel refuses requests for
      // that id until the stop is collected.
      collectStop(thread);
      this.remove(eventThread(thread));
      this.remove(thread);
      if (!this.keepsPrivileges && privilegedProgram(thread, AT_FDCWD, Buffer.from('/proc/self/exe')))
        this.warn(this.tracee(thread).thread, 'has lost its privileges by being traced; run devcap as root');
    } else if (kind === 'exited' || kind === 'killed') {
      this.remove(thread);
      fileServers.delete(thread);
      this.observer.ended?.(thread, kind === 'exited' ? { code: value } : { signal: value });
    }
    return 'resume';
  }

  private remove(id: number): void {
    const tracee = this.tracees.get(id);
    this.tracees.delete(id);
    for (const { calls, states, isWatched } of tracee ? [...tracee.interrupted, tracee.current] : [])
      for (const [index, call] of calls.entries())
        if (isWatched && states[index] !== undefined) this.observer.abandon?.(call);
  }

  private tracee(id: number): Tracee {
    let tracee = this.tracees.get(id);
    if (!tracee) {
      tracee = new Tracee(new Thread(id, this.warnOfHidden));
      this.tracees.set(id, tracee);
    }
    return tracee;
  }

  private onSyscall(tracee: Tracee): Verdict {
    // Most calls are of no interest, and then there is no need to ask what they gave.
    const isIdleExit =
      tracee.isInCall && !tracee.current.isWatched && tracee.closesFrom < 0 && tracee.interrupted.length === 0;
    const at = isIdleExit ? undefined : readSyscall(tracee.thread.id);
    // The filter stops a call whose entry has been seen, too.
    if (at === 'filter' && tracee.isInCall) return 'resume';
    tracee.isInCall = at === 'entry' || at === 'filter';
    if (at === 'exit') this.onExit(tracee);
    if (!tracee.isInCall || (tracee.interrupted.length > 0 && this.isRestart(tracee))) return 'resume';
    const abi = this.currentAbi(tracee);
    if (!abi) return 'resume';
    const { current } = tracee;
    const { tampering } = current;
    const name = abi.calls[syscallInfo[SyscallInfo.number]];
    current.states[0] = current.states[1] = undefined;
    tampering.abi = abi;
    tampering.delayMs = 0;
    current.isWatched = this.filter?.install(tampering) ?? false;
    if (current.isWatched) return 'resume';
    this.observer.intercept?.(tampering, name);
    const signatures = name && this.signatures.get(name);
    if (signatures) this.enter(current, name, signatures, abi);
    current.isWatched ||= tampering.isActive;
    if (name && !tampering.isAnswered && !this.keepTrack(tracee, name, abi)) return 'detach';
    if (at === 'filter') tracee.isInCall = current.isWatched || tracee.closesFrom >= 0;
    return tampering.delayMs || 'resume';
  }

  private currentAbi(tracee: Tracee): Abi | undefined {
    if (this.abi.arch === syscallInfo[SyscallInfo.arch]) return this.abi;
    const abi = ABIS.find(({ arch }) => arch === syscallInfo[SyscallInfo.arch]);
    if (abi) this.abi = abi;
    else this.loseSight(tracee.thread, 'is built for an architecture whose calls devcap does not know');
    return abi;
  }

  private enter(syscall: Syscall, name: SyscallName, signatures: readonly Signature[], abi: Abi): void {
    for (let index = 0; index < signatures.length; index++) {
      const signature = signatures[index];
      const call = syscall.calls[index];
      const fd = descriptorOf(signature);
      if (fd < 0 && signature.op !== 'open') continue;
      call.begin(name, signature.op, fd, abi);
      if (!call.file && call.op !== 'open') continue;
      if (signature.applies?.(call) === false) continue;
      signature.fill(call);
      call.entered = this.writer.now;
      const state = this.observer.enter(call);
      if (state === undefined) continue;
      syscall.states[index] = state;
      syscall.isWatched = true;
      if (call.peer >= 0 && call.op === 'write') call.keepSpliced();
      // The time that was spent here is not the call's. For a plain transfer it is too short to matter.
      if (call.peer >= 0 || (call.op !== 'read' && call.op !== 'write')) call.entered = this.writer.now;
    }
  }

  /** Follows the calls that change what the tracer knows, or what it can see. */
  private keepTrack(tracee: Tracee, name: SyscallName, abi: Abi): boolean {
    const { thread } = tracee;
    if (name === 'close' || name === 'dup2' || name === 'dup3' || name === 'close_range') {
      tracee.closesFrom = word(name === 'dup2' || name === 'dup3' ? 1 : 0);
      tracee.closesTo = name === 'close_range' ? word(1) : tracee.closesFrom;
      thread.forget(tracee.closesFrom);
    } else if (name === 'io_uring_setup' || name === 'io_uring_enter') {
      this.warn(thread, 'uses io_uring; what it reads or writes that way cannot be seen');
    } else if (name === 'io_submit')
      this.warn(thread, 'uses io_submit; what it reads or writes that way cannot be seen');
    else if (this.keepsPrivileges || this.isBound) return true;
    else if (name === 'prctl' && word(0) === PR_SET_DUMPABLE && word(1) === 0) {
      thread.learnAll();
      this.warnOfHidden(thread);
    } else if (name === 'execve' || name === 'execveat') return !this.wouldLosePrivileges(thread, name, abi);
    return true;
  }

  /** The kernel withholds a program's privileges while an ordinary user traces it, so it is better left untraced. */
  private wouldLosePrivileges(thread: Thread, name: SyscallName, abi: Abi): boolean {
    const [folder, pathAt] = name === 'execve' ? [AT_FDCWD, 0] : [word(0) | 0, 1];
    const path = readPath(thread.id, pointer({ abi }, pathAt));
    const program = path && privilegedProgram(thread.id, folder, path.subarray(0, -1));
    if (!program) return false;
    this.warnOnce(
      `${printable(program)} runs untraced, since it would lose its privileges; run devcap as root to see it`,
    );
    this.tracees.delete(thread.id);
    return true;
  }

  private onExit(tracee: Tracee): void {
    const { current, interrupted } = tracee;
    if (tracee.closesFrom >= 0) forgetDescriptors(tracee.closesFrom, tracee.closesTo);
    tracee.closesFrom = -1;
    const result = resultOfCall();
    if (!current.isWatched) {
      // The return from a signal's handler shows what the interrupted call gives.
      const last = interrupted.length > 0 ? interrupted[interrupted.length - 1] : undefined;
      if (last?.stack !== infoAddress(SyscallInfo.stack)) return;
      last.handlers.clear();
      if (result === -EINTR) this.failInterrupted(tracee);
      return;
    }
    const { tampering } = current;
    if (tampering.isActive) tampering.undo();
    if (isRestartCode(-result) && !tampering.isAnswered) {
      current.instruction = infoAddress(SyscallInfo.instruction);
      current.stack = infoAddress(SyscallInfo.stack);
      interrupted.push(current);
      tracee.current = new Syscall(tracee.thread);
    } else this.leave(current, tampering.isActive ? tampering.finish(result) : result);
  }

  private findHandler({ thread, interrupted }: Tracee): void {
    if (interrupted.length === 0) return;
    readSyscall(thread.id);
    const stack = infoAddress(SyscallInfo.stack);
    for (const syscall of interrupted) if (stack !== syscall.stack) syscall.handlers.add(stack);
  }

  private isRestart(tracee: Tracee): boolean {
    const stack = infoAddress(SyscallInfo.stack);
    for (let last = tracee.interrupted.at(-1); last && !last.isInHandler(stack); last = tracee.interrupted.at(-1)) {
      if (
        last.handlers.size === 0 &&
        stack === last.stack &&
        infoAddress(SyscallInfo.instruction) === last.instruction
      ) {
        tracee.interrupted.pop();
        tracee.current = last;
        last.tampering.redo();
        return true;
      }
      // The handler has jumped out, and the call will never return.
      this.failInterrupted(tracee);
    }
    return false;
  }

  private failInterrupted(tracee: Tracee): void {
    const syscall = tracee.interrupted.pop();
    syscall?.tampering.abandon(-EINTR);
    if (syscall) this.leave(syscall, -EINTR);
  }

  private leave(syscall: Syscall, result: number): void {
    syscall.isWatched = false;
    const left = this.writer.now;
    for (let index = 0; index < syscall.calls.length; index++) {
      const state = syscall.states[index];
      if (state === undefined) continue;
      const call = syscall.calls[index];
      call.left = left;
      call.errno = result < 0 && result >= -MAX_ERRNO ? -result : 0;
      call.result = call.errno ? -1 : result;
      if (call.op === 'seek' && !call.errno) call.result = numberAt(call, call.address) ?? result;
      else if (call.op === 'open') {
        call.fd = call.result;
        if (!call.errno) call.thread.forget(result);
        call.file = call.errno ? undefined : call.thread.file(result);
      }
      this.observer.leave(call, state);
    }
  }

  private readonly warnOfHidden = (thread: Thread): void =>
    this.loseSight(thread, 'has made itself undumpable, which hides its data and its new files; run devcap as root');

  private loseSight(thread: Thread, text: string): void {
    this.warn(thread, this.isBound ? `is killed, since it ${text}` : text);
    if (this.isBound) signalProcess(thread.pid, 'SIGKILL');
  }

  private warn(thread: Thread, text: string): void {
    const key = `${thread.pid} ${text}`;
    if (this.warnings.has(key) || this.warnings.size > MAX_WARNINGS) return;
    const stat = processStat(thread.pid);
    if (stat) this.warnOnce(`${named(stat)} ${text}`, key);
  }

  private warnOnce(text: string, key = text): void {
    if (this.warnings.has(key) || this.warnings.size > MAX_WARNINGS) return;
    this.warnings.add(key);
    const isLast = this.warnings.size > MAX_WARNINGS;
    this.writer.notify({ kind: 'unseen', text: isLast ? 'more programs cannot be seen in full' : text });
  }
}
