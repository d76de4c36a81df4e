// Declares the fields of a device frame whose header has a fixed layout.
import { computed, namesOf, placed } from '../../kit/declare.ts';
import type { Field, FieldType, PlacedField, Value, Values } from '../../kit/field.ts';
import { placedValue } from '../../kit/field.ts';
import type { Layer } from '../../kit/packet.ts';
import { deviceDataStart, TYPE_OFFSET } from '../envelope.ts';

/** Which frames have a field. */
export type FrameTest = (layer: Layer) => boolean;

export const ofType =
  (type: number): FrameTest =>
  ({ bytes, start }) =>
    bytes[start + TYPE_OFFSET] === type;

/** A frame whose header is cut short, or of a later version, has none of these fields. */
export class HeaderFields {
  constructor(
    private readonly protocol: string,
    private readonly headerBytes: number,
  ) {}

  /** Where the device's bytes start, or -1. */
  dataStart({ bytes, start, end }: Layer): number {
    return deviceDataStart(bytes, start, end, this.headerBytes);
  }

  inHeader(field: PlacedField, test?: FrameTest): Field {
    const [place] = field.places;
    const read = (layer: Layer, values: Values): void => {
      const at = layer.start + place.offset;
      if (this.has(layer, test)) values.add(placedValue(field, layer.bytes, at, place), at, place.width);
    };
    return computed(`${this.protocol}.${field.name}`, field.title, field.type, read, field);
  }

  frameType(types: Readonly<Record<string, number>>): Field {
    return this.inHeader(placed('type', 'Type', 'uint8', TYPE_OFFSET, namesOf(types)));
  }

  /** A field that is worked out from the device's bytes, where there are any. */
  inData(
    name: string,
    title: string,
    type: FieldType,
    value: (data: Uint8Array) => Value | undefined,
    test?: FrameTest,
  ): Field {
    return computed(`${this.protocol}.${name}`, title, type, (layer, values) => {
      const at = this.dataStart(layer);
      const found = at < layer.end && this.has(layer, test) ? value(layer.bytes.subarray(at, layer.end)) : undefined;
      if (found !== undefined) values.add(found, at, layer.end - at);
    });
  }

  private has(layer: Layer, test: FrameTest | undefined): boolean {
    return (test?.(layer) ?? true) && this.dataStart(layer) >= 0;
  }
}
