// TCP's fields: those that the header holds, those that need the connection's state, and those of reassembly.
import { uint32 } from '../kit/bytes.ts';
import { checksumFields } from '../kit/checked.ts';
import {
  computed,
  type Display,
  derived,
  flag,
  forward,
  HEX,
  item,
  locatedAt,
  named,
  placed,
  SET,
  walked,
  where,
} from '../kit/declare.ts';
import { asExpert, type Severity } from '../kit/expert.ts';
import type { ComputedField, Field, FieldType, Value } from '../kit/field.ts';
import type { Layer } from '../kit/packet.ts';
import { duration } from '../kit/time.ts';
import { Noted, Seen } from './connection.ts';
import { HEADER_EXPERT_FIELDS, STATE_EXPERT_FIELDS } from './expert.ts';
import { OPTION_FIELDS, SACK_FIELDS } from './options.ts';
import {
  ACK,
  ECN_BITS,
  FIN,
  Finding,
  FLAG_BITS,
  flagsOf,
  HEADER_BYTES,
  hasHeader,
  headerBytes,
  Offset,
  PSH,
  RESENT,
  RST,
  type Segment,
  SYN,
  UNKNOWN_END,
} from './segment.ts';

const LOW_FLAGS = Offset.flags + 1;

/** Gives one letter for each bit that is set, from the highest, and a dot for each that is not. */
function lettersOf(names: string): (bits: number) => string {
  const known: string[] = [];
  const letter = (bits: number) => (name: string, index: number) =>
    bits & (1 << (names.length - 1 - index)) ? name : '·';
  return (bits) => (known[bits] ??= Array.from(names, letter(bits)).join(''));
}

const [seenLetters, flagLetters, highLetters, lowLetters] = ['RFDASS', 'RRRACEUAPRSF', 'RRR', 'UAPRSF'].map(lettersOf);

export function payloadLength(layer: Layer): number | undefined {
  const length = layer.wireEnd - layer.start - headerBytes(layer.bytes, layer.start);
  return hasHeader(layer) && layer.wireEnd !== UNKNOWN_END && length >= 0 ? length : undefined;
}

export const HEADER_FIELDS: readonly Field[] = [
  placed('tcp.srcport', 'Source Port', 'uint16', 0),
  placed('tcp.dstport', 'Destination Port', 'uint16', 2),
  placed('tcp.port', 'Source or Destination Port', 'uint16', [0, 2]),
  derived('tcp.len', 'TCP Segment Len', 'uint32', (_, layer) => payloadLength(layer)),
  locatedAt(
    Offset.seq,
    4,
    derived('tcp.seq_raw', 'Sequence Number (raw)', 'uint32', (_, layer) =>
      hasHeader(layer) && layer.wireEnd !== UNKNOWN_END ? uint32(layer.bytes, layer.start + Offset.seq) : undefined,
    ),
  ),
  placed('tcp.ack_raw', 'Acknowledgment number (raw)', 'uint32', Offset.ack),
  locatedAt(
    Offset.flags,
    1,
    derived('tcp.hdr_len', 'Header Length', 'uint8', (_, layer) =>
      hasHeader(layer) ? headerBytes(layer.bytes, layer.start) : undefined,
    ),
  ),
  placed('tcp.flags', 'Flags', 'uint16', Offset.flags, { ...HEX, mask: FLAG_BITS }),
  flag('tcp.flags.res', 'Reserved', Offset.flags, 0x0e),
  flag('tcp.flags.urg', 'Urgent', LOW_FLAGS, 0x20),
  flag('tcp.flags.ack', 'Acknowledgment', LOW_FLAGS, ACK),
  flag('tcp.flags.push', 'Push', LOW_FLAGS, PSH),
  flag('tcp.flags.reset', 'Reset', LOW_FLAGS, RST),
  flag('tcp.flags.syn', 'Syn', LOW_FLAGS, SYN),
  flag('tcp.flags.fin', 'Fin', LOW_FLAGS, FIN),
  placed('tcp.window_size_value', 'Window', 'uint16', Offset.window),
  placed('tcp.checksum', 'Checksum', 'uint16', Offset.checksum, HEX),
  ...checksumFields('tcp', 'checksum_bad.expert', Offset.checksum),
  placed('tcp.urgent_pointer', 'Urgent Pointer', 'uint16', Offset.urgent),
  computed('tcp.payload', 'TCP payload', 'bytes', ({ bytes, start, valueEnd, end }, values) => {
    if (valueEnd >= start + HEADER_BYTES && valueEnd < end)
      values.add(bytes.subarray(valueEnd, end), valueEnd, end - valueEnd);
  }),
  ...HEADER_EXPERT_FIELDS,
  ...OPTION_FIELDS,
];

const hasSegment = ({ detail }: Layer): boolean => detail !== undefined;
const isHeaderWhole = ({ detail }: Layer): boolean => detail !== undefined && (detail as Segment).isHeaderWhole;
const hasFindings = (layer: Layer): boolean => isHeaderWhole(layer) && (layer.detail as Segment).findings !== 0;

function ofSegment(
  name: string,
  title: string,
  type: FieldType,
  value: (segment: Segment, layer: Layer) => Value | undefined,
  display?: Display,
): ComputedField {
  return where(hasSegment, derived(name, title, type, value, display));
}

/** Wireshark shows its analysis only where the header was captured whole, options and all. */
function ofWholeHeader(
  name: string,
  title: string,
  type: FieldType,
  value: (segment: Segment) => Value | undefined,
): ComputedField {
  return where(isHeaderWhole, derived(name, title, type, value));
}

/** A header field whose value depends on the connection. */
function adjusted(
  name: string,
  title: string,
  type: FieldType,
  offset: number,
  width: number,
  value: (segment: Segment) => number | undefined,
): ComputedField {
  const captured = (segment: Segment, { start, end }: Layer) =>
    start + offset + width <= end ? value(segment) : undefined;
  return where(hasSegment, locatedAt(offset, width, derived(name, title, type, captured)));
}

function finding(name: string, title: string, mask: number, severity?: keyof typeof Severity): ComputedField {
  const found = ({ findings }: Segment) => (findings & mask ? 1 : undefined);
  const field = where(hasFindings, derived(`tcp.analysis.${name}`, title, 'none', found));
  return severity ? asExpert(field, severity, 'Sequence') : field;
}

function seen(name: string, title: string, bit: number): ComputedField {
  const names = named({ 0: 'Absent', 1: 'Present' });
  return ofSegment(
    `tcp.completeness.${name}`,
    title,
    'boolean',
    ({ completeness }) => Number((completeness & bit) !== 0),
    names,
  );
}

export const relativeSeq = ({ seq, seqBase }: Segment): number => (seq - seqBase) >>> 0;
export const relativeAck = ({ ack, ackBase, flags }: Segment): number => (flags & ACK ? ack - ackBase : ack) >>> 0;
export const scaledWindow = ({ window, windowShift, flags }: Segment): number =>
  flags & SYN || windowShift < 0 ? window : window << windowShift;

const hasAnalysis = (segment: Segment): boolean =>
  segment.findings !== 0 || segment.isRepeatedSyn || segment.ackedFrame !== 0 || segment.bytesSincePush !== 0;
const ifAcks = (segment: Segment, value: Value | undefined): Value | undefined =>
  segment.ackedFrame ? value : undefined;
const ifDuplicate = (segment: Segment, value: number): Value | undefined =>
  segment.findings & Finding.duplicateAck ? value : undefined;

/** Those for which the bytes in flight must be measured, as they must for `hasAnalysis`. */
export const FLIGHT_FIELDS = [
  ofWholeHeader('tcp.analysis', 'SEQ/ACK analysis', 'none', (segment) => (hasAnalysis(segment) ? 1 : undefined)),
  ofWholeHeader('tcp.analysis.initial_rtt', 'iRTT', 'relative-time', (segment) =>
    hasAnalysis(segment) && segment.initialRtt ? duration(segment.initialRtt) : undefined,
  ),
  ofWholeHeader(
    'tcp.analysis.bytes_in_flight',
    'Bytes in flight',
    'uint32',
    ({ bytesInFlight }) => bytesInFlight || undefined,
  ),
  ofWholeHeader('tcp.analysis.push_bytes_sent', 'Bytes sent since last PSH flag', 'uint32', (segment) =>
    segment.bytesInFlight ? segment.bytesSincePush : undefined,
  ),
];

export const COMPLETENESS_FIELDS = [
  ofSegment('tcp.completeness', 'Conversation completeness', 'uint8', ({ completeness }) => completeness),
  seen('syn', 'SYN', Seen.syn),
  seen('syn-ack', 'SYN-ACK', Seen.synAck),
  seen('ack', 'ACK', Seen.ack),
  seen('data', 'Data', Seen.data),
  seen('fin', 'FIN', Seen.fin),
  seen('rst', 'RST', Seen.rst),
  ofSegment('tcp.completeness.str', 'Completeness Flags', 'string', ({ completeness }) =>
    completeness === 0 ? '[ Null ]' : seenLetters(completeness),
  ),
];

const ACCURATE_ECN = Noted.offeredAccurateEcn | Noted.tookAccurateEcn;

/** After a handshake that agrees on Accurate ECN, its three flags are one counter. */
function ecnCounter(segment: Segment | undefined): number | undefined {
  const counts = segment && !(segment.flags & SYN) && (segment.noted & ACCURATE_ECN) === ACCURATE_ECN;
  return counts ? (segment.flags & ECN_BITS) >> 6 : undefined;
}

function ofFlags(
  name: string,
  title: string,
  type: FieldType,
  value: (flags: number, counter?: number) => Value | undefined,
  display?: Display,
): ComputedField {
  const found = (segment: Segment | undefined, layer: Layer) => value(flagsOf(layer), ecnCounter(segment));
  return where(hasHeader, locatedAt(Offset.flags, 2, derived(`tcp.flags.${name}`, title, type, found, display)));
}

const ecnFlag = (name: string, title: string, mask: number): ComputedField =>
  ofFlags(
    name,
    title,
    'boolean',
    (flags, counter) => (counter === undefined ? Number((flags & mask) !== 0) : undefined),
    SET,
  );

const ECN_FIELDS = [
  ecnFlag('ae', 'Accurate ECN', 0x100),
  ecnFlag('cwr', 'Congestion Window Reduced', 0x80),
  ecnFlag('ece', 'ECN-Echo', 0x40),
  ofFlags('ace', 'ACE', 'uint16', (_, counter) => counter),
  ofFlags('str', 'TCP Flags', 'string', (flags, counter) =>
    counter === undefined ? flagLetters(flags) : `${highLetters(flags >> 9)}-${counter}-${lowLetters(flags)}`,
  ),
];

export const STATE_FIELDS: readonly Field[] = [
  ofSegment('tcp.stream', 'Stream index', 'uint32', ({ stream }) => stream),
  ofSegment('tcp.stream.pnum', 'Stream Packet Number', 'uint32', ({ packetNumber }) => packetNumber),
  ...COMPLETENESS_FIELDS,
  ...ECN_FIELDS,
  ...STATE_EXPERT_FIELDS,
  locatedAt(
    Offset.seq,
    4,
    derived<Segment | undefined>('tcp.seq', 'Sequence Number', 'uint32', (segment, { bytes, start, end }) => {
      // An ICMP error may quote only the first eight bytes.
      if (start + Offset.seq + 4 > end) return undefined;
      return segment ? relativeSeq(segment) : uint32(bytes, start + Offset.seq);
    }),
  ),
  ofSegment('tcp.nxtseq', 'Next Sequence Number', 'uint32', (segment, { wireEnd }) =>
    wireEnd === UNKNOWN_END
      ? undefined
      : (relativeSeq(segment) + segment.length + (segment.flags & (SYN | FIN) ? 1 : 0)) >>> 0,
  ),
  adjusted('tcp.ack', 'Acknowledgment Number', 'uint32', Offset.ack, 4, relativeAck),
  adjusted('tcp.window_size', 'Calculated window size', 'uint32', Offset.window, 2, scaledWindow),
  adjusted(
    'tcp.window_size_scalefactor',
    'Window size scaling factor',
    'int32',
    Offset.window,
    2,
    ({ flags, windowShift }) => {
      if (flags & SYN) return undefined;
      return windowShift < 0 ? windowShift : 1 << windowShift;
    },
  ),
  ofSegment('tcp.time_relative', 'Time since first frame in this TCP stream', 'relative-time', ({ sinceFirst }) =>
    duration(sinceFirst),
  ),
  ofSegment('tcp.time_delta', 'Time since previous frame in this TCP stream', 'relative-time', ({ sincePrevious }) =>
    duration(sincePrevious),
  ),
  ...SACK_FIELDS,

  finding('flags', 'TCP Analysis Flags', ~0),
  finding('fast_retransmission', 'This frame is a (suspected) fast retransmission', Finding.fastRetransmission, 'Note'),
  finding(
    'spurious_retransmission',
    'This frame is a (suspected) spurious retransmission',
    Finding.spuriousRetransmission,
    'Note',
  ),
  finding('retransmission', 'This frame is a (suspected) retransmission', RESENT, 'Note'),
  finding('out_of_order', 'This frame is a (suspected) out-of-order segment', Finding.outOfOrder, 'Warning'),
  finding(
    'reused_ports',
    'A new tcp session is started with the same ports as an earlier session in this trace',
    Finding.reusedPorts,
    'Note',
  ),
  finding('lost_segment', 'Previous segment(s) not captured (common at capture start)', Finding.lostSegment, 'Warning'),
  finding(
    'ack_lost_segment',
    "ACKed segment that wasn't captured (common at capture start)",
    Finding.ackLostSegment,
    'Warning',
  ),
  finding('window_update', 'TCP window update', Finding.windowUpdate, 'Chat'),
  finding('window_full', 'TCP window specified by the receiver is now completely full', Finding.windowFull, 'Warning'),
  finding('keep_alive', 'TCP keep-alive segment', Finding.keepAlive, 'Note'),
  finding('keep_alive_ack', 'ACK to a TCP keep-alive segment', Finding.keepAliveAck, 'Note'),
  asExpert(
    where(
      hasFindings,
      computed('tcp.analysis.duplicate_ack', 'Duplicate ACK', 'none', ({ detail }, values) => {
        if (!((detail as Segment).findings & Finding.duplicateAck)) return;
        // Wireshark has two fields of this name.
        values.add(1);
        values.add(1);
      }),
    ),
    'Note',
    'Sequence',
    ({ detail }) => `Duplicate ACK (#${(detail as Segment).duplicateNumber})`,
  ),
  finding('zero_window_probe', 'TCP Zero Window Probe', Finding.zeroWindowProbe, 'Note'),
  finding('zero_window', 'TCP Zero Window segment', Finding.zeroWindow, 'Warning'),
  finding('zero_window_probe_ack', 'ACK to a TCP Zero Window Probe', Finding.zeroWindowProbeAck, 'Note'),
  ofWholeHeader('tcp.analysis.duplicate_ack_num', 'Duplicate ACK #', 'uint32', (segment) =>
    ifDuplicate(segment, segment.duplicateNumber),
  ),
  ofWholeHeader('tcp.analysis.duplicate_ack_frame', 'Duplicate to the ACK in frame', 'framenum', (segment) =>
    ifDuplicate(segment, segment.duplicateOf),
  ),
  ofWholeHeader(
    'tcp.analysis.acks_frame',
    'This is an ACK to the segment in frame',
    'framenum',
    ({ ackedFrame }) => ackedFrame || undefined,
  ),
  ofWholeHeader('tcp.analysis.ack_rtt', 'The RTT to ACK the segment was', 'relative-time', (segment) =>
    segment.ackedFrame && segment.ackRtt ? duration(segment.ackRtt) : undefined,
  ),
  ...[
    ofWholeHeader('tcp.analysis.partial_ack', 'Partial Acknowledgement of a segment', 'none', (segment) =>
      ifAcks(segment, segment.isPartialAck ? 1 : undefined),
    ),
    ofWholeHeader('tcp.analysis.ambiguous_ack', "Ambiguous ACK following Karn's definition", 'none', (segment) =>
      ifAcks(segment, segment.isAmbiguousAck ? 1 : undefined),
    ),
  ].map((field) => asExpert(field, 'Note', 'Sequence')),
  ofWholeHeader('tcp.analysis.rto', 'The RTO for this segment was', 'relative-time', ({ rto, rtoFrame }) =>
    rtoFrame && rto ? duration(rto) : undefined,
  ),
  ofWholeHeader('tcp.analysis.rto_frame', 'RTO based on delta from frame', 'framenum', ({ rto, rtoFrame }) =>
    rtoFrame && rto ? rtoFrame : undefined,
  ),
  ...FLIGHT_FIELDS,
];

const REASSEMBLY = {
  piece: item('tcp.segment_data', 'TCP segment data', 'bytes'),
  all: item('tcp.segments', 'Reassembled TCP Segments', 'none'),
  segment: item('tcp.segment', 'TCP Segment', 'framenum'),
  overlap: item('tcp.segment.overlap', 'Segment overlap', 'boolean'),
  count: item('tcp.segment.count', 'Segment count', 'uint32'),
  length: item('tcp.reassembled.length', 'Reassembled TCP length', 'uint32'),
  data: item('tcp.reassembled.data', 'Reassembled TCP Data', 'bytes'),
};

const JOINED_FIELDS = walked(Object.values(REASSEMBLY), ({ detail }, out) => {
  if (!detail) return;
  const { pieces, reassembled } = detail as Segment;
  for (let index = 0; index < pieces.length; index += 2) out.span(REASSEMBLY.piece, pieces[index], pieces[index + 1]);
  for (const { bytes, length, parts } of reassembled) {
    out.add(REASSEMBLY.all, 1);
    let covered = 0;
    for (const { frame, start, end } of parts) {
      out.add(REASSEMBLY.segment, frame);
      if (start < covered) out.add(REASSEMBLY.overlap, 1);
      covered = Math.max(covered, end);
    }
    out.add(REASSEMBLY.count, parts.length);
    out.add(REASSEMBLY.length, length);
    out.add(REASSEMBLY.data, bytes.subarray(0, length));
  }
});

export const REASSEMBLED_IN = forward('tcp.reassembled_in', 'Reassembled PDU in frame');
export const REASSEMBLY_FIELDS = [...JOINED_FIELDS, REASSEMBLED_IN];
