// Works out which protocols one pass needs, and builds their decoders and tables.
import { data } from '../protocols/foreign/data.ts';
import { ENCAPSULATIONS, encapsulationIn, foreign, foreignName } from '../protocols/foreign/foreign.ts';
import type { BlindSpot } from '../protocols/kit/blind-spots.ts';
import type { Field } from '../protocols/kit/field.ts';
import type { Packet } from '../protocols/kit/packet.ts';
import { isFoundIn, type Plan, type Protocol, type TableName } from '../protocols/kit/protocol.ts';
import type { Decoder } from '../protocols/kit/table.ts';
import { keySet, type Leftover, MAX_NESTING, Table } from '../protocols/kit/table.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { isKnownByNumber, isLayerField, ownersOf } from './catalogue.ts';
import { allExpertFields, WS_FIELDS } from './expert-items.ts';
import type { DecodeAs, Settings } from './settings.ts';

const DATA_ID = PROTOCOLS.indexOf(data);
const FOREIGN_ID = PROTOCOLS.indexOf(foreign);
const LEAST_BYTES = Uint8Array.from(PROTOCOLS, ({ leastBytes = 0 }) => leastBytes);

const ENCRYPTED = /^(ESP|MACsec|WireGuard|OpenVPN)$/;
const INSIDE = { advice: 'capture inside the encrypted tunnel' };

const NO_SETTINGS: Settings = { decodeAs: [], preferences: new Map() };

/** The protocols that own a wanted field, and all that can carry one of those. */
function leadingTo(owners: Iterable<Protocol>): Set<Protocol> {
  const live = new Set(owners);
  // A set's iterator also visits what is added meanwhile.
  for (const payload of live) {
    for (const carrier of PROTOCOLS) if (carrier.carries?.some((table) => isFoundIn(payload, table))) live.add(carrier);
  }
  return live;
}

/** Where two protocols claim a key, the first in the registry has it, unless the user has assigned it. */
function claimsIn(table: TableName, rules: readonly DecodeAs[]): Map<number | string, number> {
  const claims = PROTOCOLS.flatMap(({ claims }, id) => (claims[table] ?? []).map((key) => [key, id] as const));
  const assigned = rules.flatMap(({ keys, protocol }) =>
    keys.map((key) => [key, PROTOCOLS.indexOf(protocol)] as const),
  );
  return new Map([...claims.reverse(), ...assigned]);
}

export class Planner {
  /** The protocols that own a wanted field. */
  readonly owners: ReadonlySet<Protocol>;
  readonly needsEveryLayer: boolean;
  /** Those whose decoders asked for a field and found it wanted, and so may keep state for it. */
  readonly stateful = new Set<Protocol>();
  /** Whether the user has changed what carries TCP or UDP. */
  readonly isRewired: boolean;
  /** By protocol id, so that the order of the warnings does not depend on which was met first. */
  readonly endReports: (() => void)[][] = [];
  private readonly live: ReadonlySet<Protocol>;
  private readonly planOf: (protocol: Protocol, id: number) => Plan;
  private readonly built = new Set<Protocol>();
  /** Each is at first a function that builds the decoder, which then takes its place. */
  private readonly decoders = PROTOCOLS.map(
    (protocol): Decoder =>
      (bytes, start, end, wireEnd) =>
        this.decoderOf(protocol)(bytes, start, end, wireEnd),
  );
  private readonly spots = new Map<string, BlindSpot>();
  private readonly tables = new Map<TableName, Table>();

  constructor(
    private readonly packet: Packet,
    read: ReadonlySet<Field>,
    describes: boolean,
    private readonly settings = NO_SETTINGS,
    forgets = false,
    readsAll = false,
  ) {
    const readsExpertItems = WS_FIELDS.some((field) => read.has(field));
    const fields = readsExpertItems ? new Set([...read, ...allExpertFields()]) : read;
    const isAnyWanted = (asked: readonly Field[]): boolean => readsAll || asked.some((field) => fields.has(field));
    const named = new Set([...fields].flatMap(ownersOf).map((id) => PROTOCOLS[id]));
    this.owners = readsAll ? new Set(PROTOCOLS) : named;
    const readsData =
      this.owners.has(data) || [...this.owners].some(({ payloadFields = [] }) => isAnyWanted(payloadFields));
    this.needsEveryLayer = describes || readsData || [...fields].some(isKnownByNumber);
    this.isRewired = settings.decodeAs.some(({ table }) => !table.endsWith('.port'));
    this.live = this.needsEveryLayer ? new Set(PROTOCOLS) : leadingTo(this.owners);
    const layerFields = [...fields].filter(isLayerField);
    const shownIn = [...fields].filter(isKnownByNumber).flatMap(ownersOf);
    this.planOf = (protocol, id) => ({
      packet,
      id,
      readsData,
      forgets,
      wants: (...asked) => {
        if (isAnyWanted(asked)) this.stateful.add(protocol);
        return isAnyWanted(asked);
      },
      wantsLayer: readsAll || layerFields.some(({ name }) => name === protocol.name) || shownIn.includes(id),
      table: (name) => this.table(name),
      undecoded: (what) => this.undecoded(what, protocol.carries),
      atEnd: (report) => {
        this.endReports[id] = [...(this.endReports[id] ?? []), report];
      },
      setting: (known) => (settings.preferences.get(known) ?? known.default) as typeof known.default,
      assignedKeys: settings.decodeAs.flatMap((rule) => (rule.protocol === protocol ? rule.keys : [])),
    });
    // Only an owner can be stateful, and only a setting can be refused. The others wait for their first payload.
    const isSet = (protocol: Protocol): boolean =>
      settings.preferences.size > 0 && protocol.preferences?.some((each) => settings.preferences.has(each)) === true;
    for (const protocol of PROTOCOLS) if (named.has(protocol) || isSet(protocol)) this.decoderOf(protocol);
  }

  /** Notes that the current frame hides what these tables lead to. */
  undecoded(what: string, tables: readonly TableName[] = ['ethertype']): void {
    const spot = this.spots.get(what) ?? { what, tables, ...(ENCRYPTED.test(what) ? INSIDE : { remedy: 'tshark' }) };
    this.spots.set(what, spot);
    this.packet.blindSpots.note(spot);
  }

  decoderOf(protocol: Protocol): Decoder {
    const id = PROTOCOLS.indexOf(protocol);
    if (!this.built.has(protocol)) this.decoders[id] = protocol.decoder(this.planOf(protocol, id));
    this.built.add(protocol);
    return this.decoders[id];
  }

  table(name: TableName): Table {
    const rules = this.settings.decodeAs.filter((rule) => rule.table === name);
    const table =
      this.tables.get(name) ??
      new Table({
        packet: this.packet,
        decoders: this.decoders,
        leastBytes: LEAST_BYTES,
        claims: claimsIn(name, rules),
        assigned: rules.length > 0 ? new Set(rules.flatMap(({ keys }) => keys)) : undefined,
        guessers: PROTOCOLS.flatMap(({ guessesIn }, id) => (guessesIn?.includes(name) ? [id] : [])),
        isLive: (id) => this.live.has(PROTOCOLS[id]),
        watched: this.needsEveryLayer ? 'all' : this.watchedIn(name),
        leftover: this.leftover(name),
        tooDeep: () => this.undecoded(`headers nested more than ${MAX_NESTING} deep`),
        tooShort: (id, bytes, start, end) => {
          if (!this.needsEveryLayer) return;
          const layer = this.packet.push(FOREIGN_ID, bytes, start, end);
          layer.detail = PROTOCOLS[id].name;
          layer.isPartial = true;
        },
      });
    this.tables.set(name, table);
    return table;
  }

  /** The keys that may hide something wanted, and so deserve a warning. */
  private watchedIn(table: TableName): number[] {
    const isLive = (name: string): boolean => [...this.live].some((each) => each.name === name);
    const claimed = PROTOCOLS.filter(({ conceals }) => conceals).flatMap(({ claims, conceals = {} }) =>
      (claims[table] ?? []).filter((port) => port in conceals && isLive(conceals[Number(port)])),
    );
    return [...Object.keys(ENCAPSULATIONS[table] ?? {}), ...claimed].map(Number);
  }

  private leftover(table: TableName): Leftover {
    const { packet, needsEveryLayer } = this;
    const hiding = keySet(Object.keys(ENCAPSULATIONS[table] ?? {}).map(Number));
    return (key, otherKey, bytes, start, end) => {
      if (start >= end) return;
      const mayHide = hiding[key] === 1 || hiding[otherKey] === 1;
      const encapsulation = mayHide && encapsulationIn(table, key, otherKey, bytes, start, end);
      if (encapsulation) this.undecoded(encapsulation);
      if (!needsEveryLayer) return;
      const name = foreignName(table, key) ?? foreignName(table, otherKey);
      const layer = packet.push(name ? FOREIGN_ID : DATA_ID, bytes, start, end);
      layer.detail = name;
      layer.isPartial = false;
    };
  }
}
