import type { ProcessEnd } from '../linux/spawn.ts';
import type { SyscallName } from '../linux/syscall-numbers.ts';
import type { Call, Op } from './call.ts';
import type { Tampering } from './tampering.ts';
import type { Thread } from './thread.ts';

/**
 * A source's part in the tracer process. It picks what concerns it out of the calls, while their threads are stopped,
 * and writes records for devcap. Unless the user has asked for that, it changes nothing in them, and it must not wait
 * for a file system.
 */
export interface Observer<State = unknown> {
  /** The operations that it is shown. */
  readonly ops: readonly Op[];
  /** For a bound command, as it starts: the only system calls at which its programs need to stop. */
  needs?(thread: Thread): readonly SyscallName[];
  /** Sees each system call before `enter` does, by its name if the tracer knows it. */
  intercept?(tampering: Tampering, name: SyscallName | undefined): void;
  /** Gives something to have `leave` called with, or nothing if the call is of no more interest. */
  enter(call: Call): State | undefined;
  /** Called once, with what the program gets: a call that is restarted after a signal is still one call. */
  leave(call: Call, state: State): void;
  /** Called in place of `leave` if the call's thread ends first, or another of its process execs. */
  abandon?(call: Call): void;
  /** The processes to seize, in place of a target's. It is asked again until it names no new one. */
  members?(): readonly number[];
  /** The processes are seized, or the command is about to start. */
  attached?(pids: readonly number[]): void;
  /** A signal is about to be delivered. */
  signal?(thread: Thread, signal: number): void;
  ended?(thread: number, ending: ProcessEnd): void;
  /** No tracee is left. */
  finished?(): void;
}
