// What becomes of the frames that a filter selects.
import type { FormatName } from '../capfile/format.ts';
import type { Output } from '../capfile/output.ts';
import { createTraceCopier } from '../capfile/trace-copier.ts';
import type { Printer } from '../print/printer.ts';
import type { Pass } from './pass.ts';

/** Lines are encoded this many characters at a time, which costs far less than one by one. */
const TEXT_RUN_LENGTH = 1 << 14;

export interface Destination {
  readonly output: Output;
  /** Gives the function that takes the pass's current frame. */
  attach(pass: Pass): () => void;
  /** Sends what has been taken. */
  commit(): void;
  /** Completes the output, and gives any warnings. */
  end(): string[];
}

export function textDestination(output: Output, printer: Printer): Destination {
  let text = printer.begin();
  const encode = (): void => {
    output.buffer.appendText(text);
    text = '';
  };
  return {
    output,
    attach: ({ dissector }) => {
      return () => {
        text += printer.frame(dissector);
        if (text.length >= TEXT_RUN_LENGTH) encode();
      };
    },
    commit: () => {
      if (text !== '') encode();
      output.commit();
    },
    end: () => {
      text += printer.end();
      encode();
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
    commit: () => output.commit(),
    end: () => copier.end(),
  };
}
