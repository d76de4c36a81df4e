// What follows the addresses in Ethernet and each VLAN tag: a type or a length, the payload, and what trails it.
import { uint16, uint32 } from '../kit/bytes.ts';
import { type Display, derived, HEX, item, locatedAt, nameOf, type Walker, walked } from '../kit/declare.ts';
import type { ComputedField } from '../kit/field.ts';
import type { Layer } from '../kit/packet.ts';
import type { Plan } from '../kit/protocol.ts';
import { EtherType } from '../kit/registered-numbers.ts';
import { ETHERTYPES } from '../kit/value-strings.ts';

/** IEEE 802.3: a value up to this is a length, and LLC follows. */
export const MAX_LENGTH = 1500;
/** The shortest frame, less its frame check sequence and the addresses and type. */
const MIN_PAYLOAD = 46;
const FCS_BYTES = 4;

const isLength = (value: number): boolean => value <= MAX_LENGTH && value !== 0;

type PassOn = (typeOrLength: number, bytes: Uint8Array, start: number, end: number, wireEnd: number) => void;

export function etherPayload(plan: Plan): PassOn {
  const types = plan.table('ethertype');
  return (typeOrLength, bytes, start, end, wireEnd) => {
    if (!isLength(typeOrLength)) types.pass(typeOrLength, bytes, start, end, wireEnd);
    else {
      const stop = start + typeOrLength;
      types.pass(EtherType.jumboLlc, bytes, start, Math.min(end, stop), Math.min(wireEnd, stop));
    }
  };
}

function wordField(name: string, title: string, offset: number, asLength: boolean, display?: Display): ComputedField {
  const value = (_: unknown, { bytes, start, end }: Layer): number | undefined => {
    const at = start + offset;
    return at + 2 <= end && isLength(uint16(bytes, at)) === asLength ? uint16(bytes, at) : undefined;
  };
  return locatedAt(offset, 2, derived(name, title, 'uint16', value, display));
}

export const typeField = (name: string, offset: number): ComputedField =>
  wordField(name, 'Type', offset, false, { ...HEX, ...ETHERTYPES });
export const lengthField = (name: string, offset: number): ComputedField => wordField(name, 'Length', offset, true);

/** For a layer whose header ends in the type. */
export function pathWithType(name: string): (layer: Layer) => string {
  const withType = `${name}:ethertype`;
  return ({ bytes, start, valueEnd }) =>
    valueEnd - start < 4 || isLength(uint16(bytes, valueEnd - 2)) ? name : withType;
}

export function describeType(value: number): string {
  if (isLength(value)) return `IEEE 802.3, length ${value}`;
  return nameOf(ETHERTYPES, value) ?? `Type 0x${value.toString(16).padStart(4, '0')}`;
}

const PADDING = item('eth.padding', 'Padding', 'bytes');
const FCS = item('eth.fcs', 'Frame check sequence', 'uint32', HEX);
const trailerOf = (protocol: string) => item(`${protocol}.trailer`, 'Trailer', 'bytes');
const TRAILERS = {
  eth: trailerOf('eth'),
  vlan: trailerOf('vlan'),
  sll: trailerOf('sll'),
  ieee8021ad: trailerOf('ieee8021ah'),
};

/** Zeros that fill the frame to its least size are padding; of the rest, the last four bytes may be the FCS. */
function walkTrailer(layer: Layer, out: Walker): void {
  const { bytes, valueEnd: payload, end, next, packet } = layer;
  const { frame } = packet;
  if (!next || next.end >= end || frame.capturedLength < frame.length) return;
  const { name } = packet.protocols[layer.protocol];
  const filled = payload + MIN_PAYLOAD;
  let at = next.end;
  while (at < filled && filled <= end && bytes[at] === 0) at++;
  out.span(PADDING, next.end, at);
  const isWhole = name === 'eth' && layer.start === frame.start;
  const hasFcs = isWhole && end - at >= FCS_BYTES && end >= filled + FCS_BYTES;
  out.span(TRAILERS[name as keyof typeof TRAILERS], at, hasFcs ? end - FCS_BYTES : end);
  if (hasFcs) out.add(FCS, uint32(bytes, end - FCS_BYTES), end - FCS_BYTES, FCS_BYTES);
}

/** Shared by every protocol that can be padded. */
export const [padding] = walked([PADDING], walkTrailer);

export function trailerFields(protocol: keyof typeof TRAILERS): ComputedField[] {
  return walked(protocol === 'eth' ? [TRAILERS.eth, FCS] : [TRAILERS[protocol]], walkTrailer);
}
