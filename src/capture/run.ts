import type { FormatName } from '../capfile/format.ts';
import { isSameFile, openStdout, openTraceOutput } from '../capfile/open-output.ts';
import type { Output } from '../capfile/output.ts';
import type { TextFormat } from '../print/formats.ts';
import type { OptionSchema, OptionValues } from '../sources/kit/options/schema.ts';
import { type Capture, type Reporter, type Source, takesBpf } from '../sources/kit/source.ts';
import { UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { CaptureSink } from './capture-sink.ts';
import type { Decoding } from './decoding.ts';
import type { Destination } from './destination.ts';
import { RotatingDestination } from './rotating-destination.ts';
import type { Rotation } from './rotation.ts';
import { TextDestination, TraceDestination } from './single-destination.ts';
import { onStopSignals } from './stop-signals.ts';
import { Tally } from './tally.ts';

const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export type Target =
  | { readonly kind: 'trace'; readonly path: string; readonly format: FormatName; readonly rotation?: Rotation }
  /** Wireshark's fifo, which is open before anything can fail. */
  | { readonly kind: 'wireshark'; readonly output: Output }
  | TextFormat;

export interface CapturePlan {
  readonly source: Source;
  readonly options: OptionValues<OptionSchema>;
  readonly target: Target;
  /** For a caller that has been listening for the stop signals since before the capture. */
  readonly signal?: AbortSignal;
  readonly command?: readonly string[];
  readonly count?: number;
  readonly duration?: number;
  /** BPF on Ethernet, and a display filter on the other sources. */
  readonly captureFilter?: string;
  readonly displayFilter?: string;
  readonly macroFiles?: readonly string[];
}

/** The user's side of a capture: a terminal, or Wireshark's toolbar. */
export interface Monitor extends Reporter {
  started(sink: CaptureSink, capture: Capture): void;
  /** Called, if `started` was, once the device is released and the destination closed. */
  ended(tally: Tally): void;
}

/** The filter compiler and the protocols are loaded only for a capture that decodes. */
async function prepareDecoding(plan: CapturePlan): Promise<Decoding | undefined> {
  const { source, target, captureFilter, displayFilter, macroFiles } = plan;
  const texts = [takesBpf(source) ? undefined : captureFilter, displayFilter];
  const filters = texts.filter((text): text is string => Boolean(text?.trim()));
  const format = target.kind === 'trace' || target.kind === 'wireshark' ? undefined : target;
  if (filters.length === 0 && format === undefined) return undefined;
  return (await import('./decoding.ts')).createDecoding(filters, format, macroFiles);
}

function refuseOwnInput({ options, target }: CapturePlan): void {
  if (target.kind !== 'trace') return;
  for (const [name, value] of Object.entries(options)) {
    if ((name === 'device' || name === 'script') && typeof value === 'string' && isSameFile(value, target.path)) {
      throw new UsageError(`-w would overwrite ${printable(value)}, which --${name} reads; write to another file`);
    }
  }
}

async function openDestination(
  { source, target }: CapturePlan,
  decoding: Decoding | undefined,
  tally: Tally,
  signal: AbortSignal,
): Promise<Destination> {
  const { linkType, emulated } = source;
  // The kernel holds a network's frames while the disk is busy. Every other source has someone waiting on it.
  const writing = takesBpf(source) ? 'direct' : 'background';
  if (target.kind === 'wireshark') return new TraceDestination(target.output, 'pcapng', linkType);
  if (target.kind === 'trace') {
    const { path, format, rotation } = target;
    if (rotation === undefined)
      return new TraceDestination(await openTraceOutput(path, signal, writing), format, linkType);
    return RotatingDestination.open({
      path,
      format,
      linkType,
      rotation,
      emulated,
      statistics: () => tally.statistics(),
    });
  }
  if (!decoding?.printer) throw new Error('text output needs a printer');
  return new TextDestination(openStdout(writing), decoding.printer, decoding.dissector);
}

/** setTimeout, for delays of more than its 24 days too. */
function abortAfter(stop: AbortController, milliseconds: number): void {
  const delay = Math.min(milliseconds, LONGEST_TIMEOUT_MS);
  const next = (): void => (delay < milliseconds ? abortAfter(stop, milliseconds - delay) : stop.abort());
  setTimeout(next, delay).unref();
}

/** Runs a capture to its end, and gives the exit code. The trace is whole even when this throws. */
export async function runCapture(plan: CapturePlan, monitor: Monitor): Promise<number | undefined> {
  const { source, target, duration } = plan;
  const inWireshark = target.kind === 'wireshark';
  refuseOwnInput(plan);
  const decoding = await prepareDecoding(plan);
  const stop = new AbortController();
  if (plan.signal?.aborted) stop.abort();
  const tally = new Tally(source.emulated);
  let capture: Capture | undefined;
  let destination: Destination | undefined;
  let sink: CaptureSink | undefined;
  const removeHandlers = onStopSignals(
    () => stop.abort(),
    () => destination?.abandon(),
  );
  // A source that only waits for its signal has nothing else that keeps the process alive.
  const keepAlive = setInterval(() => {}, LONGEST_TIMEOUT_MS);
  try {
    capture = await source.open(plan.options, {
      reporter: monitor,
      bpf: (takesBpf(source) && plan.captureFilter?.trim()) || undefined,
      command: plan.command ?? [],
      duration,
      hasLimit: duration !== undefined || plan.count !== undefined,
      inWireshark,
      outputPath: target.kind === 'trace' && target.path !== '-' ? target.path : undefined,
      usesStdout: target.kind === 'trace' ? target.path === '-' : !inWireshark,
      signal: stop.signal,
    });
    destination = await openDestination(plan, decoding, tally, stop.signal);
    const settings = { count: plan.count, emulated: source.emulated, inWireshark };
    sink = new CaptureSink(destination, tally, { filters: [], ...decoding, ...settings }, stop);
    if (stop.signal.aborted) return undefined;
    if (duration !== undefined && !source.emulated) abortAfter(stop, 1000 * duration);
    monitor.started(sink, capture);
    const running = capture.run(sink);
    sink.begin();
    return await running;
  } finally {
    try {
      capture?.close();
    } finally {
      sink?.finish();
      const unjudged = decoding?.dissector.unjudgedWarning;
      if (unjudged) monitor.warn(unjudged);
      await destination?.close().finally(() => sink && monitor.ended(tally));
      clearInterval(keepAlive);
      removeHandlers();
    }
  }
}
