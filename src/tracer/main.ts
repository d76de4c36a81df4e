// The tracer is a process of its own, so that programs run on while devcap is stopped or busy, and so that its death,
// however it comes, has the kernel release them all. Each source's `*-tracer.entry.ts` runs it with an observer.

import { constants } from 'node:os';
import { now } from '../lifetime/clock.ts';
import { begin } from '../lifetime/start.ts';
import { setNonBlocking } from '../linux/fd-io.ts';
import { allProcesses, hasUrgentSignal, processStat, processTree, procNumber } from '../linux/processes.ts';
import { collectStop, detach, dieWithParent, readyStop, resume, runOn, type Stop } from '../linux/ptrace.ts';
import { signalProcess } from '../linux/spawn.ts';
import { errorCode, reason } from '../support/errors.ts';
import { Dispatcher, type Verdict } from './dispatcher.ts';
import type { Observer } from './observer.ts';
import { named } from './refusal.ts';
import { BELL_FD, RecordWriter, RING_FD } from './ring.ts';
import { adoptCommand, seizeAll, seizeDevcap } from './seize.ts';
import { after } from './timers.ts';
import { Waiter } from './waiter.ts';

/** What devcap tells the tracer, as JSON in its one argument. */
export interface Orders<Settings> {
  readonly devcap: number;
  /** The start of the capture's clock, by `now`. */
  readonly origin: number;
  /** Processes to seize with their descendants, or the command that devcap is about to start. */
  readonly target: readonly number[] | 'command';
  /** Whether the command's programs depend on the tracer, and so end with it and never leave it. */
  readonly isBound: boolean;
  readonly settings: Settings;
}

/** Each refusal is a line on the user's screen. */
const MAX_REFUSALS = 5;
/** After this many stops, all that are waiting have their turn. */
const ROUND_STOPS = 32;

/** How often a thread that is held is looked at. */
const HOLD_CHECK_MS = 50;
/** How long what a bound command has left running may take to end. */
const LEFTOVER_MS = 1000;

/** The pid of devcap's command, if it has one. */
let command = 0;
let onCommandEnd: (() => void) | undefined;

/** A signal such as Ctrl-C or an alarm cuts it short, since a stopped thread cannot take one. */
function hold(dispatcher: Dispatcher, thread: number, milliseconds: number): void {
  const due = now() + milliseconds;
  after(Math.min(milliseconds, HOLD_CHECK_MS), () =>
    now() >= due || hasUrgentSignal(thread)
      ? runOn(thread, dispatcher.stopsAtCalls(thread))
      : hold(dispatcher, thread, due - now()),
  );
}

function carryOut(dispatcher: Dispatcher, verdict: Verdict, stop: Stop): void {
  if (verdict === 'resume') resume(stop, dispatcher.stopsAtCalls(stop.thread));
  else if (verdict === 'detach') detach(stop);
  else {
    collectStop(stop.thread);
    hold(dispatcher, stop.thread, verdict);
  }
}

function serve(dispatcher: Dispatcher, stop: Stop): void {
  // devcap stops when its command does, and must not stay behind if the command alone is continued or killed.
  const wakes = stop.kind === 'killed' || (stop.kind === 'signal' && stop.value === constants.signals.SIGCONT);
  if (wakes && stop.thread === command && processStat(process.ppid)?.state === 'T')
    process.kill(process.ppid, 'SIGCONT');
  if ((stop.kind === 'killed' || stop.kind === 'exited') && stop.thread === command) onCommandEnd?.();
  if (stop.kind !== 'timeout') carryOut(dispatcher, dispatcher.dispatch(stop), stop);
}

/** The kernel always offers the same threads first, so a few busy ones would keep the others stopped for good. */
function serveRound(dispatcher: Dispatcher, held: number[]): void {
  for (let stop = readyStop(); stop; stop = readyStop()) {
    const verdict = stop.kind === 'syscall' ? dispatcher.dispatch(stop) : undefined;
    if (verdict === undefined) serve(dispatcher, stop);
    else if (verdict !== 'resume') carryOut(dispatcher, verdict, stop);
    else {
      collectStop(stop.thread);
      held.push(stop.thread);
    }
  }
  for (let thread = held.pop(); thread !== undefined; thread = held.pop())
    runOn(thread, dispatcher.stopsAtCalls(thread));
}

function follow(dispatcher: Dispatcher): void {
  const held: number[] = [];
  const waiter = new Waiter();
  for (let stop = waiter.next(), count = 1; stop; stop = waiter.next(), count = (count + 1) % ROUND_STOPS) {
    serve(dispatcher, stop);
    if (count === 0) serveRound(dispatcher, held);
  }
}

/** A daemon would keep the run going for ever, and cannot be let go. */
function endLeftovers(writer: RecordWriter<never>): void {
  after(LEFTOVER_MS, () => {
    const left = allProcesses().filter(({ pid }) => procNumber(pid, 'status', 'TracerPid') === process.pid);
    if (left[0]) writer.warn(`${named(left[0])} was still running after the command, and was killed`);
    for (const { pid } of left) signalProcess(pid, 'SIGKILL');
    endLeftovers(writer);
  });
}

/** The whole of a tracer's entry file. It returns when no tracee is left. */
export function runTracer<Settings, Message, State>(
  SourceObserver: new (writer: RecordWriter<Message>, settings: Settings) => Observer<State>,
): void {
  begin();
  const { devcap, origin, target, isBound, settings } = JSON.parse(process.argv[2]) as Orders<Settings>;
  const writer = new RecordWriter<Message>(RING_FD, origin);
  try {
    dieWithParent();
    // devcap may have died before that took effect.
    if (process.ppid !== devcap) return;
    setNonBlocking(BELL_FD);
    const observer = new SourceObserver(writer, settings);
    const { pids, refusals } =
      target === 'command' ? seizeDevcap() : seizeAll(() => observer.members?.() ?? target.flatMap(processTree));
    writer.notify({ kind: 'attached', pids, refusals: refusals.slice(0, MAX_REFUSALS) });
    observer.attached?.(target === 'command' ? [] : pids);
    if (target === 'command') command = adoptCommand(() => writer.expectsChild, isBound);
    if (isBound) onCommandEnd = () => endLeftovers(writer);
    follow(new Dispatcher(observer, writer, isBound));
    observer.finished?.();
  } catch (error) {
    const text = errorCode(error) === 'EIO' ? 'tracing needs Linux 5.3 or later' : reason(error);
    writer.notify({ kind: 'failed', text });
  }
}
