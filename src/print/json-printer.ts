// `-T json`, in tshark's envelope, so that the same jq programs read it.
import { formatEther } from '../protocols/kit/addresses.ts';
import { allFields, readInLayer } from '../protocols/kit/catalogue.ts';
import type { Dissector } from '../protocols/kit/dissector.ts';
import type { Field, Value } from '../protocols/kit/field.ts';
import type { Layer } from '../protocols/kit/packet.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { type Cell, needsOf } from './cells.ts';
import type { Printer } from './printer.ts';
import { isoText } from './time-text.ts';
import { valueText } from './value-text.ts';

/** JSON allows these unescaped, but they can drive a terminal or reorder its text. */
const UNSAFE = /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

/** tshark's tree has forms of its own for some types. */
function treeText(field: Field, value: Value): string {
  if (field.type === 'none') return '';
  if (field.type === 'boolean') return String(value);
  if (field.type === 'bytes') return formatEther(value as Uint8Array, 0, (value as Uint8Array).length);
  return field.type === 'absolute-time' ? isoText(value as bigint, 'utc') : valueText(field)(value);
}

/** What repeats under one name becomes an array, as with tshark's `--no-duplicate-keys`. */
function grouped<Item>(entries: readonly (readonly [string, Item])[]): Record<string, Item | Item[]> {
  const groups = new Map<string, Item[]>();
  for (const [name, item] of entries) {
    if (!groups.get(name)?.push(item)) groups.set(name, [item]);
  }
  return Object.fromEntries([...groups].map(([name, items]) => [name, items.length === 1 ? items[0] : items]));
}

function layerObject(layer: Layer): object {
  const entries: [string, string][] = [];
  for (const field of PROTOCOLS[layer.protocol].fields) {
    if (field.type === 'protocol') continue;
    readInLayer(field, layer, { add: (value) => void entries.push([field.name, treeText(field, value)]) });
  }
  return grouped(entries);
}

function allLayers({ packet }: Dissector): object {
  const layers = packet.layers.slice(0, packet.depth);
  return grouped(layers.map((layer) => [PROTOCOLS[layer.protocol].name, layerObject(layer)]));
}

function chosenFields(cells: readonly Cell[], dissector: Dissector): object {
  const entries = cells.map((cell) => [cell.name, cell.texts(dissector)] as const);
  return Object.fromEntries(entries.filter(([, texts]) => texts.length > 0));
}

function element(dissector: Dissector, layers: object): string {
  const [date] = isoText(dissector.packet.frame.time, 'local').split('T');
  const inArray = JSON.stringify([{ _index: `packets-${date}`, _score: null, _source: { layers } }], null, 2);
  return inArray
    .slice('[\n'.length, -'\n]'.length)
    .replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** With no cells, it prints every field of every layer. */
export function jsonPrinter(cells: readonly Cell[]): Printer {
  let isEmpty = true;
  return {
    needs: cells.length > 0 ? needsOf(cells) : { fields: allFields() },
    begin: () => '[',
    frame: (dissector) => {
      const before = isEmpty ? '\n' : ',\n';
      isEmpty = false;
      return before + element(dissector, cells.length > 0 ? chosenFields(cells, dissector) : allLayers(dissector));
    },
    end: () => (isEmpty ? ']\n' : '\n]\n'),
  };
}
