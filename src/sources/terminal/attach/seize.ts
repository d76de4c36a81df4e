import { allProcesses, type ProcessStat, processStat, procNumber, threadsOf } from '../../../linux/processes.ts';
import { seize } from '../../../linux/ptrace.ts';
import { describeRefusal } from '../../../tracer/refusal.ts';
import type { Terminal } from '../terminal.ts';

export interface Seizure {
  readonly traced: readonly ProcessStat[];
  /** One sentence for each process that may not be traced. */
  readonly refusals: readonly string[];
}

function isOnTerminal(terminal: Terminal, candidate: ProcessStat): boolean {
  const { pid } = candidate;
  if (pid === process.pid || pid === process.ppid) return false;
  return terminal.controls(candidate) || (terminal.isOpenIn(pid) && !terminal.isServedBy(pid));
}

function trySeize(thread: number): 'traced' | 'gone' | 'refused' {
  try {
    seize(thread);
    return 'traced';
  } catch {
    // The child of a tracee is traced from its birth.
    if (procNumber(thread, 'status', 'TracerPid') === process.pid) return 'traced';
    return /^[ZX]$/.test(processStat(thread)?.state ?? 'X') ? 'gone' : 'refused';
  }
}

/** Traces every thread of the processes that have the terminal as their own, or have it open. */
export function seizeAll(terminal: Terminal): Seizure {
  const tried = new Set<number>();
  const traced = new Map<number, ProcessStat>();
  const refusals = new Map<number, string>();
  // A thread may create another just before it is seized, so the search is repeated until it finds no more.
  for (let hasGrown = true; hasGrown; ) {
    hasGrown = false;
    for (const member of allProcesses().filter((candidate) => isOnTerminal(terminal, candidate))) {
      for (const thread of threadsOf(member.pid).filter((each) => !tried.has(each))) {
        tried.add(thread);
        const outcome = trySeize(thread);
        if (outcome === 'refused') refusals.set(member.pid, describeRefusal(member));
        if (outcome !== 'traced') continue;
        traced.set(member.pid, member);
        hasGrown = true;
      }
    }
  }
  return { traced: [...traced.values()], refusals: [...refusals.values()] };
}
