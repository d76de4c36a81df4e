import type { Frame } from '../../../capfile/frame.ts';
import { environmentOf, processStat } from '../../../linux/processes.ts';
import { FaultError, reason, UsageError } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import { PID_BYTES } from '../../../tracer/data.ts';
import type { RecordHandler } from '../../../tracer/ring.ts';
import type { Capture, CaptureRequest, Sink } from '../../kit/source.ts';
import { Tracing } from '../../kit/tracing/tracing.ts';
import type { TtyOptions } from '../options.ts';
import { TtyRecorder } from '../recorder/recorder.ts';
import { Terminal } from '../terminal.ts';
import { DataKind, type TerminalEvent } from './events.ts';

const RING_BYTES = 1 << 20;
/** How often devcap looks whether the terminal is still there. Processes that ignore a hang-up outlive it. */
const CLOSE_CHECK_MS = 200;

/** Records the tracer's events, each at the time when it happened. */
class Transcriber implements RecordHandler<TerminalEvent> {
  readonly recorder: TtyRecorder;
  ending: Extract<TerminalEvent, { kind: 'exited' }> | undefined;
  private time: number | undefined;

  constructor(
    private readonly sink: Sink,
    { clock, pids }: Tracing,
    terminal: Terminal,
    options: TtyOptions,
  ) {
    this.recorder = new TtyRecorder(sink, {
      name: terminal.path,
      description: `Reads and writes of the processes on ${terminal.path}`,
      clock: { stamp: (frame: Frame) => clock.stamp(frame, this.time) },
      term: options.term || environmentOf(terminal.sessionAmong(pids) ?? 0).TERM,
      options,
      programSide: true,
    });
  }

  record(kind: number, time: number, bytes: Buffer, start: number, end: number): void {
    this.time = time;
    const pid = bytes.readUInt32LE(start);
    const data = bytes.subarray(start + PID_BYTES, end);
    if (kind === DataKind.output) this.recorder.output(data, pid);
    else this.recorder.input(data, pid, kind === DataKind.secretInput);
  }

  message(event: TerminalEvent, time: number): void {
    const { recorder } = this;
    this.time = time;
    if (event.kind === 'signal') recorder.signal(event.signal, event.pid);
    else if (event.kind === 'flow') recorder.flow(event.events);
    else if (event.kind === 'end-of-file') recorder.input(Uint8Array.of(event.key), event.pid);
    else if (event.kind === 'exited') this.ending = event;
    else {
      recorder.resize(event.size, event.pid);
      recorder.termios(event.settings, event.pid);
    }
  }

  lost(frames: number, bytes: number, time: number): void {
    this.time = time;
    this.recorder.overflow(bytes);
    this.sink.dropped(this.recorder.interface, frames);
  }

  /** Frames from now on have the present time. */
  finish(): void {
    this.time = undefined;
  }
}

/** The processes on a running terminal, as the tracer sees them. */
class AttachedCapture implements Capture {
  constructor(
    private readonly tracing: Tracing,
    private readonly terminal: Terminal,
    private readonly options: TtyOptions,
    readonly ownsTerminal: boolean,
  ) {}

  async run(sink: Sink): Promise<undefined> {
    const { tracing, terminal } = this;
    const transcriber = new Transcriber(sink, tracing, terminal, this.options);
    const { recorder } = transcriber;
    const check = setInterval(() => terminal.exists || tracing.detach(), CLOSE_CHECK_MS);
    try {
      await tracing.follow(sink, transcriber).finally(() => transcriber.finish());
    } catch (error) {
      recorder.detach(0, reason(error));
      throw error;
    } finally {
      clearInterval(check);
    }
    const { ending } = transcriber;
    if (sink.signal.aborted && terminal.exists) recorder.detach(0, 'the capture stopped');
    else recorder.close(ending?.status, ending?.pid);
  }

  close(): void {
    this.tracing.close();
  }
}

export async function attach(options: TtyOptions, request: CaptureRequest): Promise<Capture> {
  const terminal = new Terminal(options.device);
  const self = processStat(process.pid);
  const isOwn = self !== undefined && terminal.controls(self);
  // Whatever showed the frames would be traced in turn, and in the foreground there is nothing else to see.
  if (isOwn && (request.streams !== 'all' || self.group === self.foreground)) {
    throw new UsageError(
      `${printable(terminal.path)} is devcap's own terminal, so the capture would feed on itself; ` +
        'run it from another, or in the background with -w FILE',
    );
  }
  const tracing = await Tracing.open({
    entry: 'tty-tracer.entry.js',
    settings: terminal.path,
    target: { pids: [] },
    request,
    ringBytes: RING_BYTES,
  });
  const [count, path] = [tracing.pids.length, printable(terminal.path)];
  if (count === 0) {
    tracing.close();
    throw new FaultError(`no process is on ${path}; devcap list shows those in use`);
  }
  request.reporter.note(`attached to ${count} ${count === 1 ? 'process' : 'processes'} on ${path}`);
  return new AttachedCapture(tracing, terminal, options, isOwn);
}
