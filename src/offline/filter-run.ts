// `devcap filter`: read, dissect, filter, and hand on.
import { fstatSync } from 'node:fs';
import { inputName } from '../capfile/file-reader.ts';
import type { FormatName } from '../capfile/format.ts';
import { isSameFile, openStdout, openTraceOutput, printText } from '../capfile/open-output.ts';
import type { FrameVisitor } from '../capfile/record-parser.ts';
import { STDOUT } from '../capfile/targets.ts';
import type { Filter } from '../filter/filter.ts';
import type { Printer } from '../print/printer.ts';
import { FaultError, UsageError } from '../support/errors.ts';
import { counted } from '../support/printable.ts';
import { warn } from '../support/stderr.ts';
import { type Destination, textDestination, traceDestination } from './destination.ts';
import { inspectInputs, isRereadable, totalBytes } from './inputs.ts';
import { Pass } from './pass.ts';
import { Progress } from './progress.ts';
import { readReference } from './reference.ts';

/** A batch pauses once it has produced this much, so that a slow reader can hold it back. */
const BATCH_OUTPUT_BYTES = 1 << 20;
const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** After this, a signal has its usual effect, for an input that never started or an output that has stalled. */
const GRACE_MS = 1000;

export interface FilterJob {
  readonly inputs: readonly string[];
  /** A frame must pass all of them. */
  readonly filters: readonly Filter[];
  readonly referenceFrame?: number;
  /** Stop after reading, or after selecting, this many frames. */
  readonly maxRead?: number;
  readonly maxSelected?: number;
  readonly printer?: Printer;
  readonly trace?: { readonly path: string; readonly format: FormatName };
  readonly printsCount: boolean;
}

async function openDestination({ inputs, printer, trace }: FilterJob): Promise<Destination | undefined> {
  const endangered = inputs.find((input) => isSameFile(input, trace?.path ?? '-'));
  if (endangered !== undefined) {
    throw new UsageError(`the output would overwrite its own input, ${inputName(endangered)}; write to another file`);
  }
  // A lone file that is only counted is refused just as well by the pass itself.
  const { hasNanoseconds } = await inspectInputs(printer || trace || inputs.length > 1 ? inputs : []);
  if (!trace) return printer && textDestination(openStdout(), printer);
  const format = trace.format === 'pcap' && hasNanoseconds ? 'nsecpcap' : trace.format;
  return traceDestination(await openTraceOutput(trace.path), format, inputs.length);
}

class FilterRun {
  selected = 0;
  signal: NodeJS.Signals | undefined;

  constructor(
    private readonly job: FilterJob,
    private readonly pass: Pass,
    private readonly destination: Destination | undefined,
  ) {}

  /** Takes a frame that passed the filters. */
  taker(): FrameVisitor {
    const { destination } = this;
    const { maxSelected = Number.POSITIVE_INFINITY } = this.job;
    if (!destination) return () => ++this.selected < maxSelected;
    const append = destination.attach(this.pass);
    const { buffer } = destination.output;
    return () => {
      append();
      return ++this.selected < maxSelected && buffer.length < BATCH_OUTPUT_BYTES;
    };
  }

  async read(select: FrameVisitor): Promise<void> {
    const { job, pass } = this;
    const { reader } = pass;
    const { maxRead } = job;
    const output = this.destination?.output;
    const visit = maxRead === undefined ? select : () => select() && reader.frame.number < maxRead;
    const progress = new Progress(totalBytes(job.inputs));
    const sharesTerminal = job.printer !== undefined && !fstatSync(STDOUT).isFile();
    const interrupt = (signal: NodeJS.Signals): void => {
      this.signal = signal;
      for (const each of STOP_SIGNALS) process.off(each, interrupt);
      reader.close();
      setTimeout(() => process.kill(process.pid, signal), GRACE_MS).unref();
    };
    for (const signal of STOP_SIGNALS) process.on(signal, interrupt);
    if (output) output.onEnd = () => reader.close();
    try {
      for (let shown = 0; await pass.readBatch(visit); shown = this.selected) {
        if (this.selected === job.maxSelected || reader.frame.number === maxRead) break;
        if (sharesTerminal && this.selected > shown) progress.hide();
        progress.update(reader.frame.number, reader.position);
        this.destination?.commit();
        await output?.drained();
      }
    } finally {
      for (const signal of STOP_SIGNALS) process.off(signal, interrupt);
      progress.hide();
      reader.close();
    }
  }
}

/** All that was selected is delivered before a fault is thrown. */
export async function runFilter(job: FilterJob): Promise<void> {
  const { inputs, filters, referenceFrame } = job;
  const reference = await readReference(inputs, filters, referenceFrame, warn);
  const pass = new Pass(inputs, filters, job.printer?.needs);
  const destination = await openDestination(job);
  const run = new FilterRun(job, pass, destination);
  try {
    // Only a visitor that sees every frame can stop after a number of them.
    await run.read(pass[job.maxRead === undefined ? 'sifting' : 'selecting'](filters, reference, run.taker()));
  } finally {
    // An input that gave nothing but a fault must not cost the user the file that -w names.
    const isFruitless = job.trace && pass.reader.fault && pass.reader.frame.number === 0;
    const losses = isFruitless ? [] : (destination?.end() ?? []);
    await (isFruitless ? destination?.output.discard() : destination?.output.close());
    losses.forEach(warn);
  }
  const { fault, frame, hasOpenedFile } = pass.reader;
  if (job.printsCount && (hasOpenedFile || !fault)) await printText(`${run.selected}\n`);
  warn(pass.warning);
  if (fault) throw fault;
  // A live pipe has no other end than this, but the answer for part of a file must not pass for the whole.
  if (run.signal && inputs.some(isRereadable)) {
    throw new FaultError(
      `${run.signal} stopped the run after ${counted(frame.number, 'frame')}, so its result is partial`,
    );
  }
}
