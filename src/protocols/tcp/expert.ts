// TCP's expert information, other than the findings of the analysis.
import { uint16, uint32 } from '../kit/bytes.ts';
import { where } from '../kit/declare.ts';
import { expert } from '../kit/expert.ts';
import type { ComputedField } from '../kit/field.ts';
import type { Layer } from '../kit/packet.ts';
import { Noted } from './connection.ts';
import { forEachOption } from './options.ts';
import {
  ACK,
  BOGUS_END,
  FIN,
  flagsOf,
  HEADER_BYTES,
  hasHeader,
  headerBytes,
  Offset,
  Option,
  RST,
  type Segment,
  SYN,
  URG,
} from './segment.ts';

type Kind = Parameters<typeof expert> extends [string, string, infer S, infer G, unknown] ? [S, G] : never;

const opensOrCloses = (layer: Layer): boolean => hasHeader(layer) && (flagsOf(layer) & (SYN | FIN | RST)) !== 0;

function ofHeader(
  name: string,
  title: string,
  kind: Kind,
  raised: (flags: number, layer: Layer) => boolean | string,
  test = hasHeader,
): ComputedField {
  return where(
    test,
    expert(`tcp.${name}`, title, ...kind, (layer) => raised(flagsOf(layer), layer)),
  );
}

/** All of these are about a SYN or a FIN. */
function ofSegment(name: string, title: string, kind: Kind, raised: (segment: Segment) => boolean): ComputedField {
  return where(
    opensOrCloses,
    expert(`tcp.${name}`, title, ...kind, ({ detail }) => detail !== undefined && raised(detail as Segment)),
  );
}

function opening(name: string, title: string, flags: number, portAt: number): ComputedField {
  const message = (found: number, { bytes, start }: Layer): string | false =>
    (found & (SYN | ACK)) === flags && `${title}: server port ${uint16(bytes, start + portAt)}`;
  return ofHeader(`connection.${name}`, title, ['Chat', 'Sequence'], message, opensOrCloses);
}

/** An option that belongs in every SYN that has any, and in nothing else. */
function ofSynOption(name: string, title: string, kind: number): ComputedField[] {
  const has = (layer: Layer): boolean | undefined => {
    const length = headerBytes(layer.bytes, layer.start);
    if (length <= HEADER_BYTES || layer.start + length > layer.end) return undefined;
    let isPresent = false;
    forEachOption(layer, (at) => {
      isPresent ||= layer.bytes[at] === kind;
    });
    return isPresent;
  };
  return [
    ofHeader(
      `options.${name}.absent`,
      `The SYN packet does not contain a ${title} option`,
      ['Note', 'Protocol'],
      (flags, layer) => (flags & SYN) !== 0 && has(layer) === false,
    ),
    ofHeader(
      `options.${name}.present`,
      `The non-SYN packet does contain a ${title} option`,
      ['Warning', 'Protocol'],
      (flags, layer) => !(flags & SYN) && has(layer) === true,
    ),
  ];
}

export const HEADER_EXPERT_FIELDS = [
  opening('syn', 'Connection establish request (SYN)', SYN, 2),
  opening('synack', 'Connection establish acknowledge (SYN+ACK)', SYN | ACK, 0),
  ofHeader(
    'connection.fin',
    'Connection finish (FIN)',
    ['Chat', 'Sequence'],
    (flags) => (flags & FIN) !== 0,
    opensOrCloses,
  ),
  ofHeader(
    'connection.rst',
    'Connection reset (RST)',
    ['Warning', 'Sequence'],
    (flags) => (flags & RST) !== 0,
    opensOrCloses,
  ),
  ofHeader(
    'ack.nonzero',
    'The acknowledgment number field is nonzero while the ACK flag is not set',
    ['Note', 'Protocol'],
    (flags, { bytes, start }) => !(flags & ACK) && uint32(bytes, start + Offset.ack) !== 0,
  ),
  ofHeader(
    'urgent_pointer.non_zero',
    'The urgent pointer field is nonzero while the URG flag is not set',
    ['Note', 'Protocol'],
    (flags, { bytes, start, end }) =>
      !(flags & URG) && start + HEADER_BYTES <= end && uint16(bytes, start + Offset.urgent) !== 0,
  ),
  expert(
    'tcp.bogus_header_length',
    'Bogus TCP Header length',
    'Error',
    'Protocol',
    ({ bytes, start, wireEnd }) =>
      wireEnd === BOGUS_END &&
      `Bogus TCP header length (${headerBytes(bytes, start)}, must be at least ${HEADER_BYTES})`,
  ),
  ...ofSynOption('mss', 'MSS', Option.mss),
  ...ofSynOption('sack_perm', 'SACK PERM', Option.sackPermitted),
];

const followsClose = ({ noted, side }: Segment): boolean => (noted & (Noted.closedFirst << (1 - side))) !== 0;

/** How many of the bytes that came with a Fast Open SYN this SYN-ACK acknowledges, or -1. */
const fastOpenBytes = ({ flags, noted, ack, peerBase }: Segment): number =>
  (flags & (SYN | ACK)) === (SYN | ACK) && noted & Noted.fastOpenData ? (ack - peerBase - 1) >>> 0 : -1;

export const STATE_EXPERT_FIELDS = [
  ofSegment(
    'connection.fin_active',
    'This frame initiates the connection closing',
    ['Note', 'Sequence'],
    (segment) => (segment.flags & FIN) !== 0 && !followsClose(segment),
  ),
  ofSegment(
    'connection.fin_passive',
    'This frame undergoes the connection closing',
    ['Note', 'Sequence'],
    (segment) => (segment.flags & FIN) !== 0 && followsClose(segment),
  ),
  ofSegment(
    'analysis.tfo_syn',
    'TCP SYN with TFO Cookie',
    ['Note', 'Sequence'],
    ({ flags, hasCookie }) => hasCookie && (flags & (SYN | ACK)) === SYN,
  ),
  ofSegment(
    'analysis.tfo_ack',
    'TCP SYN-ACK accepting TFO data',
    ['Note', 'Sequence'],
    (segment) => fastOpenBytes(segment) > 0,
  ),
  ofSegment(
    'analysis.tfo_ignored',
    'TCP SYN-ACK ignoring TFO data',
    ['Note', 'Sequence'],
    (segment) => fastOpenBytes(segment) === 0,
  ),
];
