import { isLayerField, ownersOf, readInLayer } from '../../dissection/catalogue.ts';
import type { Place } from '../../protocols/kit/field.ts';
import type { Packet } from '../../protocols/kit/packet.ts';
import type { FieldOperand } from '../types/tree.ts';
import { holdsBytes, type Type } from '../types/type.ts';
import { layerSelector } from './layer-selector.ts';
import { RawList, ValueList } from './lists.ts';
import type { Code, Held, Script } from './script.ts';

/** Gives the statements to run for one value. */
export type Visit = (value: Held) => Code;

/** Visits each occurrence of a field in the current frame, outermost first. */
export type Occurrences = (operand: FieldOperand, visit: Visit) => Code;

/** Binds an expression's value to a name, and visits it. */
function visitValue(script: Script, type: Type, expression: Code, visit: Visit): Code {
  const name = script.name('v');
  return `const ${name} = ${expression};\n${visit(holdsBytes(type) ? [name, '0', `${name}.length`] : [name])}`;
}

export function eachInList(script: Script, list: Code, type: Type, visit: Visit): Code {
  const index = script.name('j');
  const body = visitValue(script, type, `${list}.values[${index}]`, visit);
  return `for (let ${index} = 0; ${index} < ${list}.count; ${index}++) {\n${body}\n}`;
}

function bigEndian(bytes: Code, at: Code, width: number, view?: Code): Code {
  if (view && width !== 3) return `${view}.getUint${8 * width}(${at})`;
  const parts = Array.from({ length: width }, (_, index) => `${bytes}[${at} + ${index}] << ${8 * (width - 1 - index)}`);
  return `(${parts.join(' | ')})`;
}

/** The same number as `placedValue` gives. */
function placedNumber(type: Type, whole: Code, { width, mask }: Place): Code {
  const value = mask === undefined ? `${whole} >>> 0` : `(${whole} & ${mask}) >>> ${31 - Math.clz32(mask & -mask)}`;
  if (type.kind === 'boolean') return `${value} === 0 ? 0 : 1`;
  return type.kind === 'integer' && type.signed ? `${value} << ${32 - 8 * width} >> ${32 - 8 * width}` : value;
}

/** The places of a field that generated code reads by itself. */
export function inlinePlaces({ field, type }: FieldOperand): readonly Place[] | undefined {
  return 'places' in field && !(type.kind === 'integer' && type.bits > 32) ? field.places : undefined;
}

/** Visits the value at a place that was captured. A DataView of the bytes is quicker, where there is one. */
export function visitPlace(
  script: Script,
  type: Type,
  bytes: Code,
  at: Code,
  place: Place,
  visit: Visit,
  view?: Code,
): Code {
  if (holdsBytes(type)) return visit([bytes, at, `(${at} + ${place.width})`]);
  return visitValue(script, type, placedNumber(type, bigEndian(bytes, at, place.width, view), place), visit);
}

function eachPlace(script: Script, type: Type, places: readonly Place[], layer: Code, visit: Visit): Code {
  const code = places.map((place) => {
    const [bytes, at] = [script.name('bytes'), script.name('at')];
    const shift = place.shifts ? ` + ${layer}.shift` : '';
    return `const ${bytes} = ${layer}.bytes, ${at} = ${layer}.start + ${place.offset}${shift};
      if (${at} + ${place.width} <= ${layer}.end) {\n${visitPlace(script, type, bytes, at, place, visit)}\n}`;
  });
  return code.join('\n');
}

function eachInLayer(script: Script, operand: FieldOperand, layer: Code, visit: Visit): Code {
  const { field, type, raw } = operand;
  if (isLayerField(field)) {
    return visit([`${layer}.bytes`, `${layer}.start`, `${layer}.${operand.withPayload ? 'end' : 'valueEnd'}`]);
  }
  const places = inlinePlaces(operand);
  if (places) return eachPlace(script, type, places, layer, visit);
  if ('read' in field && field.derive && !raw) {
    const found = script.name('found');
    return `const ${found} = ${script.call(field.derive, `${layer}.detail`, layer)};
      if (${found} !== undefined) {\n${visitValue(script, type, found, visit)}\n}`;
  }
  const list = script.constant(raw ? new RawList() : new ValueList());
  const known = script.constant(field);
  return `${list}.count = 0; ${raw ? `${list}.bytes = ${layer}.bytes;` : ''}
    ${'read' in field ? `${known}.read(${layer}, ${list})` : script.call(readInLayer, known, layer, list)};
    ${eachInList(script, list, type, visit)}`;
}

/** Visits each layer of the current frame that can have the field, outermost first. */
export function eachLayer(
  script: Script,
  packet: Packet,
  { field, layers }: Pick<FieldOperand, 'field' | 'layers'>,
  visit: (layer: Code) => Code,
): Code {
  const [index, layer] = [script.name('i'), script.name('layer')];
  const owned = ownersOf(field).map((id) => `${layer}.protocol === ${id}`);
  const selected = layers ? ` && ${script.call(layerSelector(field, layers, packet), index)}` : '';
  return `for (let ${index} = 0; ${index} < ${script.constant(packet)}.depth; ${index}++) {
    const ${layer} = ${script.constant(packet.layers)}[${index}];
    if ((${owned.join(' || ')})${selected}) {\n${visit(layer)}\n}
  }`;
}

export function inLayers(script: Script, packet: Packet): Occurrences {
  return (operand, visit) => eachLayer(script, packet, operand, (layer) => eachInLayer(script, operand, layer, visit));
}
