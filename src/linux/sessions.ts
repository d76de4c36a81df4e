import { hasKoffi, libcFunction } from './libc.ts';
import { processIds } from './processes.ts';

const getsid = libcFunction<[number]>('int getsid(int)');

/** The processes of each session, by its leader. It asks the kernel, which is many times quicker than reading /proc. */
export function processesBySession(): Map<number, number[]> {
  const sessions = new Map<number, number[]>();
  // Without koffi, each stands for a session of its own.
  const sessionOf = hasKoffi() ? getsid : (pid: number) => pid;
  for (const pid of processIds()) {
    const session = sessionOf(pid);
    if (!sessions.get(session)?.push(pid)) sessions.set(session, [pid]);
  }
  return sessions;
}
