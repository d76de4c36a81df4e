import type { Columns } from './columns.ts';
import type { Field } from './field.ts';
import type { Layer, Packet } from './packet.ts';
import type { Decoder, Table } from './table.ts';
import type { TableName } from './table-names.ts';

export type { Columns, TableName };

/** What one pass over one trace needs, from which each decoder is specialised. */
export interface Plan {
  readonly packet: Packet;
  /** The number that the decoder gives to `packet.push`. */
  readonly id: number;
  /** Whether any of these fields of its own will be read. A decoder keeps state only for those that will. */
  wants(...fields: readonly Field[]): boolean;
  /** Whether the field that spans this protocol's layer will be read, and so `layer.valueEnd`. */
  readonly wantsLayer: boolean;
  /** Whether any payload's own bytes will be read, as `data`. A summary line needs its layer, but not those. */
  readonly readsData: boolean;
  /** Set in a live capture, which must not keep every conversation for ever. */
  readonly forgets: boolean;
  table(name: TableName): Table;
  /** The value of one of the `preferences` that a protocol lists. */
  setting<Setting extends boolean | string>(preference: Preference<Setting>): Setting;
  /** The keys that `-d` has given to this protocol, beside its claims. */
  readonly assignedKeys: readonly number[];
  /** Says that this frame has a payload which only tshark decodes. `what` is a noun phrase: "MPLS". */
  undecoded(what: string): void;
  /** Has `report` called once the last frame has been read, to count what is still unfinished. */
  atEnd(report: () => void): void;
}

export interface Protocol {
  /** Its name in filters. The field of type `protocol` with this name is implied, and spans the layer. */
  readonly name: string;
  readonly title: string;
  /** Protocols may share a field, as DNS and mDNS do. */
  readonly fields: readonly Field[];
  /** Set where `fields` is a costly getter, left alone until a name under `NAME.` is looked up. */
  readonly hasLazyFields?: boolean;
  /** Those of such `fields` that cannot wait: any that is `expert`, or is under another name. */
  readonly eagerFields?: readonly Field[];
  /** Set only by the build, for the catalogue. */
  readonly stems?: readonly string[];
  /** The keys under which carriers find this protocol. */
  readonly claims: Readonly<Partial<Record<TableName, readonly (number | string)[]>>>;
  /** With fewer bytes captured it has no layer, as in Wireshark, and its decoder is not called. */
  readonly leastBytes?: number;
  /** The tables in which it is also offered payloads that no key claims. */
  readonly guessesIn?: readonly TableName[];
  /** The tables through which it hands payloads on. */
  readonly carries?: readonly TableName[];
  /** By the ports that it claims, the protocols that it carries unseen. A pass for one decodes it, only to say so. */
  readonly conceals?: Readonly<Record<number, string>>;
  /** Those of its fields that depend on how its payload decodes, so that reading one needs every layer. */
  readonly payloadFields?: readonly Field[];
  /** Set where the layers after it are a quoted packet, which the summary line ignores. */
  readonly quotes?: boolean;
  /** Set where its name is no field. */
  readonly unlisted?: boolean;
  /** Set where Wireshark finds it in more places, or more inside it, so that a run which names it prefers tshark. */
  readonly defersToTshark?: boolean;
  /** Constants that its Lua dissector shares with it: plain data, written into the plugin. */
  readonly lua?: Readonly<Record<string, unknown>>;
  readonly preferences?: readonly Preference[];
  /** Called at most once for each pass, perhaps only when its first payload comes. The decoder's closure holds its state. */
  decoder(plan: Plan): Decoder;
  /** What the layer adds to `frame.protocols`, where that is not just its name; '' for nothing. */
  path?(layer: Layer): string;
  /** The names that `path` can give beside those of devcap's own protocols. */
  alsoShows?(): readonly string[];
  /** Whether its bytes end before its structure does: it is malformed, or was captured short. */
  endsEarly?(layer: Layer): boolean;
  describe?(this: void, layer: Layer, columns: Columns): void;
}

export function isFoundIn({ claims, guessesIn }: Protocol, table: TableName): boolean {
  return table in claims || (guessesIn?.includes(table) ?? false);
}

/** The fields that cost nothing to ask for. */
export const readyFields = (protocol: Protocol): readonly Field[] =>
  protocol.hasLazyFields ? (protocol.eagerFields ?? []) : protocol.fields;

/** The decoder of a protocol whose fields need nothing worked out beforehand. */
export function pushLayer({ packet, id }: Plan): Decoder {
  return (bytes, start, end) => {
    packet.push(id, bytes, start, end);
    return true;
  };
}

/** One of Wireshark's preferences, which `-o NAME:VALUE` sets. A protocol lists it, and reads it from its plan. */
export interface Preference<Setting extends boolean | string = boolean | string> {
  readonly name: string;
  readonly title: string;
  readonly default: Setting;
}

export const preference = <Setting extends boolean | string>(
  name: string,
  title: string,
  byDefault: Setting,
): Preference<Setting extends boolean ? boolean : string> => ({ name, title, default: byDefault }) as Preference<never>;
