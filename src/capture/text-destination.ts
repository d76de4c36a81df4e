import type { Output } from '../output/output.ts';
import type { Printer } from '../print/printer.ts';
import { TextOutput } from '../print/text-output.ts';
import type { Dissector } from '../protocols/kit/dissector.ts';
import type { Destination } from './destination.ts';
import { SingleDestination } from './single-destination.ts';

export class TextDestination extends SingleDestination implements Destination {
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

  frame(): void {
    for (const print of this.prints) print();
    this.text.commit();
  }

  statistics(): void {}

  override close(): Promise<void> {
    return this.text.close();
  }
}
