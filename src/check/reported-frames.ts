// The lines that show a failed rule's frames.
import type { TraceInput } from '../capfile/byte-source.ts';
import { readField } from '../dissection/catalogue.ts';
import type { Filter } from '../filter/filter.ts';
import { totalBytes } from '../offline/inputs.ts';
import { Pass, type PassNeeds } from '../offline/pass.ts';
import type { Printing } from '../print/printer.ts';
import { summaryPrinter } from '../print/summary.ts';
import { valueText } from '../print/value-text.ts';
import type { Packet } from '../protocols/kit/packet.ts';
import { printable } from '../support/printable.ts';
import { TextWriter } from '../support/text-writer.ts';

/** Summaries need every protocol decoded, which costs more than most rules do. Beyond this size that shows. */
const LARGE_TRACE_BYTES = 16 << 20;
const MAX_VALUE_LENGTH = 60;

export interface ReportedFrame {
  readonly number: number;
  /** What the rule's fields held. */
  readonly values: string;
}

export function reportedFrame(packet: Packet, filters: readonly Filter[]): ReportedFrame {
  const fields = new Set(filters.flatMap((filter) => filter.fields));
  const values = [...fields].flatMap((field) => {
    const text = field.type === 'protocol' ? '' : readField(field, packet).map(valueText(field)).join(',');
    if (text === '') return [];
    if (field.type === 'none') return field.name;
    return `${field.name}=${text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}…` : text}`;
  });
  return { number: packet.frame.number, values: printable(values.join(' ')) };
}

/** Summary lines by frame number: taken as the rules run, or for a large file afterwards and only if a rule failed. */
export class Summaries {
  private readonly printer = summaryPrinter();
  private readonly lines = new Map<number, string>();
  private readonly deferred: boolean;
  private readonly out = new TextWriter();
  private printing: Printing | undefined;

  constructor(
    private readonly inputs: readonly TraceInput[],
    private readonly reading: Pick<PassNeeds, 'settings' | 'copies'>,
  ) {
    this.deferred = !inputs.includes('-') && (totalBytes(inputs) ?? 0) > LARGE_TRACE_BYTES;
  }

  get needs(): PassNeeds {
    return { ...(this.deferred ? { fields: [] } : this.printer.needs), ...this.reading };
  }

  /** Says that the pass's current frame may be shown. */
  note(pass: Pass): void {
    if (!this.deferred) this.take(pass);
  }

  async complete(reported: readonly ReportedFrame[]): Promise<void> {
    if (!this.deferred) return;
    const missing = new Set(reported.map(({ number }) => number));
    const pass = new Pass(this.inputs, [], { ...this.printer.needs, ...this.reading });
    const visit = pass.selecting([], undefined, () => {
      if (missing.delete(pass.reader.frame.number)) this.take(pass);
      return missing.size > 0;
    });
    while (missing.size > 0 && (await pass.readBatch(visit)));
    pass.reader.close();
  }

  line({ number, values }: ReportedFrame): string {
    return `${this.lines.get(number) ?? number}${values && `  {${values}}`}`;
  }

  private take({ reader, dissector }: Pass): void {
    this.printing ??= this.printer.start(dissector, this.out);
    this.printing.frame();
    this.lines.set(reader.frame.number, this.out.take().trimEnd());
  }
}
