import type { Field, Value } from '../protocols/field.ts';
import type { Packet } from '../protocols/packet.ts';
import { UsageError } from '../support/errors.ts';

/** Macro bodies by name. */
export type Macros = ReadonlyMap<string, string>;

export interface Filter {
  readonly text: string;
  /** The fields that it reads, which the dissector must be asked for. */
  readonly fields: readonly Field[];
  /** The fields that it reads from the reference frame. */
  readonly references: readonly Field[];
  /** The test of whichever frame `packet` holds when it is called. `reference` is the reference frame, dissected. */
  bind(packet: Packet, reference?: Packet): () => boolean;
}

// PLACEHOLDER
export type Unused = Value;
export function compileFilter(text: string, _macros?: Macros): Filter {
  throw new UsageError(`not built: ${text}`);
}
