// Reads all the fields of a layer at once, with one walk for all that share it.

import { readInLayer } from '../dissection/catalogue.ts';
import { inlinePlaces, visitPlace } from '../filter/code/fields.ts';
import { type Code, type Held, Script } from '../filter/code/script.ts';
import { typeOfField } from '../filter/types/type.ts';
import { WalkedField, Walker } from '../protocols/kit/declare.ts';
import type { Field, FieldDeclaration, PlacedField, Value, Values } from '../protocols/kit/field.ts';
import type { Layer } from '../protocols/kit/packet.ts';

const NOWHERE: Values = { add: () => {} };

/** Passes each value on to whoever takes its field. */
class Distributor extends Walker {
  constructor(
    layer: Layer,
    private readonly takers: ReadonlyMap<string, Values>,
  ) {
    super('', layer, NOWHERE);
  }

  override wants(field: FieldDeclaration): boolean {
    return this.takers.has(field.name);
  }

  override add(field: FieldDeclaration, value: Value, at?: number, length?: number): void {
    this.takers.get(field.name)?.add(value, at, length);
  }
}

function readPlaces(script: Script, field: PlacedField, taker: Code): Code {
  const type = typeOfField(field.type);
  const places = inlinePlaces({ kind: 'field', type, field, raw: false, reference: false });
  if (!places) return `${script.call(readInLayer, script.constant(field), 'layer', taker)};`;
  const reads = places.map((place) => {
    const add = ([value, start, end]: Held): Code =>
      `${taker}.add(${end ? `${value}.subarray(${start}, ${end})` : value}, at, ${place.width});`;
    return `at = layer.start + ${place.offset}${place.shifts ? ' + layer.shift' : ''};
      if (at + ${place.width} <= layer.end) {\n${visitPlace(script, type, 'layer.bytes', 'at', place, add)}\n}`;
  });
  return reads.join('\n');
}

/**
 * Compiles a function that adds each value in a layer to the taker of its field. A walk's values come in its own order.
 */
export function layerReader(fields: readonly Field[], takerOf: (field: Field) => Values): (layer: Layer) => void {
  const script = new Script();
  const walks = new Map<WalkedField['walk'], Map<string, Values>>();
  const steps = fields.map((field): Code => {
    const taker = takerOf(field);
    if (!('read' in field)) return readPlaces(script, field, script.constant(taker));
    if (!(field instanceof WalkedField)) return `${script.constant(field)}.read(layer, ${script.constant(taker)});`;
    const { walk } = field;
    const takers = walks.get(walk) ?? new Map<string, Values>();
    walks.set(walk, takers.set(field.name, taker));
    return takers.size > 1
      ? ''
      : `${script.call((layer: Layer) => walk(layer, new Distributor(layer, takers)), 'layer')};`;
  });
  return script.finish(`let at = 0;\n${steps.join('\n')}`, 'layer');
}
