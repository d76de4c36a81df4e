import { Pass } from '../../src/offline/pass.ts';
import { createPrinter } from '../../src/print/formats.ts';
import type { Printer, TextFormat } from '../../src/print/printer.ts';
import { TextWriter } from '../../src/support/text-writer.ts';
import { udpTrace } from '../support/trace-bytes.ts';

/** All that a printer writes for a trace. */
export async function printWith(printer: Printer, trace: Uint8Array | string) {
  const pass = new Pass([trace], [], printer.needs);
  const out = new TextWriter();
  const { frame, end } = printer.start(pass.dissector, out);
  const visit = pass.selecting([], undefined, () => frame() === undefined);
  while (await pass.readBatch(visit));
  end?.();
  return out.take();
}

export async function print(format: TextFormat, trace: Uint8Array | string = udpTrace(6), toTerminal = false) {
  return printWith(await createPrinter(format, toTerminal), trace);
}
