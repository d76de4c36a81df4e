// What becomes of the frames that a filter selects.
import type { FormatName } from '../capfile/format.ts';
import type { Output } from '../capfile/output.ts';
import { createTraceCopier } from '../capfile/trace-copier.ts';
import type { Printer } from '../print/printer.ts';
import type { Pass } from './pass.ts';

export interface Destination {
  readonly output: Output;
  /** Gives the function that appends the pass's current frame to the output's buffer. */
  attach(pass: Pass): () => void;
  /** Completes the output, and gives any warnings. */
  end(): string[];
}

export function textDestination(output: Output, printer: Printer): Destination {
  const { buffer } = output;
  buffer.appendText(printer.begin());
  return {
    output,
    attach: ({ dissector }) => {
      return () => buffer.appendText(printer.frame(dissector));
    },
    end: () => {
      buffer.appendText(printer.end());
      return [];
    },
  };
}

export function traceDestination(output: Output, format: FormatName, inputCount: number): Destination {
  const copier = createTraceCopier(format, output.buffer, inputCount);
  return {
    output,
    attach: ({ reader }) => {
      reader.onFile = (parser) => copier.startFile(parser);
      return () => copier.frame(reader.frame);
    },
    end: () => copier.end(),
  };
}
