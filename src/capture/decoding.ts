import type { Frame } from '../capfile/frame.ts';
import { Dissector } from '../dissection/dissector.ts';
import type { Filter } from '../filter/filter.ts';
import { compileLiveFilter } from '../filter/live-filter.ts';
import { blindWarnings, FLAGS, Sight } from '../filter/sight.ts';
import { type DecodingFlags, preparePrinters, readSettings } from '../offline/filter-request.ts';
import { forwardWarning } from '../offline/filters.ts';
import type { Printout } from '../offline/output-choice.ts';
import { HeldPieces } from '../offline/saved-matches.ts';
import type { Output } from '../output/output.ts';
import type { Printer } from '../print/printer.ts';
import { needsOf, questionOf } from '../print/printer.ts';
import { TextOutput } from '../print/text-output.ts';
import type { Destination } from './destination.ts';
import { SingleDestination } from './destination.ts';
import { SAMPLE_BYTES } from './feedback.ts';

const MAX_HELD_BYTES = 64 << 20;

class TextDestination extends SingleDestination implements Destination {
  private readonly text: TextOutput;
  private readonly prints: readonly (() => void)[];

  /** `dissector` holds each frame by the time that it arrives here. */
  constructor(output: Output, printers: readonly Printer[], dissector: Dissector) {
    super(output);
    this.text = new TextOutput(output);
    this.prints = printers.map((printer) => this.text.start(printer, dissector));
  }

  begin(): void {
    this.text.commit();
  }

  declare(): void {}

  frame(frame: Frame, isPiece = false): void {
    if (isPiece) return;
    const at = this.output.buffer.length;
    for (const print of this.prints) print();
    this.text.commit();
    this.guard.wrote(frame, at, SAMPLE_BYTES.text);
    this.endIfLooping();
  }

  statistics(): void {}

  protected override closeOutput(): Promise<void> {
    return this.text.close();
  }
}

export interface DecodingPlan {
  readonly printout?: Printout;
  readonly macroFiles?: readonly string[];
  readonly decodingFlags?: DecodingFlags;
}

export interface Decoding {
  readonly dissector: Dissector;
  readonly filters: readonly Filter[];
  readonly warning?: string;
  /** Set where matches are saved. */
  readonly pieces?: HeldPieces<Frame>;
  /** The warnings about what could not be seen or saved, once the capture has ended. */
  finish(): string[];
  /** Prints the frames that are kept, and their statistics. */
  printTo(output: Output): Destination;
}

/** One dissector for all that a capture's filters and printers read. */
export async function createDecoding(texts: readonly string[], plan: DecodingPlan, saves: boolean): Promise<Decoding> {
  const { printout = { statistics: [] }, macroFiles, decodingFlags = {} } = plan;
  const filters = texts.map((text) => compileLiveFilter(text, macroFiles));
  const { printer, statistics } = await preparePrinters(printout, macroFiles);
  const printers = [printer, statistics].flatMap((each) => each ?? []);
  const { fields, ...needs } = needsOf(printers);
  const filtered = filters.flatMap((filter) => filter.fields);
  const settings = await readSettings(decodingFlags);
  const dissector = new Dissector({ fields: [...filtered, ...fields], ...needs, settings, isLive: true });
  const named = [...filtered, ...printers.flatMap(({ namedFields = [] }) => namedFields)];
  const { packet } = dissector;
  // A statistic counts only the frames that are kept.
  const questions = [questionOf(filters, printer), ...(statistics?.questions ?? [])];
  const sights = questions.map(
    (each, index) => new Sight(packet, index > 0 ? { ...each, filters: [...filters, ...(each.filters ?? [])] } : each),
  );
  const pieces =
    saves && filters.length > 0
      ? new HeldPieces(packet, filters, () => packet.frame.copy(), MAX_HELD_BYTES)
      : undefined;
  return {
    pieces,
    finish() {
      dissector.finish();
      const blind = blindWarnings(
        sights.flatMap(({ causes }) => causes),
        { ...FLAGS, tshark: 'record it, and use filter --engine tshark' },
      );
      return [...blind, ...(pieces?.warnings ?? []), ...[dissector.unjudgedWarning ?? []].flat()];
    },
    filters,
    dissector,
    warning: forwardWarning(named, 'record the capture, then use devcap filter -2'),
    printTo: (output) => new TextDestination(output, printers, dissector),
  };
}
