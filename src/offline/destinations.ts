// What becomes of the frames that a filter selects: a trace, text, both or nothing.

import { openAnswer, openTraceOutput } from '../output/open-output.ts';
import type { Output } from '../output/output.ts';
import type { Printer } from '../print/printer.ts';
import { TextOutput } from '../print/text-output.ts';
import { inspectInputs, refuseOverwriting } from './inputs.ts';
import type { TraceChoice } from './output-choice.ts';
import type { Pass } from './pass.ts';
import { createTraceCopier, type TraceCopier } from './trace-copier.ts';

/** A batch pauses once it has produced this much, so that a slow reader can hold it back. */
const BATCH_OUTPUT_BYTES = 1 << 18;
const NO_BUFFER = { length: 0 };

interface Wanted {
  readonly inputs: readonly string[];
  readonly printer?: Printer;
  readonly statistics?: Printer;
  readonly trace?: TraceChoice;
}

export class Destinations {
  /** Takes the pass's current frame, which was selected. */
  take: (() => void) | undefined;
  /** Only adds it to the trace. */
  copy: (() => void) | undefined;
  /** Adds the current frame to the statistics. */
  count: (() => void) | undefined;
  private text: TextOutput | undefined;
  private trace: { readonly output: Output; readonly copier: TraceCopier } | undefined;
  private readonly outputs: Output[] = [];
  /** Their buffers. Reading them through an output, whose shape changes, would cost the visitor its fast code. */
  private first = NO_BUFFER;
  private last = NO_BUFFER;

  static async open(
    { inputs, printer, statistics, trace }: Wanted,
    pass: Pass,
    isWhole: boolean,
  ): Promise<Destinations> {
    const prints = printer !== undefined || statistics !== undefined;
    if (trace) refuseOverwriting(inputs, trace.path);
    if (prints || !trace) refuseOverwriting(inputs, '-');
    // A lone file that is only counted is refused just as well by the pass itself.
    const { hasNanoseconds } = await inspectInputs(prints || trace || inputs.length > 1 ? inputs : []);
    const destinations = new Destinations(pass);
    if (trace) {
      const format = trace.format === 'pcap' && hasNanoseconds ? 'nsecpcap' : trace.format;
      const output = await openTraceOutput(trace.path);
      destinations.copyTo(output, createTraceCopier(format, output.buffer, inputs.length, isWhole));
    }
    if (prints) destinations.print(printer, statistics, hasNanoseconds);
    destinations.first = destinations.outputs[0]?.buffer ?? NO_BUFFER;
    destinations.last = destinations.outputs.at(-1)?.buffer ?? NO_BUFFER;
    return destinations;
  }

  private constructor(private readonly pass: Pass) {}

  /** There are one or two outputs. */
  get hasRoom(): boolean {
    return this.first.length + this.last.length < 2 * BATCH_OUTPUT_BYTES;
  }

  /** Whether the selected frames are only counted, or can be copied as they lie in the present file. */
  get takesRecords(): boolean {
    return !this.text && (this.trace?.copier.takesRecords ?? true);
  }

  /** Is a `RecordTaker`. */
  takeRecords(starts: Int32Array, count: number): boolean {
    this.trace?.copier.records(starts, count);
    return this.hasRoom;
  }

  /** `stop` is called when a reader has gone or a write has failed. */
  onEnd(stop: () => void): void {
    for (const output of this.outputs) output.onEnd = stop;
  }

  /** Sends what has been taken, and waits for a reader that is far behind. */
  async commit(): Promise<void> {
    this.text?.commit();
    this.trace?.output.commit();
    for (const output of this.outputs) await output.drained();
  }

  /** Completes the outputs, and gives any warnings. */
  async close(): Promise<string[]> {
    const { text, trace } = this;
    const { fault, frame } = this.pass.reader;
    // An input that gave nothing but a fault must not cost the user the file that -w names.
    const isFruitless = fault && frame.number === 0;
    const losses = isFruitless ? [] : (trace?.copier.end() ?? []);
    try {
      await (isFruitless ? trace?.output.discard() : trace?.output.close());
    } finally {
      await text?.close();
    }
    return losses;
  }

  private copyTo(output: Output, copier: TraceCopier): void {
    const { reader } = this.pass;
    reader.onFile = (parser) => copier.startFile(parser);
    this.trace = { output, copier };
    this.outputs.push(output);
    this.copy = () => copier.frame(reader.frame);
    this.take = this.copy;
  }

  private print(printer: Printer | undefined, statistics: Printer | undefined, hasNanoseconds: boolean): void {
    const text = new TextOutput(openAnswer());
    const [print, count] = [printer, statistics].map(
      (each) => each && text.start(each, this.pass.dissector, hasNanoseconds),
    );
    const { copy } = this;
    this.text = text;
    this.outputs.push(text.output);
    this.count = count;
    this.take = print ?? copy;
    if (!print || !copy) return;
    this.take = () => {
      copy();
      print();
    };
  }
}
