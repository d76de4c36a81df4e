import type { Dissector, Needs } from '../protocols/dissector.ts';

export type TextFormat =
  | { readonly kind: 'summary' }
  | { readonly kind: 'fields'; readonly fields: readonly string[] }
  | { readonly kind: 'json'; readonly fields: readonly string[] };

/** Frames as text. Each method gives what to write, newlines included. */
export interface Printer {
  readonly needs: Needs;
  begin(): string;
  frame(dissector: Dissector): string;
  end(): string;
}

// PLACEHOLDER
/** An unknown field is a UsageError. */
export function createPrinter(_format: TextFormat): Printer {
  return {
    needs: { fields: [], describes: true },
    begin: () => '',
    frame: (dissector) => `${dissector.packet.frame.number} ${dissector.describe().info}\n`,
    end: () => '',
  };
}
