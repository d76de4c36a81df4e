// Works out which protocols one pass needs, and builds their decoders and tables.
import { data } from '../protocols/foreign/data.ts';
import { ENCAPSULATIONS, encapsulationIn, foreign, foreignName } from '../protocols/foreign/foreign.ts';
import type { BlindSpot } from '../protocols/kit/blind-spots.ts';
import type { Field } from '../protocols/kit/field.ts';
import type { Packet } from '../protocols/kit/packet.ts';
import { isFoundIn, type Plan, type Protocol, type TableName } from '../protocols/kit/protocol.ts';
import type { Decoder } from '../protocols/kit/table.ts';
import { type Leftover, MAX_NESTING, Table } from '../protocols/kit/table.ts';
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
  private readonly live: ReadonlySet<Protocol>;
  private readonly decoders: Decoder[] = [];
  private readonly spots = new Map<string, BlindSpot>();
  private readonly tables = new Map<TableName, Table>();

  constructor(
    private readonly packet: Packet,
    read: ReadonlySet<Field>,
    describes: boolean,
    private readonly settings = NO_SETTINGS,
    forgets = false,
  ) {
    const readsExpertItems = WS_FIELDS.some((field) => read.has(field));
    const fields = readsExpertItems ? new Set([...read, ...allExpertFields()]) : read;
    const isAnyWanted = (asked: readonly Field[]): boolean => asked.some((field) => fields.has(field));
    this.owners = new Set([...fields].flatMap(ownersOf).map((id) => PROTOCOLS[id]));
    const readsData = this.owners.has(data) || PROTOCOLS.some(({ payloadFields = [] }) => isAnyWanted(payloadFields));
    this.needsEveryLayer = describes || readsData || [...fields].some(isKnownByNumber);
    this.isRewired = settings.decodeAs.some(({ table }) => !table.endsWith('.port'));
    this.live = this.needsEveryLayer ? new Set(PROTOCOLS) : leadingTo(this.owners);
    const table = (name: TableName): Table => this.table(name);
    const setting: Plan['setting'] = (known) =>
      (settings.preferences.get(known) ?? known.default) as typeof known.default;
    const layerFields = [...fields].filter(isLayerField);
    for (const [id, protocol] of PROTOCOLS.entries()) {
      const wantsLayer =
        layerFields.some(({ name }) => name === protocol.name) ||
        [...fields].some((field) => isKnownByNumber(field) && ownersOf(field).includes(id));
      const wants: Plan['wants'] = (...asked) => {
        if (isAnyWanted(asked)) this.stateful.add(protocol);
        return isAnyWanted(asked);
      };
      const assignedKeys = settings.decodeAs.flatMap((rule) => (rule.protocol === protocol ? rule.keys : []));
      this.decoders.push(
        protocol.decoder({
          packet,
          id,
          readsData,
          forgets,
          wants,
          wantsLayer,
          table,
          undecoded: (what) => this.undecoded(what, protocol.carries),
          setting,
          assignedKeys,
        }),
      );
    }
  }

  /** Notes that the current frame hides what these tables lead to. */
  undecoded(what: string, tables: readonly TableName[] = ['ethertype']): void {
    const spot = this.spots.get(what) ?? { what, tables, ...(ENCRYPTED.test(what) ? INSIDE : { remedy: 'tshark' }) };
    this.spots.set(what, spot);
    this.packet.blindSpots.note(spot);
  }

  decoderOf(protocol: Protocol): Decoder {
    return this.decoders[PROTOCOLS.indexOf(protocol)];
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
    return (key, otherKey, bytes, start, end) => {
      if (start >= end) return;
      const encapsulation = encapsulationIn(table, key, otherKey, bytes, start, end);
      if (encapsulation) this.undecoded(encapsulation);
      if (!needsEveryLayer) return;
      const name = foreignName(table, key) ?? foreignName(table, otherKey);
      const layer = packet.push(name ? FOREIGN_ID : DATA_ID, bytes, start, end);
      layer.detail = name;
      layer.isPartial = false;
    };
  }
}
