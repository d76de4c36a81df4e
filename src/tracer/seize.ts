// The two ways in which tracing begins: seizing processes that run, and adopting a command that devcap starts.
import { processStat, procNumber, threadsOf } from '../linux/processes.ts';
import {
  bindSpawns,
  detach,
  eventThread,
  followAll,
  interrupt,
  nextStop,
  resume,
  seize,
  seizeSpawns,
} from '../linux/ptrace.ts';
import { describeRefusal } from './refusal.ts';

export interface Seizure {
  readonly pids: readonly number[];
  /** One sentence for each process that may not be traced. */
  readonly refusals: readonly string[];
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

/** Traces every thread of some processes, but never devcap or the tracer. */
export function seizeAll(members: () => readonly number[]): Seizure {
  const tried = new Set<number>();
  const traced = new Set<number>();
  const refusals = new Map<number, string>();
  // A thread may create another just before it is seized, so the search is repeated until it finds no more.
  for (let hasGrown = true; hasGrown; ) {
    hasGrown = false;
    for (const pid of members().filter((each) => each !== process.pid && each !== process.ppid)) {
      for (const thread of threadsOf(pid).filter((each) => !tried.has(each))) {
        tried.add(thread);
        const outcome = trySeize(thread);
        const refused = outcome === 'refused' && !refusals.has(pid) && processStat(pid);
        if (refused) refusals.set(pid, describeRefusal(refused));
        if (outcome !== 'traced') continue;
        traced.add(pid);
        hasGrown = true;
      }
    }
  }
  return { pids: [...traced], refusals: [...refusals.values()] };
}

/**
 * The child of a tracee is traced from its birth, so devcap itself is traced until it has started the command. That
 * makes the command devcap's own child, with nothing in between to change its descriptors, group or environment.
 */
export function seizeDevcap(): Seizure {
  try {
    seizeSpawns(process.ppid);
    return { pids: [process.ppid], refusals: [] };
  } catch {
    const devcap = processStat(process.ppid);
    return { pids: [], refusals: devcap ? [describeRefusal(devcap, 'a command of devcap')] : [] };
  }
}

/** Gives false if the child ends first, as it does when its exec fails. The exec's stop is left for the caller. */
function awaitExec(child: number, isBound: boolean): boolean {
  for (let stop = nextStop(child); stop; stop = nextStop(child)) {
    if (stop.kind === 'exec') return true;
    followAll(child, isBound);
    resume(stop, false);
  }
  return false;
}

function letGo(thread: number): void {
  interrupt(thread);
  const stop = nextStop(thread);
  if (stop) detach(stop);
}

/** After `seizeDevcap`: gives the command's pid when that has begun, and devcap is free again. */
export function adoptCommand(isExpected: () => boolean, isBound: boolean): number {
  const devcap = process.ppid;
  let hasSpawned = false;
  for (let stop = nextStop(devcap); stop; stop = nextStop(devcap)) {
    const child = stop.kind === 'vfork' ? eventThread(devcap) : 0;
    const isCommand = isExpected();
    // devcap stops for a signal just before it starts a bound command, which so is bound from its birth.
    bindSpawns(devcap, isBound && isCommand && !child && !hasSpawned);
    hasSpawned ||= isCommand && child > 0;
    resume(stop, false);
    if (child && !isCommand) letGo(child);
    else if (child && awaitExec(child, isBound)) {
      letGo(devcap);
      return child;
    }
  }
  return 0;
}
