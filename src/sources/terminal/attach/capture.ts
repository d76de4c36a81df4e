import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync } from 'node:fs';
import type { Readable } from 'node:stream';
import type { Frame } from '../../../capfile/frame.ts';
import { openCounter } from '../../../linux/fd-io.ts';
import { processStat, readProcFile } from '../../../linux/processes.ts';
import { FaultError, UsageError } from '../../../support/errors.ts';
import { helperEnvironment } from '../../../support/helper-process.ts';
import { packagePath } from '../../../support/package.ts';
import { printable } from '../../../support/printable.ts';
import { LiveClock } from '../../kit/clock.ts';
import type { Capture, CaptureRequest, Sink } from '../../kit/source.ts';
import type { TtyOptions } from '../options.ts';
import { TtyRecorder } from '../recorder/recorder.ts';
import { Terminal } from '../terminal.ts';
import { type Loss, readEvents, type TimedEvent, type TracerEvent, takeLoss } from './channel.ts';

/** How often devcap looks whether the terminal is still there. Processes that ignore a hang-up outlive it. */
const CLOSE_CHECK_MS = 200;

/** The TERM that a process was started with. */
function termOf(pid: number | undefined): string | undefined {
  return pid === undefined ? undefined : /(?:^|\0)TERM=([^\0]*)/.exec(readProcFile(pid, 'environ'))?.[1];
}

/** The processes on a running terminal, as a tracer process sees them. */
class AttachedCapture implements Capture {
  private readonly clock = new LiveClock();
  private readonly origin = process.hrtime.bigint();
  private readonly lossCounter = openCounter();
  private readonly tracer: ChildProcess;
  private readonly exited: Promise<unknown[]>;
  private readonly batches: AsyncGenerator<TimedEvent[]>;
  private early: TimedEvent[] = [];
  private term: string | undefined;
  /** When the event that is being recorded happened. */
  private time: bigint | undefined;
  private ending: Extract<TracerEvent, { kind: 'exited' }> | undefined;
  private failure: string | undefined;

  constructor(
    private readonly terminal: Terminal,
    private readonly options: TtyOptions,
    readonly ownsTerminal: boolean,
  ) {
    const args = [packagePath('dist', 'tty-tracer.entry.js'), terminal.path, String(process.pid)];
    this.tracer = spawn(process.execPath, args, {
      detached: true,
      env: helperEnvironment(),
      stdio: ['ignore', 'pipe', 'ignore', this.lossCounter],
    });
    this.exited = once(this.tracer, 'exit').catch(() => []);
    this.batches = readEvents(this.tracer.stdout as Readable);
  }

  /** Waits until the processes are traced, and throws if none can be. */
  async start({ reporter }: CaptureRequest): Promise<void> {
    const path = printable(this.terminal.path);
    const [first, ...rest]: TimedEvent[] = (await this.batches.next()).value ?? [];
    const event = first?.[1];
    if (event?.kind !== 'attached') {
      throw new FaultError(
        `cannot attach to ${path}: ${event?.kind === 'failed' ? event.why : 'the tracer did not start'}`,
      );
    }
    const { count, refusals, session } = event;
    if (count === 0) throw new FaultError(refusals[0] ?? `no process is on ${path}; devcap list shows those in use`);
    for (const refusal of refusals) reporter.warn(refusal);
    reporter.note(`attached to ${count} ${count === 1 ? 'process' : 'processes'} on ${path}`);
    this.term = this.options.term || termOf(session);
    this.early = rest;
  }

  async run(sink: Sink): Promise<undefined> {
    const { terminal, options, term } = this;
    const recorder = new TtyRecorder(sink, {
      name: terminal.path,
      description: `Reads and writes of the processes on ${terminal.path}`,
      clock: { stamp: (frame) => this.stamp(frame) },
      term,
      options,
      programSide: true,
    });
    // Once the tracer is gone the pipe ends, after the events that it still holds.
    sink.signal.addEventListener('abort', () => this.tracer.kill('SIGKILL'));
    const check = setInterval(() => terminal.exists || this.tracer.kill('SIGKILL'), CLOSE_CHECK_MS);
    try {
      this.recordAll(this.early, recorder, sink);
      for await (const events of this.batches) {
        this.recordAll(events, recorder, sink);
        await sink.drained();
      }
    } finally {
      clearInterval(check);
    }
    await this.recordEnd(recorder, sink);
  }

  close(): void {
    this.tracer.kill('SIGKILL');
    this.tracer.stdout?.destroy();
    closeSync(this.lossCounter);
  }

  private stamp(frame: Frame): void {
    this.clock.stamp(frame, Number((this.time ?? process.hrtime.bigint()) - this.origin));
  }

  private recordAll(events: readonly TimedEvent[], recorder: TtyRecorder, sink: Sink): void {
    for (const [time, event] of events) {
      this.time = time;
      this.record(event, recorder, sink);
    }
    this.time = undefined;
  }

  private record(event: TracerEvent, recorder: TtyRecorder, sink: Sink): void {
    if (event.kind === 'output') recorder.output(event.data, event.pid);
    else if (event.kind === 'input') recorder.input(event.data, event.pid, event.secret);
    else if (event.kind === 'signal') recorder.signal(event.signal, event.pid);
    else if (event.kind === 'flow') recorder.flow(event.events);
    else if (event.kind === 'overflow') recordLoss(event.loss, recorder, sink);
    else if (event.kind === 'exited') this.ending = event;
    else if (event.kind === 'failed') this.failure = event.why;
    else if (event.kind === 'state') {
      recorder.resize(event.size, event.pid);
      recorder.termios(event.settings, event.pid);
    }
  }

  private async recordEnd(recorder: TtyRecorder, sink: Sink): Promise<void> {
    const [code] = await this.exited;
    const loss = takeLoss(this.lossCounter);
    if (loss) recordLoss(loss, recorder, sink);
    if (!this.failure && (code === 0 || !this.terminal.exists)) recorder.close(this.ending?.status, this.ending?.pid);
    else if (!this.failure && sink.signal.aborted) recorder.detach(0, 'the capture stopped');
    else {
      const why = this.failure ?? 'the tracer was killed';
      recorder.detach(0, why);
      throw new FaultError(`detached from ${printable(this.terminal.path)}: ${why}; its processes run on`);
    }
  }
}

function recordLoss({ frames, bytes }: Loss, recorder: TtyRecorder, sink: Sink): void {
  recorder.overflow(bytes);
  sink.dropped(recorder.interface, frames);
}

export async function attach(options: TtyOptions, request: CaptureRequest): Promise<Capture> {
  const terminal = new Terminal(options.device);
  const self = processStat(process.pid);
  const isOwn = self !== undefined && terminal.controls(self);
  // Whatever showed the frames would be traced in turn, and in the foreground there is nothing else to see.
  if (isOwn && (request.usesStdout || request.inWireshark || self.group === self.foreground)) {
    throw new UsageError(
      `${printable(terminal.path)} is devcap's own terminal, so the capture would feed on itself; ` +
        'run it from another, or in the background with -w FILE',
    );
  }
  const capture = new AttachedCapture(terminal, options, isOwn);
  try {
    await capture.start(request);
    return capture;
  } catch (error) {
    capture.close();
    throw error;
  }
}
