// setns(2) refuses a user namespace to any process with threads, and Node always has some. A forked Node cannot run
// JavaScript either, and an exec loses the namespace's capabilities unless the user is root there. So the calls that
// need the namespace are chained with makecontext(3), and run in a task that shares our memory, as posix_spawn's does.
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { koffi, pointerBytes, writeWords } from '../support/koffi.ts';
import { checked, portableFunction, portableLibc, SystemError } from './libc.ts';
import { MSG_DONTWAIT, SOCK_CLOEXEC, SOCK_DGRAM, SOL_SOCKET, type SocketKind } from './socket.ts';

/** A libc function's name and up to three arguments. A buffer stands for its address. */
export type Call = readonly [name: string, ...args: (number | Buffer)[]];

const CLONE_VM = 0x100;
const CLONE_VFORK = 0x4000;
const WCLONE = 1 << 31;
const AF_UNIX = 1;
const SCM_RIGHTS = 1;
const MSG_CMSG_CLOEXEC = 0x4000_0000;
/** Room for a ucontext_t on any architecture, and for the stack of a call that only enters the kernel. */
const CONTEXT_BYTES = 8192;
const STACK_BYTES = 8192;
const SIGSET_BYTES = 128;
const SIG_SETMASK = 2;
/** In words. The stack's address, flags and size follow it in ucontext_t. */
const UC_LINK = 1;
const MSGHDR_WORDS = 7;

const getcontext = portableFunction<[bigint]>('int getcontext(void *)');
const makecontext = portableFunction<[bigint, bigint, number, ...bigint[]], void>(
  'void makecontext(void *, void *, int, uintptr_t, uintptr_t, uintptr_t)',
);
const clone = portableFunction<[bigint, bigint, number, bigint]>('int clone(void *, void *, int, void *)');
const waitpid = portableFunction<[number, null, number]>('int waitpid(int, void *, int)');
const sigmask = portableFunction<[number, Buffer, Buffer | null]>('int pthread_sigmask(int, void *, void *)');
const socketpair = portableFunction<[number, number, number, Int32Array]>('int socketpair(int, int, int, void *)');
const recvmsg = portableFunction<[number, Buffer, number]>('long recvmsg(int, void *, int)');

function toWord(value: number | Buffer = 0): bigint {
  return typeof value === 'number' ? BigInt(value) : koffi().address(value);
}

/** Runs the calls in order, whether or not they fail, in a task with its own credentials and descriptor table. */
export function runChain(calls: readonly Call[]): void {
  const libc = portableLibc();
  try {
    libc.symbol('getcontext');
  } catch {
    // musl has none. The namespace is then out of reach, as it is when setns refuses.
    throw new SystemError('setns', constants.errno.EPERM);
  }
  const steps: Call[] = [...calls, ['_exit', 0]];
  const slotBytes = CONTEXT_BYTES + STACK_BYTES;
  const memory = Buffer.alloc(steps.length * slotBytes + STACK_BYTES);
  const slot = (index: number): bigint => toWord(memory) + BigInt(index * slotBytes);
  // The task must not run Node's signal handlers.
  const mask = Buffer.alloc(SIGSET_BYTES);
  sigmask(SIG_SETMASK, Buffer.alloc(SIGSET_BYTES, 0xff), mask);
  try {
    for (const [index, [name, ...args]] of steps.entries()) {
      getcontext(slot(index));
      const linkAndStack = [slot(index + 1), slot(index) + BigInt(CONTEXT_BYTES), 0n, BigInt(STACK_BYTES)];
      writeWords(memory.subarray(index * slotBytes), UC_LINK, linkAndStack);
      makecontext(slot(index), libc.symbol(name), 3, toWord(args[0]), toWord(args[1]), toWord(args[2]));
    }
    const stackTop = toWord(memory) + BigInt(memory.length);
    const task = checked('clone', clone(libc.symbol('setcontext'), stackTop, CLONE_VM | CLONE_VFORK, slot(0)));
    waitpid(task, null, WCLONE);
  } finally {
    sigmask(SIG_SETMASK, mask, null);
    // This use keeps the memory from the garbage collector until the task has ended.
    memory.fill(0, 0, 1);
  }
}

/** A socket that was opened after the `prelude`, or nothing if that failed. */
export function openSocketAfter(prelude: readonly Call[], kind: SocketKind): number | undefined {
  // A chain cannot pass results on. With descriptor 0 closed, the new socket is known to get that number.
  // A cmsghdr is a word for its length, then its level and type, and here one descriptor.
  const descriptorAt = pointerBytes() + 8;
  const control = Buffer.allocUnsafeSlow(descriptorAt + pointerBytes()).fill(0);
  writeWords(control, 0, [descriptorAt + 4]);
  new Int32Array(control.buffer, pointerBytes()).set([SOL_SOCKET, SCM_RIGHTS]);
  const message = Buffer.allocUnsafeSlow(MSGHDR_WORDS * pointerBytes());
  writeWords(message, 0, [0, 0, 0, 0, toWord(control), control.length, 0]);
  const channel = new Int32Array(2);
  checked('socketpair', socketpair(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0, channel));
  try {
    runChain([...prelude, ['close', 0], ['socket', ...kind], ['sendmsg', channel[0], message, 0]]);
    if (recvmsg(channel[1], message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC) < 0) return undefined;
    return control.readInt32LE(descriptorAt) || undefined;
  } finally {
    for (const fd of channel) closeSync(fd);
  }
}
