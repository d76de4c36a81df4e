// `-V`: each layer's fields under its heading, in the order of their bytes.

import type { Frame } from '../capfile/frame.ts';
import { expertItemsOf, expertText } from '../dissection/expert-items.ts';
import { Columns } from '../protocols/kit/columns.ts';
import { nameOf } from '../protocols/kit/declare.ts';
import type { Field, Value } from '../protocols/kit/field.ts';
import type { Layer, Packet } from '../protocols/kit/packet.ts';
import type { Protocol } from '../protocols/kit/protocol.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { printable } from '../support/printable.ts';
import { RecentMap } from '../support/recent-map.ts';
import { Phrase, Phrases, PRINTABLE, phrasesOf, type TextWriter, written } from '../support/text-writer.ts';
import { Entries, type Entry, layerReader, NO_PLACE } from './layer-values.ts';
import { isDecimal, type ValueWriter, valueWriter } from './value-text.ts';

const INDENT = '    ';
const [ELLIPSIS, SECONDS] = phrasesOf('…', ' seconds');
const [NEWLINE, COMMA, SPACE, CLOSING_BRACKET] = [0x0a, 0x2c, 0x20, 0x5d];
const LAST_PLACE = 0x7fff_ffff;
const FEW_ITEMS = 100;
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
  private readonly title: string;
  private readonly leads: Phrase[] = [];
  /** Whether its value is shown as a number and no more. */
  readonly isDecimal: boolean;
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
    this.title = printable(title) + (isBare ? '' : type === 'bytes' ? ' (' : ': ');
    this.isDecimal = isDecimal(field) && !field.names;
    this.writeValue = isBare ? () => {} : labelWriter(field);
    this.name = numberOf(name);
    this.prefixes = parts.slice(1).map((_, index) => numberOf(parts.slice(0, index + 1).join('.')));
    this.stem = numberOf(parts.slice(0, 2).join('.'));
    this.isHeading = isBare || type === 'bytes';
    this.isOpener = OPENERS.test(name);
    this.isLine = LINES.test(name);
  }

  /** A line up to the value. */
  lead(depth: number, isBracketed: boolean): Phrase {
    const index = 2 * depth + (isBracketed ? 1 : 0);
    this.leads[index] ??= new Phrase(`${INDENT.repeat(depth)}${isBracketed ? '[' : ''}${this.title}`);
    return this.leads[index];
  }
}

type Item = Entry<Label>;

const [ONE_BYTE, BYTES] = phrasesOf(' byte', ' bytes');

function writeByteCount(out: TextWriter, count: number): void {
  out.uint(count);
  out.phrase(count === 1 ? ONE_BYTE : BYTES);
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
  const textOf = (value: number | bigint): string => {
    const [name, text] = [nameOf(field, Number(value)), written(write, value)];
    if (name === undefined) return text;
    return printable(field.type === 'boolean' ? name : `${name} (${text})`);
  };
  const small = new Phrases(textOf);
  const large = new RecentMap<Value, Phrase>(KNOWN_NAMES);
  return (out, value, start, end) => {
    if (typeof value !== 'number' && typeof value !== 'bigint') return write(out, value, start, end);
    if (typeof value === 'number' && (value & 0xff) === value) return out.phrase(small.of(value));
    if (!large.has(value)) large.set(value, new Phrase(textOf(value)));
    out.phrase(large.get(value) as Phrase);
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
  for (let index = 0, place = 0; index < items.length; index++) {
    const item = items[index];
    if (item.at !== NO_PLACE) place = item.at;
    else if (index === 0 || !areKin(items[index - 1], item)) place = LAST_PLACE;
    item.place = place;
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

/** The lines that the one being written is indented under. */
const parents: Item[] = [];

function writeItems(out: TextWriter, items: readonly Item[], bytes: Uint8Array): void {
  const hasBytes = items.some(({ at }) => at !== NO_PLACE);
  let depth = 0;
  for (const item of items) {
    while (depth > 0 && !holds(parents[depth - 1], item)) depth--;
    parents[depth++] = item;
    const { style, value } = item;
    const isBracketed = hasBytes && item.at === NO_PLACE;
    const lead = style.lead(depth, isBracketed);
    if (style.isDecimal && typeof value === 'number' && value >>> 0 === value) out.labelled(lead, value);
    else {
      out.phrase(lead);
      if (value === undefined) style.writeValue(out, bytes, item.start, item.end);
      else style.writeValue(out, value);
    }
    if (isBracketed) out.byte(CLOSING_BRACKET);
    out.byte(NEWLINE);
  }
}

const isShown = ({ name, expert }: Field): boolean => !DOUBLES.test(name) && !expert;

const [FRAME, AFTER_NUMBER, ON_WIRE, CAPTURED, DESTINATION] = phrasesOf(
  'Frame ',
  ': ',
  ' on wire, ',
  ' captured',
  ', Dst: ',
);

function writeFrameHeading(out: TextWriter, { number, length, capturedLength }: Frame): void {
  out.phrase(FRAME);
  out.uint(number);
  out.phrase(AFTER_NUMBER);
  writeByteCount(out, length);
  out.phrase(ON_WIRE);
  writeByteCount(out, capturedLength);
  out.phrase(CAPTURED);
}

type LayerWriter = (layer: Layer) => void;

function headingWriter({ title, describe, unlisted }: Protocol, out: TextWriter): LayerWriter {
  const columns = new Columns();
  const [beforeSource, beforeInfo] = [', Src: ', ', '].map((text) => new Phrase(printable(title) + text));
  return (layer) => {
    if (layer.index === 0) return writeFrameHeading(out, layer.packet.frame);
    columns.clear();
    describe?.(layer, columns);
    if (unlisted) return out.text(`${columns.protocol}, which devcap does not decode`, PRINTABLE);
    if (columns.hasAddresses) {
      out.phrase(beforeSource);
      columns.writeSource(out);
      out.phrase(DESTINATION);
      return columns.writeDestination(out);
    }
    out.phrase(beforeInfo);
    const start = out.length;
    columns.writeInfo(out);
    // A summary may be written to continue that of the layer before.
    if (out.length >= start + 2 && out.bytes[start] === COMMA && out.bytes[start + 1] === SPACE)
      out.text(out.take(start).slice(2));
    if (out.length === start) out.length -= ', '.length;
  };
}

function fieldsWriter({ fields }: Protocol, out: TextWriter): LayerWriter {
  const entries = new Entries<Label>();
  const read = layerReader(fields.filter(isShown), { entries, styleOf: (field) => new Label(field) });
  return (layer) => {
    entries.count = 0;
    read(layer);
    writeItems(out, inOrder(entries), layer.bytes);
    for (const item of expertItemsOf(layer)) {
      out.text(`${INDENT}[${expertText(item)}]`, PRINTABLE);
      out.byte(NEWLINE);
    }
  };
}

/** Gives a function that writes the current frame's tree. Only the protocols in `opened`, if given, show their fields. */
export function treeWriter(packet: Packet, out: TextWriter, opened?: readonly string[]): () => void {
  const layerWriter = (protocol: Protocol): LayerWriter => {
    const writeHeading = headingWriter(protocol, out);
    const writeFields = opened?.includes(protocol.name) === false ? undefined : fieldsWriter(protocol, out);
    // The envelope of a device's frame only repeats its summary.
    const isEnvelope = !opened && protocol.name === 'exported_pdu';
    return (layer) => {
      writeHeading(layer);
      out.byte(NEWLINE);
      if (!isEnvelope || !layer.next) writeFields?.(layer);
    };
  };
  const writers: LayerWriter[] = [];
  return () => {
    for (let index = 0; index < packet.depth; index++) {
      const layer = packet.layers[index];
      writers[layer.protocol] ??= layerWriter(PROTOCOLS[layer.protocol]);
      writers[layer.protocol](layer);
    }
  };
}
