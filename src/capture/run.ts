import type { FormatName } from '../capfile/format.ts';
import { defer, onStop } from '../lifetime/signals.ts';
import { keyLogsOf } from '../offline/output-choice.ts';
import { isSameFile, openStdout, openTraceOutput, type Writing } from '../output/open-output.ts';
import type { Output } from '../output/output.ts';
import type { OptionSchema, OptionValues } from '../sources/kit/options/schema.ts';
import { type Capture, type Reporter, type Source, takesBpf } from '../sources/kit/source.ts';
import { caller } from '../support/caller.ts';
import { UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { CaptureSink } from './capture-sink.ts';
import { unrecordedDrops, whyEmpty } from './closing.ts';
import { CombinedDestination } from './combined-destination.ts';
import type { Rotation } from './criteria.ts';
import type { Decoding, DecodingPlan } from './decoding.ts';
import type { Destination } from './destination.ts';
import { LimitedDestination, TraceDestination } from './destination.ts';
import { RotatingDestination } from './rotating-destination.ts';
import { Tally } from './tally.ts';

const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;
/** How long a stalled reader may hold up an exit that a signal asked for. */
const GRACE_MS = 3000;

export type Target =
  | {
      readonly kind: 'trace';
      readonly path: string;
      readonly format: FormatName;
      readonly rotation?: Rotation;
      readonly maxBytes?: number;
    }
  /** Wireshark's fifo, which is open before anything can fail. */
  | { readonly kind: 'wireshark'; readonly output: Output }
  /** No trace, only what is printed. */
  | { readonly kind: 'text' };

export interface CapturePlan extends DecodingPlan {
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
  /** For a source that does not cut its frames by itself. */
  readonly snaplen?: number;
}

/** The user's side of a capture: a terminal, or Wireshark's toolbar. */
export interface Monitor extends Reporter {
  /** In Wireshark, before the source is opened. `begin` writes the trace's header. */
  opening?(begin: () => void): void;
  /** `whyEmpty` gives the likely cause for as long as no frame has been captured. */
  started(sink: CaptureSink, capture: Capture, whyEmpty: () => string | undefined): void;
  /** Called, if `started` was, once the device is released and the destination closed. */
  ended(tally: Tally): void;
}

function displayFilters({ source, captureFilter, displayFilter }: CapturePlan): string[] {
  const texts = [takesBpf(source) ? undefined : captureFilter, displayFilter];
  return texts.filter((text): text is string => Boolean(text?.trim()));
}

/** The filter compiler and the protocols are loaded only for a capture that decodes. */
async function prepareDecoding(plan: CapturePlan): Promise<Decoding | undefined> {
  const { printout, decodingFlags } = plan;
  const filters = displayFilters(plan);
  if (filters.length === 0 && !printout && !decodingFlags?.d && !decodingFlags?.o) return undefined;
  return (await import('./decoding.ts')).createDecoding(filters, plan, plan.target.kind !== 'text');
}

export function usesStdout({ target, printout }: CapturePlan): boolean {
  return printout !== undefined || (target.kind === 'trace' && target.path === '-' && !caller.isThere);
}

function refuseOwnInput({ source, options, target, macroFiles, decodingFlags }: CapturePlan): void {
  if (target.kind !== 'trace') return;
  const inputs = Object.entries(options).filter(
    ([name]) => name === 'device' || source.options[name].type === 'fileselect',
  );
  for (const [name, value] of [
    ...inputs,
    ['macros', macroFiles] as const,
    ['o', keyLogsOf(decodingFlags?.o)] as const,
  ]) {
    const path = [value].flat().find((each) => typeof each === 'string' && isSameFile(each, target.path));
    if (path)
      throw new UsageError(
        `-w would overwrite ${printable(String(path))}, which ${name === 'o' ? '-o' : `--${name}`} reads; write to another file`,
      );
  }
}

/** The kernel holds a network's frames while the disk is busy. Every other source has someone waiting on it. */
const writingFor = (source: Source): Writing => (takesBpf(source) ? 'direct' : 'background');

async function openTrace(
  { source, target }: CapturePlan,
  tally: Tally,
  signal: AbortSignal,
): Promise<Destination | undefined> {
  const { linkType, emulated } = source;
  if (target.kind === 'text') return undefined;
  if (target.kind === 'wireshark') return new TraceDestination(target.output, 'pcapng', linkType);
  const { path, format, rotation, maxBytes } = target;
  if (rotation)
    return RotatingDestination.open({
      path,
      format,
      linkType,
      rotation,
      emulated,
      statistics: () => tally.statistics(),
    });
  const output = await openTraceOutput(path, signal, writingFor(source));
  return maxBytes
    ? new LimitedDestination(maxBytes, output, format, linkType)
    : new TraceDestination(output, format, linkType);
}

async function openDestination(
  plan: CapturePlan,
  decoding: Decoding | undefined,
  tally: Tally,
  signal: AbortSignal,
): Promise<Destination> {
  const trace = await openTrace(plan, tally, signal);
  const text = plan.printout && decoding?.printTo(openStdout(writingFor(plan.source)));
  const parts = [trace, text].filter((part) => part !== undefined);
  return parts.length === 1 && plan.snaplen === undefined ? parts[0] : new CombinedDestination(parts, plan.snaplen);
}

/** setTimeout, for delays of more than its 24 days too. */
function abortAfter(stop: AbortController, milliseconds: number): void {
  const delay = Math.min(milliseconds, LONGEST_TIMEOUT_MS);
  const next = (): void => (delay < milliseconds ? abortAfter(stop, milliseconds - delay) : stop.abort());
  setTimeout(next, delay).unref();
}

/** Calls `stop` on a signal, and `giveUp` on a second one or after a grace time. The result removes the handler. */
export function onStopSignals(stop: () => void, giveUp: () => void): () => void {
  let grace: NodeJS.Timeout | undefined;
  const remove = onStop(() => {
    if (grace) giveUp();
    grace ??= setInterval(giveUp, GRACE_MS).unref();
    stop();
  });
  return () => {
    clearInterval(grace);
    remove();
  };
}

/** Runs a capture to its end, and gives the exit code. The trace is whole even when this throws. */
export async function runCapture(plan: CapturePlan, monitor: Monitor): Promise<number | undefined> {
  const { source, target, duration } = plan;
  const inWireshark = target.kind === 'wireshark';
  refuseOwnInput(plan);
  const decoding = await prepareDecoding(plan);
  if (decoding?.warning) monitor.warn(decoding.warning);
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
  // Whatever ends devcap, a port and the terminal get their settings back.
  const cancelClose = defer(() => capture?.close());
  // A source that only waits for its signal has nothing else that keeps the process alive.
  const keepAlive = setInterval(() => {}, LONGEST_TIMEOUT_MS);
  const openSink = async (): Promise<CaptureSink> => {
    destination = await openDestination(plan, decoding, tally, stop.signal);
    const settings = { count: plan.count, emulated: source.emulated, linkType: source.linkType, inWireshark };
    return new CaptureSink(destination, tally, { filters: [], ...decoding, ...settings }, stop);
  };
  try {
    // A file is opened only after its source, but Wireshark's fifo is open already.
    const early = inWireshark ? await openSink() : undefined;
    if (early) monitor.opening?.(() => early.begin());
    capture = await source.open(plan.options, {
      reporter: monitor,
      bpf: (takesBpf(source) && plan.captureFilter?.trim()) || undefined,
      command: plan.command ?? [],
      duration,
      hasLimit: inWireshark || duration !== undefined || plan.count !== undefined,
      streams: inWireshark ? 'none' : usesStdout(plan) ? 'without-stdout' : 'all',
      outputPath: target.kind === 'trace' && target.path !== '-' ? target.path : undefined,
      rotates: target.kind === 'trace' && target.rotation !== undefined,
      oneLinkType: target.kind === 'trace' && target.format !== 'pcapng',
      signal: stop.signal,
    });
    sink = early ?? (await openSink());
    if (stop.signal.aborted) return undefined;
    if (duration !== undefined && (!source.emulated || capture.isInRealTime)) abortAfter(stop, 1000 * duration);
    const cause = (): string | undefined => whyEmpty(tally, displayFilters(plan));
    monitor.started(sink, capture, cause);
    const running = capture.run(sink);
    sink.begin();
    const code = await running;
    // In Wireshark a comment would get a frame of its own, and the capture would not be empty.
    // With -q, a command that has its own streams has them to itself.
    if (cause()) monitor[plan.command?.length ? 'note' : 'warn'](`no frames: ${cause()}`, true);
    return code;
  } finally {
    try {
      cancelClose();
      capture?.close();
    } finally {
      sink?.finish();
      for (const warning of decoding?.finish() ?? []) monitor.warn(warning);
      const unrecorded = target.kind === 'trace' && unrecordedDrops(tally, target);
      if (unrecorded) monitor.warn(unrecorded);
      if (sink)
        await destination?.close().finally(() => {
          tally.unwritten = destination?.unwritten ?? 0;
          monitor.ended(tally);
        });
      clearInterval(keepAlive);
      removeHandlers();
    }
  }
}
