// Compiles the reading of all the fields of a layer.

import { readInLayer } from '../dissection/catalogue.ts';
import { inlinePlaces, visitPlace } from '../filter/code/fields.ts';
import { type Code, type Held, Script } from '../filter/code/script.ts';
import { typeOfField } from '../filter/types/type.ts';
import { WalkedField, Walker } from '../protocols/kit/declare.ts';
import type { ComputedField, Field, FieldDeclaration, Place, Value, Values } from '../protocols/kit/field.ts';
import { Layer, Packet } from '../protocols/kit/packet.ts';

/** The `at` of a value that was worked out. */
export const NO_PLACE = -1;

/** One value of a field. `Style` is what a printer keeps for each field. */
export class Entry<Style> {
  /** Undefined for bytes or ASCII text that lie in the layer, from `start` to `end`. */
  value: Value | undefined = undefined;
  start = 0;
  end = 0;
  at = NO_PLACE;
  length = 0;
  /** For a printer that puts them in another order. */
  place = 0;

  constructor(public style: Style) {}
}

/** The values of one layer. Its entries are reused from layer to layer. */
export class Entries<Style> {
  readonly all: Entry<Style>[] = [];
  count = 0;

  add(style: Style, value: Value | undefined, at: number, length: number): Entry<Style> {
    if (this.count === this.all.length) this.all.push(new Entry(style));
    const entry = this.all[this.count++];
    entry.style = style;
    entry.value = value;
    entry.at = at;
    entry.length = length;
    entry.start = at;
    entry.end = at + length;
    return entry;
  }
}

/** Takes the values of one field. Most fields never have one, and so never get a style. */
class Taker<Style> implements Values {
  readonly isBare: boolean;
  private style: Style | undefined = undefined;

  constructor(
    private readonly field: Field,
    private readonly styleOf: (field: Field) => Style,
    private readonly entries: Entries<Style>,
  ) {
    this.isBare = field.type === 'none';
  }

  add(value: Value | undefined, at = NO_PLACE, length = 0): void {
    this.style ??= this.styleOf(this.field);
    this.entries.add(this.style, value, at, length);
  }

  addAscii(start: number, end: number, at: number, length: number): void {
    this.style ??= this.styleOf(this.field);
    const entry = this.entries.add(this.style, undefined, at, length);
    entry.start = start;
    entry.end = end;
  }
}

/** A walk may make its declarations as it goes. */
const MOST_DECLARATIONS = 4096;
const NO_LAYER = new Layer(new Packet(), 0);
const NOBODY: Values = { add: () => {} };

/** Passes each value of a walk on to whoever takes its field. */
class Distributor<Style> extends Walker {
  /** Declarations come in many shapes, which makes reading their names slow. */
  private readonly known = new Map<FieldDeclaration, Taker<Style> | null>();

  constructor(private readonly takers: ReadonlyMap<string, Taker<Style>>) {
    super('', NO_LAYER, NOBODY);
  }

  over(layer: Layer): this {
    this.layer = layer;
    return this;
  }

  override wants(): boolean {
    return true;
  }

  override add(field: FieldDeclaration, value: Value, at?: number, length?: number): void {
    this.takerOf(field)?.add(value, at, length);
  }

  override span(field: FieldDeclaration, start: number, end: number): void {
    if (start >= end || end > this.layer.end) return;
    const taker = this.takerOf(field);
    taker?.add(taker.isBare ? 1 : undefined, start, end - start);
  }

  private takerOf(field: FieldDeclaration): Taker<Style> | null {
    let taker = this.known.get(field);
    if (taker === undefined) {
      taker = this.takers.get(field.name) ?? null;
      if (this.known.size < MOST_DECLARATIONS) this.known.set(field, taker);
    }
    return taker;
  }
}

/** What a printer does with the values of a layer. */
export interface LayerSink<Style> {
  /** These take the values of the fields that can have any number of them. */
  readonly entries: Entries<Style>;
  styleOf(field: Field): Style;
  /** A statement that follows each run of such fields. */
  readonly afterEntries?: Code;
  /** A statement that takes all the values of another field. Without it, those go in `entries` too. */
  take?(field: Field, found: readonly Held[]): Code;
  /** The same for the `Time` of a field that gives one. */
  takeTime?(field: Field, time: Code): Code;
}

type Spelling = NonNullable<ComputedField['spells']>;

const offsetOf = ({ offset, shifts }: Place): Code => `start + ${offset}${shifts ? ' + layer.shift' : ''}`;

class LayerCompiler<Style> {
  private readonly statements: Code[] = [];
  private readonly walks = new Map<WalkedField['walk'], Map<string, Taker<Style>>>();
  /** The tests whose blocks are open, outermost first. */
  private readonly tests: unknown[] = [];
  private hasEntries = false;

  constructor(
    private readonly script: Script,
    private readonly sink: LayerSink<Style>,
  ) {}

  add(field: Field): void {
    const taker = new Taker(field, this.sink.styleOf, this.sink.entries);
    const inner = this.enterGuards(field);
    if (field instanceof WalkedField) this.walk(field, taker);
    else if (!('read' in inner)) this.places(field, taker);
    else if (inner.spells) this.spelled(field, inner, inner.spells, taker);
    else if (inner.derive) this.derived(field, inner, taker);
    else this.list(this.script.call(inner.read, 'layer', this.script.constant(taker)));
  }

  finish(): Code {
    this.leaveGuards(0);
    this.inLine('');
    return `const { bytes, start, end, detail } = layer;\nlet value;\n${this.statements.join('\n')}`;
  }

  /** Gives the field without its guards. */
  private enterGuards(field: Field): Field {
    let inner = field;
    let depth = 0;
    for (; 'read' in inner && inner.guard; inner = inner.guard.field, depth++) {
      const { test } = inner.guard;
      if (this.tests[depth] === test) continue;
      this.leaveGuards(depth);
      this.inLine(`if (${this.script.call(test, 'layer')}) {`);
      this.tests.push(test);
    }
    this.leaveGuards(depth);
    return inner;
  }

  private leaveGuards(depth: number): void {
    for (const _ of this.tests.splice(depth)) this.inLine('}');
  }

  private list(call: Code): void {
    this.statements.push(`${call};`);
    this.hasEntries = true;
  }

  private inLine(code: Code): void {
    if (this.hasEntries) this.statements.push(this.sink.afterEntries ?? '');
    this.hasEntries = false;
    this.statements.push(code);
  }

  private take(field: Field, taker: Taker<Style>, values: readonly Held[], places: readonly Place[]): Code {
    if (this.sink.take) return this.sink.take(field, values);
    const adds = values.map(([value, start], index) => {
      const where = index < places.length ? `, ${offsetOf(places[index])}, ${places[index].width}` : '';
      return `${this.script.constant(taker)}.add(${start ? 'undefined' : value}${where});`;
    });
    return adds.join('\n');
  }

  private walk({ name, walk }: WalkedField, taker: Taker<Style>): void {
    const takers = this.walks.get(walk) ?? new Map<string, Taker<Style>>();
    if (takers.size === 0) {
      const distributor = this.script.constant(new Distributor(takers));
      this.list(this.script.call(walk, 'layer', `${distributor}.over(layer)`));
    }
    this.walks.set(walk, takers.set(name, taker));
  }

  private derived(field: Field, { derive, time }: ComputedField, taker: Taker<Style>): void {
    const place = 'read' in field && field.place;
    const { script, sink } = this;
    const [value, taken] =
      time && sink.takeTime
        ? [script.call(time, 'layer'), sink.takeTime(field, 'value')]
        : [`${script.constant(derive)}(detail, layer)`, this.take(field, taker, [['value']], place ? [place] : [])];
    this.inLine(`value = ${value};\nif (value !== undefined) {\n${taken}\n}`);
  }

  private spelled(field: Field, { read }: ComputedField, spells: Spelling, taker: Taker<Style>): void {
    const { script } = this;
    if (this.sink.take) {
      const plain = { ...spells.field, name: field.name };
      this.inLine(`if (${script.call(spells.test, 'layer')}) {`);
      this.places(plain, new Taker(plain, this.sink.styleOf, this.sink.entries));
      this.inLine('} else');
    }
    this.list(script.call(read, 'layer', script.constant(taker)));
  }

  private places(field: Field, taker: Taker<Style>): void {
    const { script } = this;
    const type = typeOfField(field.type);
    const places = inlinePlaces({ kind: 'field', type, field, raw: false, reference: false });
    const readEach = (): Code => script.call(readInLayer, script.constant(field), 'layer', script.constant(taker));
    if (!places?.length) {
      this.list(readEach());
      return;
    }
    const values: Held[] = [];
    const reads = places.map((place) =>
      visitPlace(script, type, 'bytes', offsetOf(place), place, (value) => `${values.push(value) && ''}`),
    );
    const captured = places.map((place) => `${offsetOf(place)} + ${place.width} <= end`);
    const cut = places.length > 1 ? `else {\n${readEach()};\n${this.sink.afterEntries ?? ''}\n}` : '';
    this.inLine(
      `if (${captured.join(' && ')}) {\n${reads.join('')}${this.take(field, taker, values, places)}\n} ${cut}`,
    );
  }
}

/**
 * Compiles a function that gives each value in a layer to the sink, field by field. Fields that share a walk are read in
 * one, in its own order.
 */
export function layerReader<Style>(
  fields: readonly Field[],
  sink: LayerSink<Style>,
  script = new Script(),
): (layer: Layer) => void {
  const compiler = new LayerCompiler(script, sink);
  for (const field of fields) compiler.add(field);
  return script.finish(compiler.finish(), 'layer');
}
