// `-V`: each layer's fields under its heading, in the order of their bytes.

import { expertItemsOf, expertText } from '../dissection/expert-items.ts';
import { Columns } from '../protocols/kit/columns.ts';
import { nameOf } from '../protocols/kit/declare.ts';
import type { Field, Value } from '../protocols/kit/field.ts';
import type { Layer, Packet } from '../protocols/kit/packet.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { counted } from '../support/printable.ts';
import { PRINTABLE, type TextWriter } from '../support/text-writer.ts';
import { layerReader } from './layer-values.ts';
import { valueText } from './value-text.ts';

const INDENT = '    ';
const SHOWN_BYTES = 36;
/** These repeat what other fields of their layer say, so that one filter can match either of two. */
const DOUBLES = /^(eth\.(addr|lg|ig)|ip(v6)?\.(addr|(src_|dst_)?host)|(tcp|udp)\.port|frame\.(marked|ignored))(\.|$)/;
/** These start a record that has no field of its own, and so hold what follows them. */
const OPENERS = /^dns\.(qry|resp)\.name$/;

interface Item {
  readonly field: Field;
  readonly text: string;
  /** Where its bytes are. A value that was worked out has none. */
  readonly at: number | undefined;
  readonly length: number;
  /** Where it stands among the others. */
  place: number;
}

function labeller(field: Field): (value: Value) => string {
  const { title, type } = field;
  if (type === 'none' || type === 'protocol') return () => title;
  const text = valueText(field);
  return (value) => {
    if (value instanceof Uint8Array && type === 'bytes') {
      const shown = value.length === 0 ? '' : `: ${text(value.subarray(0, SHOWN_BYTES))}`;
      return `${title} (${counted(value.length, 'byte')})${shown}${value.length > SHOWN_BYTES ? '…' : ''}`;
    }
    const name = typeof value === 'number' || typeof value === 'bigint' ? nameOf(field, Number(value)) : undefined;
    if (name !== undefined) return `${title}: ${type === 'boolean' ? name : `${name} (${text(value)})`}`;
    return `${title}: ${text(value)}${type === 'relative-time' ? ' seconds' : ''}`;
  };
}

/** A header's line is shown only if the header has no field of its own. */
function withoutRepeatedLines(items: readonly Item[]): Item[] {
  const isLine = ({ field }: Item): boolean => /^http\.\w+\.line$/.test(field.name);
  const shown = new Set(items.filter((item) => !isLine(item)).map(({ at }) => at));
  return items.filter((item) => !isLine(item) || !shown.has(item.at));
}

/** Fields that were worked out for each of several things come field by field. This puts them thing by thing. */
function interleaved(items: readonly Item[]): Item[] {
  const runs: Item[][] = [];
  for (const item of items) {
    if (item.at === undefined && runs.at(-1)?.[0].field === item.field) runs[runs.length - 1].push(item);
    else runs.push([item]);
  }
  const tables: Item[][][] = [];
  for (const run of runs) {
    const before = tables.at(-1)?.[0];
    if (run.length > 1 && before?.length === run.length && areKin(before[0], run[0]))
      tables[tables.length - 1].push(run);
    else tables.push([run]);
  }
  return tables.flatMap((table) => table[0].flatMap((_, index) => table.map((run) => run[index])));
}

function itemReader(id: number): (layer: Layer) => Item[] {
  let items: Item[] = [];
  const fields = PROTOCOLS[id].fields.filter(({ name, expert }) => !DOUBLES.test(name) && !expert);
  const read = layerReader(fields, (field) => {
    const label = labeller(field);
    return { add: (value, at, length = 0) => void items.push({ field, text: label(value), at, length, place: 0 }) };
  });
  return (layer) => {
    items = [];
    read(layer);
    items = interleaved(withoutRepeatedLines(items));
    const last = Number.MAX_SAFE_INTEGER;
    for (const [index, item] of items.entries()) {
      const before = items[index - 1];
      item.place = item.at ?? (before && areKin(before, item) ? before.place : last);
    }
    // Of two that start together, the one that holds the other comes first.
    const span = (item: Item): number => (isHeading(item) ? item.length : 0);
    return items.sort((a, b) => a.place - b.place || span(b) - span(a));
  };
}

const stemOf = ({ field }: Item): string => field.name.split('.', 2).join('.');
const areKin = (a: Item, b: Item): boolean => stemOf(a) === stemOf(b);
const isHeading = ({ field: { type } }: Item): boolean => type === 'none' || type === 'protocol' || type === 'bytes';

function holds(parent: Item, item: Item): boolean {
  if (OPENERS.test(parent.field.name)) return item.at !== undefined && !OPENERS.test(item.field.name);
  if (parent.at === undefined || item.at === undefined) return item.field.name.startsWith(`${parent.field.name}.`);
  if (item.at + item.length > parent.at + parent.length) return false;
  return isHeading(parent) || item.field.name.startsWith(`${parent.field.name}.`);
}

function heading(layer: Layer): string {
  const { frame } = layer.packet;
  if (layer.index === 0) {
    return `Frame ${frame.number}: ${counted(frame.length, 'byte')} on wire, ${counted(frame.capturedLength, 'byte')} captured`;
  }
  const protocol = PROTOCOLS[layer.protocol];
  const columns = new Columns();
  protocol.describe?.(layer, columns);
  if (protocol.unlisted) return `${columns.protocol}, which devcap does not decode`;
  if (columns.hasAddresses) return `${protocol.title}, Src: ${columns.source}, Dst: ${columns.destination}`;
  return [protocol.title, columns.info.replace(/^, /, '')].filter(Boolean).join(', ');
}

/** Gives a function that writes the current frame's tree. Only the protocols in `opened`, if given, show their fields. */
export function treeWriter(packet: Packet, out: TextWriter, opened?: readonly string[]): () => void {
  const readers: ReturnType<typeof itemReader>[] = [];
  const writeLine = (depth: number, text: string): void => {
    out.text(INDENT.repeat(depth));
    out.text(text, PRINTABLE);
    out.text('\n');
  };
  const writeFields = (layer: Layer): void => {
    readers[layer.protocol] ??= itemReader(layer.protocol);
    const items = readers[layer.protocol](layer);
    const hasBytes = items.some(({ at }) => at !== undefined);
    const parents: Item[] = [];
    for (const item of items) {
      while (parents.length > 0 && !holds(parents[parents.length - 1], item)) parents.pop();
      writeLine(parents.push(item), hasBytes && item.at === undefined ? `[${item.text}]` : item.text);
    }
    for (const item of expertItemsOf(layer)) writeLine(1, `[${expertText(item)}]`);
  };
  return () => {
    for (const layer of packet.layers.slice(0, packet.depth)) {
      writeLine(0, heading(layer));
      const { name } = PROTOCOLS[layer.protocol];
      // The envelope of a device's frame only repeats its summary.
      if (opened ? opened.includes(name) : name !== 'exported_pdu' || !layer.next) writeFields(layer);
    }
  };
}
