// Short ways to declare fields.
import type { ComputedField, FieldDeclaration, FieldType, PlacedField, Value, ValueNames, Values } from './field.ts';
import { placedValue } from './field.ts';
import type { Layer } from './packet.ts';

/** How a value is shown. */
export interface Display {
  readonly hex?: boolean;
  readonly colons?: boolean;
  readonly names?: ValueNames;
}

export interface Shape extends Display {
  /** In bytes, where the type does not say. */
  readonly width?: number;
  readonly mask?: number;
}

export const HEX: Display = { hex: true };

export function named(exact: ValueNames['exact'], ranges?: ValueNames['ranges']): Display {
  return { names: { exact, ranges } };
}

type Enumeration = Readonly<Record<string, number>>;
const inverses = new WeakMap<Enumeration, Record<number, string>>();

/** By value. Where two names share one, the first has it. */
export function namesByValue(constants: Enumeration): Readonly<Record<number, string>> {
  let names = inverses.get(constants);
  if (!names) {
    names = {};
    for (const name in constants) names[constants[name]] ??= name;
    inverses.set(constants, names);
  }
  return names;
}

/** Value strings from an enumeration. */
export const namesOf = (constants: Enumeration): Display => named(namesByValue(constants));

export const SET = named({ 0: 'Not set', 1: 'Set' });
export const YES = named({ 0: 'No', 1: 'Yes' });

const WIDTHS: Partial<Record<FieldType, number>> = {
  uint16: 2,
  int16: 2,
  uint24: 3,
  uint32: 4,
  int32: 4,
  ipv4: 4,
  ether: 6,
  uint64: 8,
  int64: 8,
  ipv6: 16,
};

/** A field at a fixed offset, or at several. Where the bytes were not captured it is absent. */
export function placed(
  name: string,
  title: string,
  type: FieldType,
  offsets: number | readonly number[],
  { width = WIDTHS[type] ?? 1, mask, hex, names }: Shape = {},
): PlacedField {
  return { name, title, type, hex, names, places: [offsets].flat().map((offset) => ({ offset, width, mask })) };
}

/** A boolean: whether any bit of `mask` is set. It is one byte wide and "Set" or "Not set" unless `shape` differs. */
export function flag(name: string, title: string, offset: number, mask: number, shape: Shape = SET): PlacedField {
  return placed(name, title, 'boolean', offset, { ...shape, mask });
}

export function computed(
  name: string,
  title: string,
  type: FieldType,
  read: ComputedField['read'],
  { hex, colons, names }: Display = {},
): ComputedField {
  return { name, title, type, hex, colons, names, read };
}

/** A field that occurs at most once in a layer and has no bytes of its own. `Detail` is the type of `layer.detail`. */
export function derived<Detail>(
  name: string,
  title: string,
  type: FieldType,
  value: (detail: Detail, layer: Layer) => Value | undefined,
  { hex, colons, names }: Display = {},
): ComputedField {
  const read = (layer: Layer, values: Values): void => {
    const found = value(layer.detail as Detail, layer);
    if (found !== undefined) values.add(found);
  };
  return { name, title, type, hex, colons, names, read, derive: value };
}

/** Makes a derived field stand for `width` bytes at an offset. It must have no value unless they were captured. */
export function locatedAt(offset: number, width: number, field: ComputedField): ComputedField {
  const read = (layer: Layer, values: Values): void => {
    const found = field.derive?.(layer.detail, layer);
    if (found !== undefined) values.add(found, layer.start + offset, width);
  };
  return { ...field, read, place: { offset, width } };
}

/** A field that only a layer which passes `test` can have. Printers test once for neighbours with the same test. */
export function where(test: (layer: Layer) => boolean, field: ComputedField): ComputedField {
  const { read, derive } = field;
  return {
    ...field,
    read: (layer, values) => test(layer) && read(layer, values),
    derive: derive && ((detail, layer) => (test(layer) ? derive(detail, layer) : undefined)),
    time: undefined,
    guard: { test, field },
  };
}

/** A later frame's number, which a decoder has noted in `packet.passNotes` under this name and the layer's key. */
export function forward(
  name: string,
  title: string,
  keyOf: (layer: Layer) => number | undefined = ({ packet }) => packet.frame.number,
): ComputedField {
  const later = (_: unknown, layer: Layer): number | undefined => {
    const key = layer.packet.passNotes && keyOf(layer);
    return key === undefined ? undefined : layer.packet.passNotes?.recall(name, key);
  };
  return { ...derived(name, title, 'framenum', later), forward: true };
}

/** A field whose values a walk gives with `Walker.add` or `Walker.span`. */
export function item(name: string, title: string, type: FieldType, display?: Display): FieldDeclaration {
  return { name, title, type, ...display };
}

/** Takes every field that a walk over a layer meets, and passes on the values of the one being read. */
export class Walker {
  constructor(
    private readonly name: string,
    protected layer: Layer,
    private readonly values: Values,
  ) {}

  /** Lets a walk skip work that only this field needs. */
  wants(field: FieldDeclaration): boolean {
    return field.name === this.name;
  }

  add(field: FieldDeclaration, value: Value, at?: number, length?: number): void {
    if (this.wants(field)) this.values.add(value, at, length);
  }

  /** A `bytes`, `protocol` or `none` field over these bytes, if there are any and all were captured. */
  span(field: FieldDeclaration, start: number, end: number): void {
    if (!this.wants(field) || start >= end || end > this.layer.end) return;
    this.add(field, field.type === 'none' ? 1 : this.layer.bytes.subarray(start, end), start, end - start);
  }

  /** A structure whose offsets count from `base`: those of its fields that lie before `end`. */
  place(fields: readonly PlacedField[], base: number, end = this.layer.end): void {
    const limit = Math.min(end, this.layer.end);
    for (const field of fields) {
      if (!this.wants(field)) continue;
      for (const place of field.places) {
        const at = base + place.offset;
        if (at + place.width <= limit)
          this.add(field, placedValue(field, this.layer.bytes, at, place), at, place.width);
      }
    }
  }
}

type Walk = (layer: Layer, out: Walker) => void;

/** It shows its walk, so that a printer can read all the fields that share one at once. */
export class WalkedField implements ComputedField {
  readonly name: string;
  readonly title: string;
  readonly type: FieldType;
  readonly hex: boolean | undefined;
  readonly colons: boolean | undefined;
  readonly names: ValueNames | undefined;
  readonly expert: FieldDeclaration['expert'];
  readonly read: ComputedField['read'];

  constructor(
    { name, title, type, hex, colons, names, expert }: FieldDeclaration,
    readonly walk: Walk,
  ) {
    this.name = name;
    this.title = title;
    this.type = type;
    this.hex = hex;
    this.colons = colons;
    this.names = names;
    this.expert = expert;
    this.read = (layer, values) => walk(layer, new Walker(name, layer, values));
  }
}

/** The fields of options, records and other parts with no fixed place, all read by one walk. A name may repeat. */
export function walked(declared: readonly FieldDeclaration[], walk: Walk): ComputedField[] {
  const distinct = new Map(declared.map((field) => [field.name, field]));
  return [...distinct.values()].map((field) => new WalkedField(field, walk));
}

/** A value's name, for summary lines. */
export function nameOf({ names }: Display, value: number): string | undefined {
  return names?.exact[value] ?? names?.ranges?.find(([low, high]) => low <= value && value <= high)?.[2];
}
