// `-V`: each layer's fields under its heading, in the order of their bytes.

import { expertItemsOf, expertText } from '../dissection/expert-items.ts';
import { Columns } from '../protocols/kit/columns.ts';
import { nameOf } from '../protocols/kit/declare.ts';
import type { Field, Value } from '../protocols/kit/field.ts';
import type { Layer, Packet } from '../protocols/kit/packet.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { counted, printable } from '../support/printable.ts';
import { Phrase, PRINTABLE, type TextWriter, written } from '../support/text-writer.ts';
import { Entries, type Entry, layerReader, NO_PLACE } from './layer-values.ts';
import { type ValueWriter, valueWriter } from './value-text.ts';

const [INDENT, ELLIPSIS, SECONDS] = ['    ', '…', ' seconds'].map((text) => new Phrase(text));
const [NEWLINE, OPENING_BRACKET, CLOSING_BRACKET] = [0x0a, 0x5b, 0x5d];
const LAST_PLACE = 0x7fff_ffff;
const FEW_ITEMS = 100;
/** A range can give one name to more values than are worth keeping. */
const KNOWN_NAMES = 256;
const SHOWN_BYTES = 36;
/** These repeat what other fields of their layer say, so that one filter can match either of two. */
const DOUBLES = /^(eth\.(addr|lg|ig)|ip(v6)?\.(addr|(src_|dst_)?host)|(tcp|udp)\.port|frame\.(marked|ignored))(\.|$)/;
/** These start a record that has no field of its own, and so hold what follows them. */
const OPENERS = /^dns\.(qry|resp)\.name$/;
const LINES = /^http\.\w+\.line$/;

const numbers = new Map<string, number>();

/** The same number for the same name, which is quicker to compare. */
function numberOf(name: string): number {
  if (!numbers.has(name)) numbers.set(name, numbers.size);
  return numbers.get(name) as number;
}

/** How a field is shown, and what decides where. */
class Label {
  readonly title: Phrase;
  /** Writes what follows the title. */
  readonly writeValue: ValueWriter;
  readonly name: number;
  /** The names that its own starts with: `tcp` and `tcp.flags` for `tcp.flags.syn`. */
  readonly prefixes: readonly number[];
  /** The first two parts of its name. */
  readonly stem: number;
  readonly isHeading: boolean;
  readonly isOpener: boolean;
  readonly isLine: boolean;

  constructor(field: Field) {
    const { name, title, type } = field;
    const parts = name.split('.');
    const isBare = type === 'none' || type === 'protocol';
    this.title = new Phrase(printable(title) + (isBare ? '' : type === 'bytes' ? ' (' : ': '));
    this.writeValue = isBare ? () => {} : labelWriter(field);
    this.name = numberOf(name);
    this.prefixes = parts.slice(1).map((_, index) => numberOf(parts.slice(0, index + 1).join('.')));
    this.stem = numberOf(parts.slice(0, 2).join('.'));
    this.isHeading = isBare || type === 'bytes';
    this.isOpener = OPENERS.test(name);
    this.isLine = LINES.test(name);
  }
}

type Item = Entry<Label>;

function writeByteCount(out: TextWriter, count: number): void {
  if (count >= 1000 || count === 1) out.text(counted(count, 'byte'));
  else {
    out.uint(count);
    out.text(' bytes');
  }
}

function labelWriter(field: Field): ValueWriter {
  const write = valueWriter(field, PRINTABLE);
  if (field.type === 'bytes') {
    return (out, value, start = 0, end = (value as Uint8Array).length) => {
      writeByteCount(out, end - start);
      out.text(start < end ? '): ' : ')');
      if (start < end) write(out, value, start, Math.min(end, start + SHOWN_BYTES));
      if (end - start > SHOWN_BYTES) out.phrase(ELLIPSIS);
    };
  }
  if (field.type === 'relative-time') {
    return (out, value) => {
      write(out, value);
      out.phrase(SECONDS);
    };
  }
  if (!field.names) return write;
  const phraseOf = (value: Value): Phrase | undefined => {
    const name = typeof value === 'number' || typeof value === 'bigint' ? nameOf(field, Number(value)) : undefined;
    if (name === undefined) return undefined;
    return new Phrase(printable(field.type === 'boolean' ? name : `${name} (${written(write, value)})`));
  };
  const known = new Map<Value, Phrase>();
  return (out, value, start, end) => {
    let phrase = known.get(value);
    if (!phrase) {
      phrase = phraseOf(value);
      if (!phrase) return write(out, value, start, end);
      if (known.size < KNOWN_NAMES) known.set(value, phrase);
    }
    out.phrase(phrase);
  };
}

/** A header's line is shown only if the header has no field of its own. */
function withoutRepeatedLines(items: readonly Item[]): Item[] {
  const shown = new Set(items.filter(({ style }) => !style.isLine).map(({ at }) => at));
  return items.filter(({ style, at }) => !style.isLine || !shown.has(at));
}

/** Fields that were worked out for each of several things come field by field. This puts them thing by thing. */
function interleaved(items: readonly Item[]): Item[] {
  const runs: Item[][] = [];
  for (const item of items) {
    if (item.at === NO_PLACE && runs.at(-1)?.[0].style === item.style) runs[runs.length - 1].push(item);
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

const areKin = (a: Item, b: Item): boolean => a.style.stem === b.style.stem;
/** Of two that start together, the one that holds the other comes first. */
const spanOf = ({ style, length }: Item): number => (style.isHeading ? length : 0);
const byPlace = (a: Item, b: Item): number => a.place - b.place || spanOf(b) - spanOf(a);

/** A layer's values in the order of their bytes. One that has none stays with its kin, or else goes last. */
function inOrder({ all, count }: Entries<Label>): Item[] {
  let items = all.slice(0, count);
  let hasLines = false;
  let hasRuns = false;
  for (let index = 0; index < count; index++) {
    const { style, at } = items[index];
    hasLines ||= style.isLine;
    hasRuns ||= at === NO_PLACE && index > 0 && items[index - 1].style === style;
  }
  if (hasLines) items = withoutRepeatedLines(items);
  if (hasRuns) items = interleaved(items);
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (item.at !== NO_PLACE) item.place = item.at;
    else item.place = index > 0 && areKin(items[index - 1], item) ? items[index - 1].place : LAST_PLACE;
  }
  if (items.length > FEW_ITEMS) return items.sort(byPlace);
  // They are nearly in order, and `sort` would call out for each comparison.
  for (let index = 1; index < items.length; index++) {
    const item = items[index];
    let to = index;
    for (; to > 0 && byPlace(items[to - 1], item) > 0; to--) items[to] = items[to - 1];
    items[to] = item;
  }
  return items;
}

function holds(parent: Item, item: Item): boolean {
  if (parent.style.isOpener) return item.at !== NO_PLACE && !item.style.isOpener;
  if (parent.at !== NO_PLACE && item.at !== NO_PLACE) {
    if (item.at + item.length > parent.at + parent.length) return false;
    if (parent.style.isHeading) return true;
  }
  return item.style.prefixes[parent.style.prefixes.length] === parent.style.name;
}

function writeItems(out: TextWriter, items: readonly Item[], bytes: Uint8Array): void {
  const hasBytes = items.some(({ at }) => at !== NO_PLACE);
  const parents: Item[] = [];
  for (const item of items) {
    while (parents.length > 0 && !holds(parents[parents.length - 1], item)) parents.pop();
    const { style, value, at } = item;
    const isBracketed = hasBytes && at === NO_PLACE;
    for (let depth = parents.push(item); depth > 0; depth--) out.phrase(INDENT);
    if (isBracketed) out.byte(OPENING_BRACKET);
    out.phrase(style.title);
    if (value === undefined) style.writeValue(out, bytes, item.start, item.end);
    else style.writeValue(out, value);
    if (isBracketed) out.byte(CLOSING_BRACKET);
    out.byte(NEWLINE);
  }
}

const isShown = ({ name, expert }: Field): boolean => !DOUBLES.test(name) && !expert;
const labelOf = (field: Field): Label => new Label(field);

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
  const readers: ReturnType<typeof layerReader>[] = [];
  const entries = new Entries<Label>();
  const writeLine = (text: string): void => {
    out.text(text, PRINTABLE);
    out.byte(NEWLINE);
  };
  const writeFields = (layer: Layer): void => {
    readers[layer.protocol] ??= layerReader(PROTOCOLS[layer.protocol].fields.filter(isShown), {
      entries,
      styleOf: labelOf,
    });
    entries.count = 0;
    readers[layer.protocol](layer);
    writeItems(out, inOrder(entries), layer.bytes);
    for (const item of expertItemsOf(layer)) {
      out.phrase(INDENT);
      writeLine(`[${expertText(item)}]`);
    }
  };
  return () => {
    for (const layer of packet.layers.slice(0, packet.depth)) {
      writeLine(heading(layer));
      const { name } = PROTOCOLS[layer.protocol];
      // The envelope of a device's frame only repeats its summary.
      if (opened ? opened.includes(name) : name !== 'exported_pdu' || !layer.next) writeFields(layer);
    }
  };
}
