import type { Field } from './field.ts';
import type { Layer, Packet } from './packet.ts';

/**
 * Decodes `bytes` from `start`: pushes a layer, updates any state, and hands the payload on. `end` is where the
 * captured bytes end and `wireEnd` where they ended on the wire. It returns false, having pushed nothing, for bytes
 * that are not its protocol. It never throws, whatever the bytes.
 */
export type Decoder = (bytes: Uint8Array, start: number, end: number, wireEnd: number) => boolean;

/** What a carrier knows its payload by. `exported` holds the dissector names in exported PDUs; all else are numbers. */
export type TableName = 'linktype' | 'ethertype' | 'ip.proto' | 'udp.port' | 'tcp.port' | 'exported';

export interface Table {
  /** False when nothing wanted lies behind this table, so that a carrier can skip the work of handing on. */
  readonly wanted: boolean;
  find(key: number | string): Decoder | undefined;
}

/** What one pass over one trace needs, from which each decoder is specialised. */
export interface Plan {
  readonly packet: Packet;
  /** The number that the decoder gives to `packet.push`. */
  readonly id: number;
  /** Whether any of these fields will be read. A decoder keeps state only for those that will. */
  wants(...fields: readonly Field[]): boolean;
  /** Whether `describe` will be called. */
  readonly describes: boolean;
  table(name: TableName): Table;
}

/** A summary line's columns. Each layer overwrites what it knows better than the layer that carries it. */
export interface Columns {
  source: string;
  destination: string;
  protocol: string;
  info: string;
}

export interface Protocol {
  /** Its name in filters. The field of type `protocol` with this name is implied, and spans the layer. */
  readonly name: string;
  readonly title: string;
  /** Protocols may share a field, as DNS and mDNS do. */
  readonly fields: readonly Field[];
  /** The keys under which carriers find this protocol. */
  readonly claims: Readonly<Partial<Record<TableName, readonly (number | string)[]>>>;
  /** The tables in which it is also offered payloads that no key claims. */
  readonly guessesIn?: readonly TableName[];
  /** The tables through which it hands payloads on. */
  readonly carries?: readonly TableName[];
  /** Constants that its Lua dissector shares with it: plain data, written into the plugin. */
  readonly lua?: Readonly<Record<string, unknown>>;
  /** Called once for each pass. The decoder's closure holds its state. */
  decoder(plan: Plan): Decoder;
  describe?(layer: Layer, columns: Columns): void;
}
