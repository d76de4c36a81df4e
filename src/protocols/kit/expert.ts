// Wireshark's expert information: fields that stand for a remark on a frame.
import { derived } from './declare.ts';
import type { ComputedField, FieldDeclaration } from './field.ts';
import type { Layer } from './packet.ts';

export const Severity = {
  Comment: 0x100000,
  Chat: 0x200000,
  Note: 0x400000,
  Warning: 0x600000,
  Error: 0x800000,
} as const;

export const Group = {
  Checksum: 0x1000000,
  Sequence: 0x2000000,
  Response: 0x3000000,
  Request: 0x4000000,
  Undecoded: 0x5000000,
  Reassemble: 0x6000000,
  Malformed: 0x7000000,
  Debug: 0x8000000,
  Protocol: 0x9000000,
  Security: 0xa000000,
  Comment: 0xb000000,
  Decryption: 0xc000000,
  Assumption: 0xd000000,
  Deprecated: 0xe000000,
  Receive: 0xf000000,
  Interface: 0x10000000,
} as const;

/** Makes a field a remark wherever it occurs. Its message is its title, unless `message` gives one. */
export function asExpert<Declared extends FieldDeclaration>(
  field: Declared,
  severity: keyof typeof Severity,
  group: keyof typeof Group,
  message?: (layer: Layer) => string,
): Declared {
  return { ...field, expert: { severity: Severity[severity], group: Group[group], message } };
}

/** A field that is nothing but a remark. `raised` gives false where there is none, and else true or the message. */
export function expert(
  name: string,
  title: string,
  severity: keyof typeof Severity,
  group: keyof typeof Group,
  raised: (layer: Layer) => boolean | string | undefined,
): ComputedField {
  const field = derived(name, title, 'none', (_, layer) => (raised(layer) ? 1 : undefined));
  return asExpert(field, severity, group, (layer) => {
    const message = raised(layer);
    return typeof message === 'string' ? message : title;
  });
}
