import { fileURLToPath } from 'node:url';
import { inspect, types } from 'node:util';
import type { TraceInput } from '../capfile/byte-source.ts';
import { checkTrace, type RuleResult } from '../check/check-trace.ts';
import { failures } from '../check/report.ts';
import { fieldsOf, parseRules } from '../check/rule-file.ts';
import { allFields, ownersOf } from '../dissection/catalogue.ts';
import type { Dissector, Needs } from '../dissection/dissector.ts';
import { parseSettings, type Settings } from '../dissection/settings.ts';
import { compileFilter as compile, type Filter, type Macros } from '../filter/filter.ts';
import { loadMacros } from '../filter/macro-file.ts';
import { blindWarnings, type Question, type Remedies } from '../filter/sight.ts';
import { forwardWarning } from '../offline/filters.ts';
import { readFirst } from '../offline/first-pass.ts';
import { Pass, withFilters } from '../offline/pass.ts';
import { readReference } from '../offline/reference.ts';
import { createCell } from '../print/cells.ts';
import { requireField } from '../print/field-names.ts';
import { needsOf } from '../print/printer.ts';
import type { Field } from '../protocols/kit/field.ts';
import { FaultError, UsageError } from '../support/errors.ts';
import { DecodedFrame, type FieldValue, type KeptFields } from './decoded-frame.ts';

/** A path, a `file:` URL, or the bytes of a pcap or pcapng file, which may be gzipped. */
export type TraceSource = string | URL | Uint8Array | ArrayBuffer;

/** A filter's text, or what `compileFilter` made of it. With none, every frame is selected. */
export type Selection = string | Filter | undefined;

export interface MacroOptions {
  /** Macro bodies by name, beside devcap's and the user's own. */
  readonly macros?: Readonly<Record<string, string>>;
}

export interface TraceOptions extends MacroOptions {
  /** The frame that field references such as `${ip.src}` read. */
  readonly referenceFrame?: number;
  /** Rules in the form of `-d`, such as `tcp.port==8888,http`. */
  readonly decodeAs?: readonly string[];
  /** What `-o` sets, such as `{ 'tls.keylog_file': 'keys.log' }`. */
  readonly preferences?: Readonly<Record<string, string | boolean>>;
  /** Reads the trace twice, for the fields that tell of a later frame, such as `dns.response_in`. */
  readonly twoPass?: boolean;
  /** Told when devcap could not see all that was asked about. By default it is `process.emitWarning`. */
  readonly onWarning?: (message: string) => void;
}

export interface FrameOptions {
  /** Keep only these fields, which is much faster on a large trace. */
  readonly fields?: readonly string[];
}

export interface CheckOptions {
  /** Give the unsure rules too: those that held, though devcap could not see all. */
  readonly strict?: boolean;
}

const REMEDIES: Remedies = {
  tshark: 'try devcap filter --engine tshark',
  keyLog: "give its key log as the preference 'tls.keylog_file'",
  sorting: "set the preference 'tcp.reassemble_out_of_order'",
};

/** Decoded frames are large, so only this many wait for the consumer. */
const BATCH_ITEMS = 256;

function macrosOf({ macros = {} }: MacroOptions): Macros {
  return new Map([...loadMacros(), ...Object.entries(macros)]);
}

/** A filter that is not valid throws a UsageError, whose message shows the place. */
export function compileFilter(text: string, options: MacroOptions = {}): Filter {
  return compile(text, text.includes('$') ? macrosOf(options) : undefined);
}

/** An unset variable or a pattern that matched no file must not pass for a trace in which nothing went wrong. */
function inputsOf(sources: TraceSource | readonly TraceSource[]): TraceInput[] {
  const all = [sources].flat();
  if (all.length === 0) throw new UsageError('openTrace was given no sources; name at least one trace');
  return all.map((source) => {
    if (typeof source === 'string') return source.startsWith('file://') ? fileURLToPath(source) : source;
    if (source instanceof URL) return fileURLToPath(source);
    // Unlike instanceof, these know the bytes of a test runner's other realm.
    if (types.isUint8Array(source)) return source;
    if (types.isArrayBuffer(source)) return new Uint8Array(source);
    throw new UsageError(`openTrace takes a path, a file: URL or a file's bytes, not ${inspect(source, { depth: 0 })}`);
  });
}

function byOwner(fields: readonly Field[]): KeptFields {
  const kept = new Map<number, Field[]>();
  for (const field of new Set(fields)) {
    for (const id of ownersOf(field)) if (!kept.get(id)?.push(field)) kept.set(id, [field]);
  }
  return kept;
}

async function collect<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** A recorded trace. Each call reads it afresh, and holds nothing open afterwards. A damaged file throws FaultError. */
export class Trace {
  private readonly inputs: readonly TraceInput[];
  private readonly settings: Settings;

  constructor(
    sources: TraceSource | readonly TraceSource[],
    private readonly options: TraceOptions = {},
  ) {
    const preferences = Object.entries(options.preferences ?? {}).map(([name, value]) => `${name}:${value}`);
    this.inputs = inputsOf(sources);
    this.settings = parseSettings(options.decodeAs ?? [], preferences);
  }

  /** Streams the selected frames. */
  async *frames(filter?: Selection, { fields: names }: FrameOptions = {}): AsyncGenerator<DecodedFrame> {
    const fields = names?.map(requireField) ?? allFields();
    const [kept, chosen] = [byOwner(fields), names && new Set(fields)];
    if (names) this.warnOfForward(fields);
    yield* this.scan(
      filter,
      { fields, describes: true },
      names ? { shown: fields } : { showsAll: true },
      (dissector) => () => new DecodedFrame(dissector, kept, chosen),
    );
  }

  select(filter?: Selection, options?: FrameOptions): Promise<DecodedFrame[]> {
    return collect(this.frames(filter, options));
  }

  async first(filter?: Selection, options?: FrameOptions): Promise<DecodedFrame | undefined> {
    for await (const frame of this.frames(filter, options)) return frame;
    return undefined;
  }

  async count(filter?: Selection): Promise<number> {
    let count = 0;
    await collect(this.scan(filter, { fields: [] }, {}, () => () => void count++));
    return count;
  }

  /** Every occurrence of one field in the selected frames. */
  async values(field: string, filter?: Selection): Promise<FieldValue[]> {
    const values: FieldValue[] = [];
    for await (const frame of this.frames(filter, { fields: [field] })) values.push(...frame.all(field));
    return values;
  }

  /** A row for each selected frame, with each field as `-T fields` prints it, but not escaped. */
  async rows(fields: readonly string[], filter?: Selection): Promise<string[][]> {
    const cells = fields.map((name) => createCell(name));
    const needs = needsOf(cells);
    this.warnOfForward(needs.fields);
    const rows = this.scan(filter, needs, { shown: needs.fields }, (dissector) => {
      const readers = cells.map((cell) => cell.texts(dissector));
      return () => readers.map((texts) => texts().join());
    });
    return collect(rows);
  }

  /** Evaluates the text of a rules file, and gives the rules that do not hold. */
  async check(rules: string, { strict = false }: CheckOptions = {}): Promise<RuleResult[]> {
    const parsed = parseRules(rules, 'rules', macrosOf(this.options));
    this.warnOfForward(fieldsOf(parsed));
    const result = await checkTrace(parsed, this.inputs, {
      settings: this.settings,
      isTwoPass: this.options.twoPass,
      remedies: REMEDIES,
    });
    for (const warning of result.warnings) this.warn(warning);
    if (result.fault) throw new FaultError(result.fault);
    return failures(result, strict);
  }

  private warn(message: string | undefined): void {
    if (message !== undefined) (this.options.onWarning ?? process.emitWarning)(message);
  }

  private warnOfForward(fields: readonly Field[]): void {
    if (!this.options.twoPass) this.warn(forwardWarning(fields, 'open the trace with { twoPass: true }'));
  }

  private filtersOf(selection: Selection = ''): Filter[] {
    if (typeof selection !== 'string') return [selection];
    return selection.trim() === '' ? [] : [compileFilter(selection, this.options)];
  }

  /** Yields what the function from `start` makes of each selected frame, unless that is undefined. */
  private async *scan<Item>(
    selection: Selection,
    own: Needs,
    question: Question,
    start: (dissector: Dissector) => () => Item | undefined,
  ): AsyncGenerator<Item> {
    const { inputs, settings, options } = this;
    const filters = this.filtersOf(selection);
    this.warnOfForward(filters.flatMap(({ fields }) => fields));
    const reference = await readReference(inputs, filters, options.referenceFrame, (text) => this.warn(text), settings);
    const needs = { ...own, settings };
    const firstPass = options.twoPass ? await readFirst(inputs, [], withFilters(needs, filters)) : undefined;
    const pass = new Pass(inputs, filters, firstPass?.needs ?? needs);
    const causes = pass.watch([{ ...question, filters }], reference);
    const take = start(pass.dissector);
    const batch: Item[] = [];
    const visit = pass.prefiltering(filters, reference, () => {
      const item = take();
      return item === undefined || batch.push(item) < BATCH_ITEMS;
    });
    try {
      for (let more = true; more; yield* batch.splice(0)) more = await pass.readBatch(visit);
    } finally {
      pass.reader.close();
      for (const warning of [...blindWarnings(causes(), REMEDIES), pass.dissector.unjudgedWarning]) this.warn(warning);
    }
    if (pass.reader.fault) throw pass.reader.fault;
  }
}

/** Several sources are read one after the other, as one trace. */
export function openTrace(sources: TraceSource | readonly TraceSource[], options?: TraceOptions): Trace {
  return new Trace(sources, options);
}
