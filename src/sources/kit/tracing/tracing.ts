// devcap's side of the tracer process.
import { closeSync } from 'node:fs';
import { setTimeout as sleep, setImmediate as yieldToEvents } from 'node:timers/promises';
import { type Frame, NOT_SEEN } from '../../../capfile/frame.ts';
import { type Child, startHelper } from '../../../lifetime/children.ts';
import { now } from '../../../lifetime/clock.ts';
import { processStat, procNumber, threadsOf } from '../../../linux/processes.ts';
import { allowTracer } from '../../../linux/ptrace.ts';
import { checkProcessor } from '../../../linux/tracee/registers.ts';
import { FaultError } from '../../../support/errors.ts';
import type { Orders } from '../../../tracer/main.ts';
import { named } from '../../../tracer/refusal.ts';
import { type Notice, openRing, type RecordHandler, RecordReader } from '../../../tracer/ring.ts';
import { LiveClock } from '../clock.ts';
import { UserCommand } from '../command.ts';
import type { Capture, CaptureRequest, Sink } from '../source.ts';
import type { Target } from './options.ts';

export interface TracingPlan<Settings> {
  /** The observer's entry file in dist/, such as `dev-tracer.entry.js`. */
  readonly entry: string;
  /** For the observer. They pass through JSON. */
  readonly settings: Settings;
  readonly target: Target;
  readonly request: CaptureRequest;
  /** A power of two, and at least four times the longest record. */
  readonly ringBytes: number;
  /** Set where records must be handed on as they come, because timers go by their absence. */
  readonly isUrgent?: boolean;
  /**
   * For an observer that changes calls, and so stays with a command after the capture has ended. One that `emulates`
   * can never be done without, so the command's programs end with it.
   */
  readonly role?: 'tampers' | 'emulates';
}

/** As much of a sink as following needs. */
type Listener = Pick<Sink, 'comment' | 'congested' | 'drained' | 'signal'>;

/** While records keep coming, they gather for so long, so that neither process pays for each. Large ones cannot wait. */
const GATHER_MS = { usual: 20, bulk: 2 } as const;
/** How long the short wait is kept after the ring was last found filling. */
const BULK_MS = 1000;
/** Timers and signals get their turn after this many records. */
const RECORDS_PER_TURN = 2048;
/** At any moment some call is under way. One that has waited so long is worth a warning if it gets no frame. */
const LONG_WAIT_NS = 1e9;

/** A tracer process, and the command or the processes that it follows. */
export class Tracing {
  /** The clock of the records' times. */
  readonly clock = new LiveClock();
  /** The processes that were seized. */
  pids: readonly number[] = [];
  /** When the tracer stopped watching, on that clock. Records may be read much later. */
  endedAt: number | undefined;
  /** What was said before there was a trace to put it in. */
  private readonly early: string[] = [];
  /** The threads that were in a wait that no signal ends, and so no tracer sees, when they were seized. */
  private stuck: readonly number[] = [];
  private readonly told = new Set<string>();
  readonly command: UserCommand | undefined;
  readonly reader: RecordReader;
  private readonly tracer: Child;
  private hasExited = false;
  private isDetaching = false;
  /** Set while the tracer stays with a command whose frames are no longer wanted. */
  private isMuted = false;
  private failure: string | undefined;
  private wake = (): void => {};

  private constructor(private readonly plan: TracingPlan<unknown>) {
    const { entry, settings, target, request, ringBytes } = plan;
    if (plan.role) checkProcessor();
    this.command = 'pids' in target ? undefined : new UserCommand(target, request, plan.role ? 'kept' : 'traced');
    const orders: Orders<unknown> = {
      devcap: process.pid,
      origin: this.clock.started,
      target: 'pids' in target ? target.pids : 'command',
      isBound: plan.role === 'emulates',
      settings,
    };
    const ring = openRing(ringBytes);
    this.reader = new RecordReader(ring);
    this.tracer = startHelper(entry, [JSON.stringify(orders)], { stdio: ['ignore', 'pipe', 'ignore', ring] });
    closeSync(ring);
    // Node takes tens of milliseconds to start, so this comes long before the tracer needs it.
    if (this.command) allowTracer(this.tracer.process.pid ?? 0);
    this.tracer.stdout.on('data', () => this.wake());
    void this.tracer.ended.then(({ code, signal, failure }) => {
      if (code !== 0 && !this.isDetaching) this.failure ??= failure ?? `the tracer ended (${signal ?? `code ${code}`})`;
      this.hasExited = true;
      this.endedAt ??= this.clock.elapsed;
      this.wake();
    });
  }

  /** Seizes the processes, or makes sure that a command can be traced. It throws if all of them refuse. */
  static async open<Settings>(plan: TracingPlan<Settings>): Promise<Tracing> {
    const { target, request } = plan;
    // Once a process is seized, its state no longer tells.
    for (const stat of 'pids' in target ? target.pids.map(processStat) : [])
      if (stat?.state === 'T') request.reporter.warn(`${named(stat)} is stopped, and does nothing until SIGCONT`);
    const tracing = new Tracing(plan);
    try {
      await tracing.awaitSeizure();
      return tracing;
    } catch (error) {
      tracing.close();
      throw error;
    }
  }

  /** Whether a command has devcap's terminal. */
  get ownsTerminal(): boolean {
    return this.command !== undefined;
  }

  /** Whether all that has happened so far has been handed on, and more can still come. */
  get isCurrent(): boolean {
    return this.reader.isEmpty && this.endedAt === undefined;
  }

  /** What is followed, for an interface's description. A command's arguments may hold secrets. */
  get subject(): string {
    const first = processStat(this.pids[0] ?? 0);
    return this.command?.name ?? (first ? named(first) : 'a process');
  }

  /** Why a capture has no frames: what its subject did not do, and any thread of it that could not have. */
  silence(what: string): string {
    const stuck = this.stuck.find((thread) => processStat(thread)?.state === 'D');
    const cause = stuck ? `; thread ${stuck} is stuck in a call that began before devcap attached` : '';
    return `${this.subject} ${what}${cause}`;
  }

  /** Tells the user of the processes that were seized. The capture runs `record`, then waits for the command. */
  capture(record: (sink: Sink) => Promise<void>): Capture {
    const others = this.pids.length - 1;
    if (others >= 0)
      this.plan.request.reporter.note(`attached to ${this.subject}${others ? ` and ${others} more` : ''}`);
    return {
      ownsTerminal: this.ownsTerminal,
      run: (sink) => record(sink).then(() => this.command?.exitCode()),
      close: () => this.close(),
    };
  }

  /**
   * Starts the command, if there is one, and hands records on until no traced process is left or the capture stops. It
   * throws if the tracer fails.
   */
  async follow<Message>(sink: Listener, handler: RecordHandler<Message>, variables?: NodeJS.ProcessEnv): Promise<void> {
    const { command, reader } = this;
    for (const text of this.early) sink.comment(NOT_SEEN + text);
    reader.expectsChild = true;
    if (this.plan.role === 'emulates') this.bind();
    command?.start(variables);
    const muted = { message: handler.message?.bind(handler), record() {}, lost() {} };
    const stop = (): void => void (command ? command.afterStop().then(() => this.release(command)) : this.detach());
    sink.signal.addEventListener('abort', stop);
    let bulkUntil = 0;
    while (await this.awaitRecords()) {
      if (reader.isFilling) bulkUntil = now() + BULK_MS;
      for (let count = 0; count < RECORDS_PER_TURN && !reader.isEmpty; count++) {
        if (sink.congested) await sink.drained();
        const notice = reader.next(this.isMuted ? muted : handler);
        if (notice) this.heed(sink, notice);
      }
      const gather = now() < bulkUntil ? GATHER_MS.bulk : GATHER_MS.usual;
      await (reader.isEmpty && !this.hasExited && !this.plan.isUrgent ? sleep(gather) : yieldToEvents());
    }
    sink.signal.removeEventListener('abort', stop);
    reader.takeLosses(handler, this.clock.elapsed);
    if (!this.failure) return;
    const text = `tracing has ended, and the programs ${this.plan.role === 'emulates' ? 'with it' : 'run on'}: ${this.failure}`;
    sink.comment(NOT_SEEN + text);
    throw new FaultError(text);
  }

  /** Says once what the trace lacks, to the user and in the trace, whose later readers need it as much. */
  warn(sink: Listener, text: string, mark = ''): void {
    if (this.told.has(text)) return;
    this.told.add(text);
    this.plan.request.reporter.warn(text, true);
    sink.comment(mark + text);
  }

  /** Writes the frame of a call that has waited so long in vain. `-c` and the limits on files leave no room for it. */
  writePending(sink: Sink, frame: Frame, nanoseconds: number): void {
    if (!sink.isFull) sink.write(frame);
    else if (nanoseconds >= LONG_WAIT_NS)
      this.warn(
        sink,
        'a call had waited for over a second when the capture reached its limit, and has no pending frame',
        NOT_SEEN,
      );
  }

  /** Lets all processes go. `follow` then returns, after the records that are still on their way. */
  detach(): void {
    this.isDetaching = true;
    this.endedAt ??= this.clock.elapsed;
    this.tracer.kill('SIGKILL');
  }

  close(): void {
    this.detach();
    this.command?.close();
  }

  /** At any signal, the tracer binds devcap to itself, and with it the command that devcap starts next. */
  private bind(): void {
    process.kill(process.pid, 'SIGURG');
    if (procNumber(process.pid, 'status', 'TracerPid') !== this.tracer.process.pid)
      throw new FaultError(`cannot trace: ${this.failure ?? 'the tracer has ended'}`);
  }

  /** The capture has stopped. In Wireshark, nobody would see the command run on. */
  private release(command: UserCommand): void {
    this.endedAt ??= this.clock.elapsed;
    this.isMuted = this.plan.role !== undefined && this.plan.request.streams !== 'none';
    if (!this.isMuted) this.detach();
    // What the command has left running would keep devcap for ever.
    else void command.exitCode().then(() => this.plan.role === 'tampers' && this.detach());
  }

  private async awaitSeizure(): Promise<void> {
    const notice = (await this.awaitRecords()) ? this.reader.next() : undefined;
    if (notice?.kind !== 'attached') {
      throw new FaultError(`cannot trace: ${notice?.text ?? this.failure ?? 'the tracer did not start'}`);
    }
    const { pids, refusals } = notice;
    if (pids.length === 0 && refusals.length > 0) throw new FaultError(refusals[0]);
    for (const refusal of refusals) this.plan.request.reporter.warn(refusal, true);
    this.early.push(...refusals);
    if (this.command) allowTracer(0);
    else this.pids = pids;
    this.stuck = this.pids.flatMap(threadsOf).filter((thread) => processStat(thread)?.state === 'D');
    const { target } = this.plan;
    if (pids.length === 0 && 'pids' in target && target.pids.length > 0) {
      throw new FaultError(`cannot trace pid ${target.pids[0]}: there is no such process; check the number`);
    }
  }

  /** Gives false when no more will come. */
  private async awaitRecords(): Promise<boolean> {
    const { reader } = this;
    while (reader.isEmpty && !this.hasExited) {
      if (!reader.askForBell()) break;
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    return !reader.isEmpty;
  }

  private heed(sink: Listener, notice: Notice): void {
    if (notice.kind === 'warning') this.warn(sink, notice.text);
    else if (notice.kind === 'unseen') this.warn(sink, notice.text, NOT_SEEN);
    else if (notice.kind === 'failed') this.failure = notice.text;
  }
}
