// Which fields a blind spot hides.
import { FOREIGN_NUMBERS } from '../protocols/foreign/numbers.ts';
import { type BlindSpot, LEFTOVERS } from '../protocols/kit/blind-spots.ts';
import type { Field } from '../protocols/kit/field.ts';
import { isFoundIn, type Protocol, type TableName } from '../protocols/kit/protocol.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { isKnownByNumber, isLayerField, ownersOf } from './catalogue.ts';

const named = (names: readonly string[]): Protocol[] => PROTOCOLS.filter(({ name }) => names.includes(name));

function foundIn(table: TableName): Protocol[] {
  // Or else any datagram could hide anything.
  const isTunnel = ({ carries }: Protocol): boolean => table === 'udp.port' && carries?.includes('ethertype') === true;
  const found = PROTOCOLS.filter((protocol) => isFoundIn(protocol, table) && !isTunnel(protocol));
  return table in FOREIGN_NUMBERS ? [...found, ...named(LEFTOVERS)] : found;
}

const closures = new Map<string, ReadonlySet<Protocol>>();

function hiddenProtocols({ protocols = [], tables = [] }: BlindSpot): ReadonlySet<Protocol> {
  const key = `${protocols} ${tables}`;
  const known = closures.get(key);
  if (known) return known;
  const hidden = new Set([...named(protocols), ...tables.flatMap(foundIn)]);
  // A set's iterator also visits what is added meanwhile.
  for (const { carries = [] } of hidden) for (const payload of carries.flatMap(foundIn)) hidden.add(payload);
  closures.set(key, hidden);
  return hidden;
}

/** Whether a field's value is a payload, which may run on beyond the bytes at hand. */
export const isOpenEnded = (field: Field): boolean =>
  isLayerField(field) || isKnownByNumber(field) || (field.type === 'bytes' && /payload|data|pdu/.test(field.name));

/** Such a field tells of whatever layers a frame has, as its summary line does. */
export const isOfEveryLayer = ({ name }: Field): boolean => name === 'frame.protocols' || name.startsWith('_ws.');

/** A blind spot that no list of names describes. */
export interface ComputedSpot extends BlindSpot {
  isHidden?(field: Field): boolean;
}

export function hides(spot: ComputedSpot, field: Field): boolean {
  if (isOfEveryLayer(field)) return !spot.isEvident;
  if (spot.isHidden) return spot.isHidden(field);
  const hidden = hiddenProtocols(spot);
  return spot.fields?.test(field.name) || ownersOf(field).some((id) => hidden.has(PROTOCOLS[id]));
}
