import { interrupt } from '../linux/ptrace.ts';
import { filterAt, PR_SET_NO_NEW_PRIVS, PR_SET_SECCOMP, SECCOMP_MODE_FILTER } from '../linux/seccomp.ts';
import type { SyscallName } from '../linux/syscall-numbers.ts';
import { stackRoom, type Tampering } from './tampering.ts';
import type { Thread } from './thread.ts';

/** The kernel makes a call with this result again, once the thread has been interrupted. */
const ERESTARTNOINTR = 513;

/**
 * Has a command install a filter before its first call, so that the calls of no interest run at full speed. It is only for
 * programs that never leave the tracer, since the others would then fail. Where the kernel refuses it, every call stops.
 */
export class CallFilter {
  isOn = false;
  private steps = 2;

  constructor(private readonly needs: (thread: Thread) => readonly SyscallName[]) {}

  /** At a call's entry. Gives true if it has put a call of its own before that. */
  install(call: Tampering): boolean {
    if (this.steps === 0) return false;
    const isLast = --this.steps === 0;
    if (isLast) {
      const names = this.needs(call.thread);
      const address = stackRoom(filterAt(0, call.abi, names).length);
      call.become('prctl', PR_SET_SECCOMP, SECCOMP_MODE_FILTER, filterAt(address, call.abi, names));
    } else call.become('prctl', PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    call.afterwards((result) => {
      this.isOn = isLast && result === 0;
      interrupt(call.thread.id);
      return -ERESTARTNOINTR;
    });
    return true;
  }
}
