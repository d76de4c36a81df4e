// ptrace(2), for watching system calls. All calls for a tracee must come from the thread that seized it.
import { constants } from 'node:os';
import { koffi } from '../support/koffi.ts';
import { withAlarm } from './alarm.ts';
import { bindLibc, checked, libcFunction } from './libc.ts';
import { withDescriptor } from './system-files.ts';

const PTRACE_CONT = 7;
const PTRACE_DETACH = 17;
const PTRACE_SYSCALL = 24;
const PTRACE_SETOPTIONS = 0x4200;
const PTRACE_GETEVENTMSG = 0x4201;
const PTRACE_GETSIGINFO = 0x4202;
const PTRACE_SEIZE = 0x4206;
const PTRACE_INTERRUPT = 0x4207;
const PTRACE_LISTEN = 0x4208;
const PTRACE_GET_SYSCALL_INFO = 0x420e;
const PTRACE_O_TRACEVFORK = 0x04;
/** PTRACE_O_TRACESYSGOOD, _TRACEFORK, _TRACEVFORK, _TRACECLONE and _TRACEEXEC. Tracees outlive the tracer. */
const FOLLOW_ALL = 0x1f;
const PTRACE_O_TRACESECCOMP = 0x80;
const PTRACE_O_EXITKILL = 0x10_0000;
const PTRACE_EVENT_VFORK = 2;
const PTRACE_EVENT_EXEC = 4;
const PTRACE_EVENT_SECCOMP = 7;
const PTRACE_EVENT_STOP = 128;
const SYSCALL_TRAP = 0x80 | constants.signals.SIGTRAP;

/** The first of the error numbers that the kernel keeps to itself. */
export const ERESTARTSYS = 512;

const P_ALL = 0;
const P_PID = 1;
const WNOHANG = 0x1;
const WSTOPPED = 0x2;
const WEXITED = 0x4;
const WNOWAIT = 0x100_0000;
/** __WALL, and __WNOTHREAD, which saves looking through the children of Node's other threads. */
const WALL = 0x6000_0000;
const CLD_EXITED = 1;
const CLD_TRAPPED = 4;
const SI_KERNEL = 0x80;

const PR_SET_PDEATHSIG = 1;
export const PR_SET_DUMPABLE = 4;
const PR_SET_PTRACER = 0x5961_6d61;
const SYS_PIDFD_OPEN = 434;
const SYS_PIDFD_GETFD = 438;

// Each of these three runs at every stop, and so replaces itself with the bound function.
let ptrace = (...args: [number, number, number, number]): number => {
  ptrace = bindLibc('int ptrace(int, int, long, long)');
  return ptrace(...args);
};
let ptraceInto = (...args: [number, number, number, NodeJS.ArrayBufferView]): number => {
  ptraceInto = bindLibc('int ptrace(int, int, long, void *)');
  return ptraceInto(...args);
};
let waitid = (...args: [number, number, Int32Array, number]): number => {
  waitid = bindLibc('int waitid(int, int, void *, int)');
  return waitid(...args);
};
const prctl = libcFunction<[number, number]>('int prctl(int, long)');
const syscall = libcFunction<[number, number, number, number]>('long syscall(long, long, long, long)');

/** siginfo_t, as words. */
const siginfo = new Int32Array(32);
const SI_CODE = 2;
const SI_PID = 4;
const SI_STATUS = SI_PID + 2;

/** struct ptrace_syscall_info of the last `readSyscall`, as words. */
export const syscallInfo = new Uint32Array(22);
export const SyscallInfo = { arch: 1, instruction: 2, stack: 4, number: 6, result: 6, args: 8 } as const;
const SYSCALL_STOPS = [undefined, 'entry', 'exit', 'filter'] as const;

export interface Stop {
  kind: 'syscall' | 'signal' | 'group-stop' | 'vfork' | 'exec' | 'event' | 'exited' | 'killed' | 'timeout';
  thread: number;
  /** The signal, or the exit code. */
  value: number;
}

const stop: Stop = { kind: 'event', thread: 0, value: 0 };

/** Starts to trace a thread and all that it creates. Unlike PTRACE_ATTACH, this sends it no signal. */
export function seize(thread: number): void {
  checked('ptrace', ptrace(PTRACE_SEIZE, thread, 0, FOLLOW_ALL));
  interrupt(thread);
}

/** Traces what a thread starts with vfork, as posix_spawn does. The thread itself stops only for signals. */
export function seizeSpawns(thread: number): void {
  checked('ptrace', ptrace(PTRACE_SEIZE, thread, 0, PTRACE_O_TRACEVFORK));
}

/** Has a stopped thread of `seizeSpawns`, and what it starts from now on, die with the tracer, or no longer. */
export function bindSpawns(thread: number, isBound: boolean): void {
  ptrace(PTRACE_SETOPTIONS, thread, 0, PTRACE_O_TRACEVFORK | (isBound ? PTRACE_O_EXITKILL : 0));
}

/** Has a stopped child of `seizeSpawns` traced as if by `seize`. If it is bound, all of its tree dies with the tracer. */
export function followAll(thread: number, isBound: boolean): void {
  ptrace(PTRACE_SETOPTIONS, thread, 0, FOLLOW_ALL | (isBound ? PTRACE_O_EXITKILL | PTRACE_O_TRACESECCOMP : 0));
}

export function interrupt(thread: number): void {
  ptrace(PTRACE_INTERRUPT, thread, 0, 0);
}

function kindOfTrap(status: number): Stop['kind'] {
  const event = status >> 8;
  if (status === SYSCALL_TRAP || event === PTRACE_EVENT_SECCOMP) return 'syscall';
  if (event === 0) return 'signal';
  if (event === PTRACE_EVENT_EXEC) return 'exec';
  if (event === PTRACE_EVENT_VFORK) return 'vfork';
  return event === PTRACE_EVENT_STOP && (status & 0xff) !== constants.signals.SIGTRAP ? 'group-stop' : 'event';
}

function waitForStop(thread: number, flags: number, interrupted?: Stop): Readonly<Stop> | undefined {
  // A stop is only looked at. Collecting it would take its signal, which would be lost if the tracer died just then.
  while (waitid(thread ? P_PID : P_ALL, thread, siginfo, WSTOPPED | WEXITED | WNOWAIT | WALL | flags) < 0) {
    if (koffi().errno() !== constants.errno.EINTR) return undefined;
    if (interrupted) return interrupted;
  }
  stop.thread = siginfo[SI_PID];
  if (stop.thread === 0) return undefined;
  stop.value = siginfo[SI_STATUS] & 0xff;
  if (siginfo[SI_CODE] === CLD_TRAPPED) stop.kind = kindOfTrap(siginfo[SI_STATUS]);
  else {
    stop.kind = siginfo[SI_CODE] === CLD_EXITED ? 'exited' : 'killed';
    waitid(P_PID, stop.thread, siginfo, WEXITED | WALL);
  }
  return stop;
}

/** Blocks until a tracee, or this one, stops or ends. It gives nothing when none is left. The result is reused. */
export function nextStop(thread = 0): Readonly<Stop> | undefined {
  return waitForStop(thread, 0);
}

/** The same for any tracee, but it may give a `timeout` in place of a stop. */
export function nextStopWithin(milliseconds: number): Readonly<Stop> | undefined {
  return withAlarm(milliseconds, () => waitForStop(0, 0, { kind: 'timeout', thread: 0, value: 0 }));
}

/** The same without blocking. */
export function readyStop(): Readonly<Stop> | undefined {
  return waitForStop(0, WNOHANG);
}

/** Keeps a thread's stop from being given again, so that those behind it show while it stays stopped. */
export function collectStop(thread: number): void {
  waitid(P_PID, thread, siginfo, WSTOPPED | WNOHANG | WALL);
}

/** Lets a thread go on from a system call's stop. */
export function runOn(thread: number, stopsAtCalls: boolean): void {
  ptrace(stopsAtCalls ? PTRACE_SYSCALL : PTRACE_CONT, thread, 0, 0);
}

/** Lets a tracee do what it would have done untraced: run on, take its signal, or stay stopped until SIGCONT. */
export function resume({ kind, thread, value }: Stop, stopsAtCalls = true): void {
  if (kind === 'group-stop') ptrace(PTRACE_LISTEN, thread, 0, 0);
  else if (kind !== 'exited' && kind !== 'killed') {
    ptrace(stopsAtCalls ? PTRACE_SYSCALL : PTRACE_CONT, thread, 0, kind === 'signal' ? value : 0);
  }
}

export function detach({ kind, thread, value }: Stop): void {
  ptrace(PTRACE_DETACH, thread, 0, kind === 'signal' ? value : 0);
}

/** The new thread of a `vfork` stop; of an `exec` stop, the id that the thread had before. */
export function eventThread(thread: number): number {
  ptraceInto(PTRACE_GETEVENTMSG, thread, 0, siginfo);
  return siginfo[0];
}

/** Fills `syscallInfo`. It gives nothing if the thread has been killed, and throws EIO before Linux 5.3. */
export function readSyscall(thread: number): (typeof SYSCALL_STOPS)[number] {
  const result = ptraceInto(PTRACE_GET_SYSCALL_INFO, thread, syscallInfo.byteLength, syscallInfo);
  if (result < 0 && koffi().errno() === constants.errno.ESRCH) return undefined;
  checked('ptrace', result);
  return SYSCALL_STOPS[syscallInfo[0] & 0xff];
}

/** Whether the signal that a thread has stopped for came from the kernel, and not from kill(2). */
export function isKernelSignal(thread: number): boolean {
  return ptraceInto(PTRACE_GETSIGINFO, thread, 0, siginfo) === 0 && siginfo[SI_CODE] === SI_KERNEL;
}

/** A copy of another process's descriptor, which takes the same permission as tracing it. */
export function borrowDescriptor(pid: number, fd: number): number {
  const pidfd = checked('pidfd_open', syscall(SYS_PIDFD_OPEN, pid, 0, 0));
  return withDescriptor(pidfd, () => checked('pidfd_getfd', syscall(SYS_PIDFD_GETFD, pidfd, fd, 0)));
}

/** Has the kernel kill this process when its parent ends, which frees every tracee. */
export function dieWithParent(): void {
  checked('prctl', prctl(PR_SET_PDEATHSIG, constants.signals.SIGKILL));
}

/** Under Yama, lets one process (0 for none) trace this one, though it is no ancestor. Without Yama it does nothing. */
export function allowTracer(pid: number): void {
  prctl(PR_SET_PTRACER, pid);
}
