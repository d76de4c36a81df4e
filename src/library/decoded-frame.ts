import { readInLayer } from '../dissection/catalogue.ts';
import type { Dissector } from '../dissection/dissector.ts';
import { requireField } from '../print/field-names.ts';
import { valueText } from '../print/value-text.ts';
import { nameOf } from '../protocols/kit/declare.ts';
import type { Field, Value } from '../protocols/kit/field.ts';
import { UsageError } from '../support/errors.ts';

/**
 * Integers of up to 32 bits are numbers. 64-bit integers, and times in nanoseconds, are bigints. Addresses are strings.
 * Flags, and fields that are only present or absent, are booleans. Bytes and whole protocols are Uint8Arrays.
 */
export type FieldValue = number | bigint | string | boolean | Uint8Array;

/** The fields that frames keep, by the id of the protocol that holds them. */
export type KeptFields = ReadonlyMap<number, readonly Field[]>;

function publicValue(field: Field, value: Value): FieldValue {
  if (field.type === 'boolean' || field.type === 'none') return Boolean(value);
  return field.type === 'ether' || field.type === 'ipv4' || field.type === 'ipv6' ? valueText(field)(value) : value;
}

/** One frame and its fields. It owns its bytes, so it may be kept. Naming an unknown field throws. */
export class DecodedFrame {
  /** Counted from 1. */
  readonly number: number;
  /** Nanoseconds since the epoch. */
  readonly time: bigint;
  /** On the wire; `data` is what was captured. */
  readonly length: number;
  readonly data: Uint8Array;
  readonly comments: readonly string[];
  /** The Protocol and Info columns. */
  readonly protocol: string;
  readonly info: string;
  // Truly private, so that a failed assertion prints the frame and not its field table.
  readonly #values = new Map<Field, Value[]>();
  readonly #chosen: ReadonlySet<Field> | undefined;

  /** @internal */
  constructor(dissector: Dissector, kept: KeptFields, chosen?: ReadonlySet<Field>) {
    const { frame, layers, depth } = dissector.packet;
    this.number = frame.number;
    this.time = frame.time;
    this.length = frame.length;
    this.data = new Uint8Array(frame.data);
    this.comments = frame.comments;
    ({ protocol: this.protocol, info: this.info } = dissector.summarize());
    this.#chosen = chosen;
    for (const layer of layers.slice(0, depth)) {
      for (const field of kept.get(layer.protocol) ?? []) {
        readInLayer(field, layer, { add: (value) => this.#keep(field, value) });
      }
    }
  }

  has(name: string): boolean {
    return this.all(name).length > 0;
  }

  /** The first occurrence of a field. */
  get(name: string): FieldValue | undefined {
    return this.all(name)[0];
  }

  /** Every occurrence, outermost first. */
  all(name: string): FieldValue[] {
    const field = requireField(name);
    return this.#occurrences(field).map((value) => publicValue(field, value));
  }

  /** The occurrences as `-T fields` prints them, joined by commas but not escaped. */
  text(name: string): string {
    const field = requireField(name);
    return this.#occurrences(field).map(valueText(field)).join(',');
  }

  /** The name of the first occurrence's value, such as "motion" for `sermouse.type`. */
  label(name: string): string | undefined {
    const field = requireField(name);
    const [value] = this.#occurrences(field);
    return value === undefined ? undefined : nameOf(field, Number(value));
  }

  #keep(field: Field, value: Value): void {
    const owned = value instanceof Uint8Array ? new Uint8Array(value) : value;
    if (!this.#values.get(field)?.push(owned)) this.#values.set(field, [owned]);
  }

  #occurrences(field: Field): Value[] {
    if (this.#chosen?.has(field) === false) throw new UsageError(`${field.name} was not read; add it to "fields"`);
    return this.#values.get(field) ?? [];
  }
}
