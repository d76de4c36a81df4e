// What a frame that was captured short hides. That depends on where the cut is, and on what the lost bytes could be.
import { foreignName } from '../protocols/foreign/foreign.ts';
import { FOREIGN_NUMBERS } from '../protocols/foreign/numbers.ts';
import { type BlindSpot, LEFTOVERS } from '../protocols/kit/blind-spots.ts';
import { uint16 } from '../protocols/kit/bytes.ts';
import type { Field } from '../protocols/kit/field.ts';
import type { Layer, Packet } from '../protocols/kit/packet.ts';
import { NOBODY, type Table } from '../protocols/kit/table.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { ownersOf } from './catalogue.ts';
import { type ComputedSpot, hides, isOpenEnded } from './hidden-fields.ts';
import type { Planner } from './planner.ts';

const CUT = { what: 'bytes beyond the snapshot length', advice: 'capture with -s 0', isEvident: true } as const;
/** With fewer bytes after a header, the next protocol may have got no layer. */
const LEAST_PAYLOAD = 4;
const PORTS_BYTES = 4;
/** No field has a fixed place beyond this. */
const LONGEST_HEADER = 254;
const WHOLE = 255;
/** What a pair of ports may stand for, beside a protocol's id. */
const [FOREIGN, GUESSED] = [-2, -3];

const KINDS = PROTOCOLS.map(({ name, carries = [], quotes = false }) => ({
  /** Only some passes have such a layer. */
  isOptional: name === 'frame' || LEFTOVERS.includes(name),
  isIp: name === 'ip' || name === 'ipv6',
  isHeader:
    !quotes && carries.some((table) => table === 'exported' || table === 'linktype' || table in FOREIGN_NUMBERS),
  ports: carries.find((table) => table.endsWith('.port')),
  quotes,
}));

const extentOf = (field: Field): number =>
  'places' in field ? Math.max(...field.places.map(({ offset, width }) => offset + width)) : 0;

/** Whether a layer that is cut after so many bytes still has all of a field. */
function shows(id: number, bytes: number, field: Field): boolean {
  if ('places' in field) return extentOf(field) <= bytes;
  const lacksOnlyOptions = KINDS[id].isHeader && PROTOCOLS[id].fields.every((each) => extentOf(each) <= bytes);
  return lacksOnlyOptions && !field.name.includes('.opt');
}

/** What may lie in the bytes after the last layer. */
function beyond(last: number, bytes: number, payload: number): BlindSpot {
  const { ports, quotes } = KINDS[last];
  if (!ports || payload === NOBODY) return { ...CUT, tables: bytes === WHOLE || quotes ? [] : PROTOCOLS[last].carries };
  const takers = PROTOCOLS.filter(
    ({ guessesIn }, id) => id === payload || (payload === GUESSED && guessesIn?.includes(ports)),
  );
  return { ...CUT, protocols: [...LEFTOVERS, ...takers.map(({ name }) => name)] };
}

function cutSpot(ids: readonly number[], bytes: number, payload: number): ComputedSpot {
  const last = ids.at(-1);
  const isHidden = (field: Field): boolean => {
    if (last === undefined || field.name === 'frame') return true;
    const owner = ownersOf(field).find((id) => ids.includes(id));
    if (owner === undefined) return hides(beyond(last, bytes, payload), field);
    return isOpenEnded(field) || (owner === last && bytes !== WHOLE && !shows(last, bytes, field));
  };
  return { ...CUT, isHidden: (field) => !field.name.startsWith('frame.') && isHidden(field) };
}

function bytesOf({ protocol, start, valueEnd, end }: Layer): number {
  return KINDS[protocol].isHeader && end - valueEnd >= LEAST_PAYLOAD ? WHOLE : Math.min(end - start, LONGEST_HEADER);
}

export class CutFrames {
  private readonly spots = new Map<number, BlindSpot>();
  /** Those of the last frame, which the next one is likely to share. */
  private key = -1;
  private spot: BlindSpot | undefined;
  private readonly portTables: readonly (Table | undefined)[];
  /** By protocol id: whether the pass reads anything of its payload. */
  private readonly readsPayload: readonly boolean[];

  constructor(planner: Planner, fields: readonly Field[], readsAll: boolean) {
    this.portTables = KINDS.map(({ ports }) => ports && planner.table(ports));
    const readsBytes = readsAll || fields.some(isOpenEnded);
    this.readsPayload = this.portTables.map((table) => readsBytes || table?.wanted === true);
  }

  /** Nothing if only a link's padding was lost, or a payload that the pass does not read. */
  spotOf({ layers, depth }: Packet): BlindSpot | undefined {
    const top = depth > 0 && layers[depth - 1];
    if (top && !this.readsPayload[top.protocol] && bytesOf(top) === WHOLE) return undefined;
    let last: Layer | undefined;
    // The innermost five layers tell the cases apart.
    let stack = 0;
    for (let index = 0; index < depth; index++) {
      const layer = layers[index];
      const kind = KINDS[layer.protocol];
      if (kind.isIp && layer.wireEnd <= layer.end) return undefined;
      if (kind.isOptional) continue;
      last = layer;
      stack = (stack & 0xfff_ffff) * 128 + layer.protocol;
      if (kind.quotes) break;
    }
    const bytes = last ? bytesOf(last) : 0;
    const payload = last ? this.payloadOf(last) : NOBODY;
    const key = (stack * 256 + bytes) * 128 + payload - GUESSED;
    if (key === this.key) return this.spot;
    this.key = key;
    this.spot = this.spots.get(key);
    if (this.spot) return this.spot;
    const ids = layers.slice(0, last ? last.index + 1 : 0).map(({ protocol }) => protocol);
    this.spot = cutSpot(
      ids.filter((id) => !KINDS[id].isOptional),
      bytes,
      payload,
    );
    this.spots.set(key, this.spot);
    return this.spot;
  }

  private payloadOf({ protocol, bytes, start, end }: Layer): number {
    const name = KINDS[protocol].ports;
    const table = this.portTables[protocol];
    if (!name || !table || end - start < PORTS_BYTES) return NOBODY;
    const source = uint16(bytes, start);
    const destination = uint16(bytes, start + 2);
    const lower = Math.min(source, destination);
    const first = table.claimant(lower);
    const claimant = first === NOBODY ? table.claimant(source + destination - lower) : first;
    // HTTP is often served from a high port that some other protocol was given once.
    return claimant !== NOBODY ? claimant : lower < 1024 && foreignName(name, lower) ? FOREIGN : GUESSED;
  }
}
