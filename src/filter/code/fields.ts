import { isLayerField, ownersOf, readInLayer } from '../../protocols/catalogue.ts';
import type { Place } from '../../protocols/field.ts';
import type { Packet } from '../../protocols/packet.ts';
import type { FieldOperand } from '../types/tree.ts';
import { holdsBytes, type Type } from '../types/type.ts';
import { layerSelector } from './layer-selector.ts';
import { RawList, ValueList } from './lists.ts';
import type { Code, Held, Script } from './script.ts';

/** Gives the statements to run for one value. */
export type Visit = (value: Held) => Code;

/** Binds an expression's value to a name, and visits it. */
export function visitValue(script: Script, type: Type, expression: Code, visit: Visit): Code {
  const name = script.name('v');
  return `const ${name} = ${expression};\n${visit(holdsBytes(type) ? [name, '0', `${name}.length`] : [name])}`;
}

export function eachInList(script: Script, list: Code, type: Type, visit: Visit): Code {
  const index = script.name('j');
  const body = visitValue(script, type, `${list}.values[${index}]`, visit);
  return `for (let ${index} = 0; ${index} < ${list}.count; ${index}++) {\n${body}\n}`;
}

/** The same number as `placedValue` in the catalogue gives. */
function placedNumber(type: Type, bytes: Code, at: Code, { width, mask }: Place): Code {
  const parts = Array.from({ length: width }, (_, index) => `${bytes}[${at} + ${index}] << ${8 * (width - 1 - index)}`);
  const whole = `(${parts.join(' | ')})`;
  const value = mask === undefined ? `${whole} >>> 0` : `(${whole} & ${mask}) >>> ${31 - Math.clz32(mask & -mask)}`;
  if (type.kind === 'boolean') return `${value} === 0 ? 0 : 1`;
  return type.kind === 'integer' && type.signed ? `${value} << ${32 - 8 * width} >> ${32 - 8 * width}` : value;
}

function eachPlace(script: Script, type: Type, places: readonly Place[], layer: Code, visit: Visit): Code {
  const code = places.map((place) => {
    const [bytes, at] = [script.name('bytes'), script.name('at')];
    const shift = place.shifts ? ` + ${layer}.shift` : '';
    const end = `(${at} + ${place.width})`;
    const body = holdsBytes(type)
      ? visit([bytes, at, end])
      : visitValue(script, type, placedNumber(type, bytes, at, place), visit);
    return `const ${bytes} = ${layer}.bytes, ${at} = ${layer}.start + ${place.offset}${shift};
      if (${end} <= ${layer}.end) {\n${body}\n}`;
  });
  return code.join('\n');
}

function eachInLayer(script: Script, operand: FieldOperand, layer: Code, visit: Visit): Code {
  const { field, type, raw } = operand;
  if (isLayerField(field)) {
    return visit([`${layer}.bytes`, `${layer}.start`, `${layer}.${operand.withPayload ? 'end' : 'valueEnd'}`]);
  }
  if ('places' in field && !(type.kind === 'integer' && type.bits > 32)) {
    return eachPlace(script, type, field.places, layer, visit);
  }
  const list = script.constant(raw ? new RawList() : new ValueList());
  const known = script.constant(field);
  return `${list}.count = 0; ${raw ? `${list}.bytes = ${layer}.bytes;` : ''}
    ${'read' in field ? `${known}.read(${layer}, ${list})` : script.call(readInLayer, known, layer, list)};
    ${eachInList(script, list, type, visit)}`;
}

/** Visits each occurrence of a field in a packet, outermost first. */
export function eachOccurrence(script: Script, operand: FieldOperand, packet: Packet, visit: Visit): Code {
  const { field, layers } = operand;
  const [index, layer] = [script.name('i'), script.name('layer')];
  const owned = ownersOf(field).map((id) => `${layer}.protocol === ${id}`);
  const selected = layers ? ` && ${script.call(layerSelector(field, layers, packet), index)}` : '';
  return `for (let ${index} = 0; ${index} < ${script.constant(packet)}.depth; ${index}++) {
    const ${layer} = ${script.constant(packet.layers)}[${index}];
    if ((${owned.join(' || ')})${selected}) {\n${eachInLayer(script, operand, layer, visit)}\n}
  }`;
}
