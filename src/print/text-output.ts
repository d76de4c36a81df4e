import type { Dissector } from '../dissection/dissector.ts';
import type { Output } from '../output/output.ts';
import { TextWriter } from '../support/text-writer.ts';
import type { Printer, Printing } from './printer.ts';

/** Text moves to the output in runs of about this size, which stay in the processor's cache. */
const RUN_BYTES = 1 << 15;

/** Takes the text of one or more printers to an output. */
export class TextOutput {
  private readonly out = new TextWriter(() => {
    if (this.out.length >= RUN_BYTES) this.commit();
  });
  private readonly printings: Printing[] = [];

  constructor(readonly output: Output) {}

  /** Gives the function that prints the dissector's current frame. */
  start(printer: Printer, dissector: Dissector, hasNanoseconds?: boolean): () => void {
    const { out } = this;
    const printing = printer.start(dissector, out, hasNanoseconds);
    const { frame } = printing;
    this.printings.push(printing);
    return () => {
      frame();
      if (out.length >= RUN_BYTES) this.move();
    };
  }

  /** Sends what has been printed. */
  commit(): void {
    this.move();
    this.output.commit();
  }

  /** Writes what follows the last frame, and closes the output. */
  async close(): Promise<void> {
    try {
      for (const printing of this.printings) printing.end?.();
    } finally {
      this.move();
      await this.output.close();
    }
  }

  private move(): void {
    const { out } = this;
    if (out.length > 0) this.output.buffer.append(out.bytes, 0, out.length);
    out.length = 0;
  }
}
