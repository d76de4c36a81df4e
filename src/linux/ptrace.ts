// ptrace(2), for watching system calls. All calls for a tracee must come from the thread that seized it.
import { closeSync, openSync, readSync } from 'node:fs';
import { constants } from 'node:os';
import { checked, koffi, libcFunction } from './libc.ts';

const PTRACE_SYSCALL = 24;
const PTRACE_GETSIGINFO = 0x4202;
const PTRACE_SEIZE = 0x4206;
const PTRACE_INTERRUPT = 0x4207;
const PTRACE_LISTEN = 0x4208;
const PTRACE_GET_SYSCALL_INFO = 0x420e;
/** PTRACE_O_TRACESYSGOOD, _TRACEFORK, _TRACEVFORK and _TRACECLONE. Without _EXITKILL, tracees outlive the tracer. */
const OPTIONS = 0x0f;
const PTRACE_EVENT_STOP = 128;
const SYSCALL_TRAP = 0x80 | constants.signals.SIGTRAP;
const SYSCALL_INFO_ENTRY = 1;
const SYSCALL_INFO_EXIT = 2;

const P_ALL = 0;
const P_PID = 1;
const WSTOPPED = 0x2;
const WEXITED = 0x4;
const WNOWAIT = 0x100_0000;
const WALL = 0x4000_0000;
const CLD_EXITED = 1;
const CLD_TRAPPED = 4;
const SI_KERNEL = 0x80;

const PR_SET_PDEATHSIG = 1;
const SYS_PIDFD_OPEN = 434;
const SYS_PIDFD_GETFD = 438;

const ptrace = libcFunction<[number, number, number, number]>('long ptrace(int, int, long, long)');
const ptraceInto = libcFunction<[number, number, number, NodeJS.ArrayBufferView]>(
  'long ptrace(int, int, long, void *)',
);
const waitid = libcFunction<[number, number, Int32Array, number]>('int waitid(int, int, void *, int)');
const prctl = libcFunction<[number, number]>('int prctl(int, long)');
const syscall = libcFunction<[number, number, number, number]>('long syscall(long, long, long, long)');

/** siginfo_t, as words. */
const siginfo = new Int32Array(32);
const SI_CODE = 2;
/** struct ptrace_syscall_info, in the three ways that it is read. */
const syscallInfo = new BigUint64Array(11);
const syscallBytes = new Uint8Array(syscallInfo.buffer);
const syscallWords = new Uint32Array(syscallInfo.buffer);

export type Stop =
  | { readonly kind: 'syscall' | 'event' | 'group-stop'; readonly thread: number }
  | { readonly kind: 'signal'; readonly thread: number; readonly signal: number }
  | { readonly kind: 'exit'; readonly thread: number; readonly status: { code: number } | { signal: number } };

export type SyscallStop =
  /** `arch` is an AUDIT_ARCH_ value. `args` is valid until the next stop is read. */
  | { readonly at: 'entry'; readonly arch: number; readonly number: number; readonly args: BigUint64Array }
  | { readonly at: 'exit'; readonly result: number };

/** Starts to trace a thread and all that it creates. Unlike PTRACE_ATTACH, this sends it no signal. */
export function seize(thread: number): void {
  checked('ptrace', ptrace(PTRACE_SEIZE, thread, 0, OPTIONS));
  ptrace(PTRACE_INTERRUPT, thread, 0, 0);
}

/** Blocks until a tracee stops or ends. It gives nothing when none is left. */
export function nextStop(): Stop | undefined {
  // A stop is only looked at. Collecting it would take its signal, which would be lost if the tracer died just then.
  while (waitid(P_ALL, 0, siginfo, WSTOPPED | WEXITED | WNOWAIT | WALL) < 0) {
    if (koffi().errno() !== constants.errno.EINTR) return undefined;
  }
  const pidAt = process.arch.includes('64') ? 4 : 3;
  const [thread, status] = [siginfo[pidAt], siginfo[pidAt + 2]];
  if (siginfo[SI_CODE] !== CLD_TRAPPED) {
    const ending = siginfo[SI_CODE] === CLD_EXITED ? { code: status } : { signal: status };
    waitid(P_PID, thread, siginfo, WEXITED | WALL);
    return { kind: 'exit', thread, status: ending };
  }
  const [event, signal] = [status >> 8, status & 0xff];
  if (event === 0) return signal === SYSCALL_TRAP ? { kind: 'syscall', thread } : { kind: 'signal', thread, signal };
  return { kind: event === PTRACE_EVENT_STOP && signal !== constants.signals.SIGTRAP ? 'group-stop' : 'event', thread };
}

/** Lets a tracee do what it would have done untraced: run on, take its signal, or stay stopped until SIGCONT. */
export function resume(stop: Stop): void {
  if (stop.kind === 'group-stop') ptrace(PTRACE_LISTEN, stop.thread, 0, 0);
  else if (stop.kind !== 'exit') ptrace(PTRACE_SYSCALL, stop.thread, 0, stop.kind === 'signal' ? stop.signal : 0);
}

/** It gives nothing if the thread has been killed, and throws EIO before Linux 5.3. */
export function readSyscall(thread: number): SyscallStop | undefined {
  const result = ptraceInto(PTRACE_GET_SYSCALL_INFO, thread, syscallBytes.length, syscallBytes);
  if (result < 0 && koffi().errno() === constants.errno.ESRCH) return undefined;
  checked('ptrace', result);
  if (syscallBytes[0] === SYSCALL_INFO_EXIT) return { at: 'exit', result: Number(BigInt.asIntN(64, syscallInfo[3])) };
  if (syscallBytes[0] !== SYSCALL_INFO_ENTRY) return undefined;
  return { at: 'entry', arch: syscallWords[1], number: Number(syscallInfo[3]), args: syscallInfo.subarray(4, 10) };
}

/** Whether the signal that a thread has stopped for came from the kernel, and not from kill(2). */
export function isKernelSignal(thread: number): boolean {
  return ptraceInto(PTRACE_GETSIGINFO, thread, 0, siginfo) === 0 && siginfo[SI_CODE] === SI_KERNEL;
}

/** A tracee's memory, or nothing if it cannot be read. */
export function readMemory(thread: number, address: bigint, length: number): Buffer | undefined {
  let fd: number | undefined;
  try {
    fd = openSync(`/proc/${thread}/mem`, 'r');
    const bytes = Buffer.allocUnsafe(length);
    // Arm keeps a tag in a pointer's top byte.
    return readSync(fd, bytes, 0, length, BigInt.asUintN(56, address)) === length ? bytes : undefined;
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** A copy of another process's descriptor, which takes the same permission as tracing it. */
export function borrowDescriptor(pid: number, fd: number): number {
  const pidfd = checked('pidfd_open', syscall(SYS_PIDFD_OPEN, pid, 0, 0));
  try {
    return checked('pidfd_getfd', syscall(SYS_PIDFD_GETFD, pidfd, fd, 0));
  } finally {
    closeSync(pidfd);
  }
}

/** Has the kernel kill this process when its parent ends, which frees every tracee. */
export function dieWithParent(): void {
  checked('prctl', prctl(PR_SET_PDEATHSIG, constants.signals.SIGKILL));
}
