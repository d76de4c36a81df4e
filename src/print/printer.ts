import type { Dissector, Needs } from '../protocols/kit/dissector.ts';

/** Frames as text. Each method gives what to write, newlines included. */
export interface Printer {
  readonly needs: Needs;
  begin(): string;
  frame(dissector: Dissector): string;
  end(): string;
}
