// What a frame that was captured short hides. That depends on where the cut is, and on what the lost bytes could be.
import { foreignName } from '../foreign/foreign.ts';
import { FOREIGN_NUMBERS } from '../foreign/numbers.ts';
import { PROTOCOLS } from '../registry.ts';
import { type BlindSpot, LEFTOVERS } from './blind-spots.ts';
import { uint16 } from './bytes.ts';
import { ownersOf } from './catalogue.ts';
import type { Field } from './field.ts';
import { type ComputedSpot, hides, isOpenEnded } from './hidden-fields.ts';
import type { Layer, Packet } from './packet.ts';
import type { Planner } from './planner.ts';
import type { TableName } from './protocol.ts';
import { NOBODY } from './table.ts';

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

export class CutFrames {
  private readonly spots = new Map<number, BlindSpot>();

  constructor(private readonly planner: Planner) {}

  /** Nothing if only a link's padding was lost. */
  spotOf({ layers, depth }: Packet): BlindSpot | undefined {
    const ids: number[] = [];
    let last: Layer | undefined;
    // The innermost five layers tell the cases apart.
    let stack = 0;
    for (let index = 0; index < depth && !(last && KINDS[last.protocol].quotes); index++) {
      const layer = layers[index];
      if (KINDS[layer.protocol].isIp && layer.wireEnd <= layer.end) return undefined;
      if (KINDS[layer.protocol].isOptional) continue;
      last = layer;
      ids.push(layer.protocol);
      stack = (stack % 2 ** 28) * 128 + layer.protocol;
    }
    let [bytes, payload] = [0, NOBODY];
    if (last) {
      const { isHeader, ports } = KINDS[last.protocol];
      const { start, valueEnd, end } = last;
      bytes = isHeader && end - valueEnd >= LEAST_PAYLOAD ? WHOLE : Math.min(end - start, LONGEST_HEADER);
      if (ports && end - start >= PORTS_BYTES) payload = this.payloadOf(ports, last);
    }
    const key = (stack * 256 + bytes) * 128 + payload - GUESSED;
    const spot = this.spots.get(key) ?? cutSpot(ids, bytes, payload);
    this.spots.set(key, spot);
    return spot;
  }

  private payloadOf(name: TableName, { bytes, start }: Layer): number {
    const table = this.planner.table(name);
    const [source, destination] = [uint16(bytes, start), uint16(bytes, start + 2)];
    const lower = Math.min(source, destination);
    for (const port of [lower, source + destination - lower]) {
      if (table.claimant(port) !== NOBODY) return table.claimant(port);
    }
    // HTTP is often served from a port that some other protocol was given once.
    return lower < 1024 && foreignName(name, lower) ? FOREIGN : GUESSED;
  }
}
