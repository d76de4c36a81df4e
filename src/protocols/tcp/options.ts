import { optionEnd } from '../ip/option-list.ts';
import { uint32 } from '../kit/bytes.ts';
import { item, named, placed, type Walker, walked } from '../kit/declare.ts';
import { asExpert } from '../kit/expert.ts';
import type { FieldDeclaration, PlacedField } from '../kit/field.ts';
import type { Layer } from '../kit/packet.ts';
import { cookieStart, HEADER_BYTES, headerBytes, MAX_WINDOW_SHIFT, Option, type Segment } from './segment.ts';
import { isAfter, isBefore } from './sequence.ts';

const KINDS = named({
  0: 'End of Option List',
  1: 'No-Operation',
  2: 'Maximum Segment Size',
  3: 'Window Scale',
  4: 'SACK Permitted',
  5: 'SACK',
  6: 'Echo',
  7: 'Echo Reply',
  8: 'Time Stamp Option',
  9: 'Partial Order Connection Permitted',
  10: 'Partial Order Service Profile',
  11: 'CC',
  12: 'CC.NEW',
  13: 'CC.ECHO',
  14: 'TCP Alternate Checksum Request',
  15: 'TCP Alternate Checksum Data',
  16: 'Skeeter',
  17: 'Bubba',
  18: 'Trailer Checksum Option',
  19: 'MD5 Signature Option',
  20: 'SCPS Capabilities',
  21: 'Selective Negative Acknowledgements',
  22: 'Record Boundaries',
  23: 'Corruption experienced',
  24: 'SNAP',
  25: 'Unassigned',
  26: 'TCP Compression Filter',
  27: 'Quick-Start Response',
  28: 'User Timeout Option',
  29: 'The TCP Authentication Option',
  30: 'Multipath TCP',
  34: 'TCP Fast Open Cookie',
  76: 'Riverbed Probe',
  78: 'Riverbed Transparency',
  172: 'Accurate ECN Order 0',
  174: 'Accurate ECN Order 1',
  253: 'RFC3692-style Experiment 1',
  254: 'RFC3692-style Experiment 2',
});

const option = (name: string, title: string): FieldDeclaration =>
  item(`tcp.options.${name}`, `TCP Option - ${title}`, 'protocol');

const WHOLE_OPTIONS: Readonly<Record<number, FieldDeclaration>> = {
  0: option('eol', 'End of Option List (EOL)'),
  1: option('nop', 'No-Operation (NOP)'),
  [Option.mss]: option('mss', 'Maximum segment size'),
  [Option.windowScale]: option('wscale', 'Window scale'),
  [Option.sackPermitted]: option('sack_perm', 'SACK Permitted'),
  [Option.sack]: option('sack', 'SACK'),
  [Option.timestamps]: option('timestamp', 'Timestamps'),
  19: option('md5', 'TCP MD5 signature'),
  28: option('user_to', 'User Timeout'),
  29: option('ao', 'TCP AO'),
  [Option.fastOpen]: option('tfo', 'TCP Fast Open'),
};
const ALL = item('tcp.options', 'TCP Options', 'bytes');
const OPTION_HEADER = [
  placed('tcp.option_kind', 'Kind', 'uint8', 0, KINDS),
  placed('tcp.option_len', 'Length', 'uint8', 1),
];
/** The fields of the options that have one right length, with that length. */
const BODIES: Readonly<Record<number, readonly [number, PlacedField[]]>> = {
  [Option.mss]: [4, [placed('tcp.options.mss_val', 'MSS Value', 'uint16', 2)]],
  [Option.windowScale]: [3, [placed('tcp.options.wscale.shift', 'Shift count', 'uint8', 2)]],
  [Option.timestamps]: [
    10,
    [
      placed('tcp.options.timestamp.tsval', 'Timestamp value', 'uint32', 2),
      placed('tcp.options.timestamp.tsecr', 'Timestamp echo reply', 'uint32', 6),
    ],
  ],
};
const MULTIPLIER = item('tcp.options.wscale.multiplier', 'Multiplier', 'uint16');
const COOKIE_REQUEST = item('tcp.options.tfo.request', 'Fast Open Cookie Request', 'none');
const COOKIE = item('tcp.options.tfo.cookie', 'Fast Open Cookie', 'bytes');
const SACK_COUNT = item('tcp.options.sack.count', 'TCP SACK Count', 'uint8');
const SACK_EDGES = [
  item('tcp.options.sack_le', 'TCP SACK Left Edge', 'uint32'),
  item('tcp.options.sack_re', 'TCP SACK Right Edge', 'uint32'),
];
const DSACK = asExpert(item('tcp.options.sack.dsack', 'D-SACK Sequence', 'none'), 'Warning', 'Sequence');
const DSACK_EDGES = [
  item('tcp.options.sack.dsack_le', 'TCP D-SACK Left Edge', 'uint32'),
  item('tcp.options.sack.dsack_re', 'TCP D-SACK Right Edge', 'uint32'),
];

/**
 * Calls `visit` for each option whose length was captured and fits the header; the last may be cut short. Unlike
 * IP's, Wireshark shows those after the end of the list too.
 */
export function forEachOption({ bytes, start, end }: Layer, visit: (start: number, end: number) => void): void {
  if (start + HEADER_BYTES > end) return;
  const limit = start + headerBytes(bytes, start);
  for (let at = start + HEADER_BYTES; at < Math.min(limit, end); ) {
    const next = optionEnd(bytes, at, limit);
    if (next < 0 || Math.min(next, at + 2) > end) return;
    visit(at, next);
    at = next;
  }
}

function walk(layer: Layer, out: Walker): void {
  const { bytes, start } = layer;
  out.span(ALL, start + HEADER_BYTES, layer.valueEnd);
  forEachOption(layer, (at, end) => {
    const kind = bytes[at];
    if (kind in WHOLE_OPTIONS) out.span(WHOLE_OPTIONS[kind], at, Math.min(end, layer.end));
    out.place(OPTION_HEADER, at, end);
    if (BODIES[kind]?.[0] === end - at) out.place(BODIES[kind][1], at);
    if (end > layer.end) return;
    if (kind === Option.windowScale && end - at === 3)
      out.add(MULTIPLIER, 1 << Math.min(bytes[at + 2], MAX_WINDOW_SHIFT), at + 2, 1);
    if (kind === Option.sack && end - at >= 10) out.add(SACK_COUNT, (end - at - 2) >> 3);
    const cookie = cookieStart(bytes, at, end);
    if (cookie === end) out.span(COOKIE_REQUEST, at, end);
    if (cookie >= 0) out.span(COOKIE, cookie, end);
  });
}

/** RFC 2883: a first block that was acknowledged already, or that lies within the second, reports a duplicate. */
function reportsDuplicate({ ack, sackEdges: [left, right, nextLeft, nextRight], sackCount }: Segment): boolean {
  return !isAfter(right, ack) || (sackCount >= 4 && !isBefore(left, nextLeft) && !isAfter(right, nextRight));
}

function walkSack(layer: Layer, out: Walker): void {
  const { bytes } = layer;
  const segment = layer.detail as Segment | undefined;
  if (!segment?.hasSack) return;
  forEachOption(layer, (at, end) => {
    if (bytes[at] !== Option.sack) return;
    const isDuplicate = segment.sackCount > 0 && reportsDuplicate(segment);
    for (let edge = 0; edge < 2 * ((end - at - 2) >> 3); edge++) {
      const place = at + 2 + 4 * edge;
      if (place + 4 > layer.end) return;
      const relative = (uint32(bytes, place) - segment.ackBase) >>> 0;
      out.add(SACK_EDGES[edge % 2], relative, place, 4);
      if (edge < 2 && isDuplicate) out.add(DSACK_EDGES[edge], relative, place, 4);
    }
    if (isDuplicate) out.add(DSACK, 1);
  });
}

export const OPTION_FIELDS = walked(
  [
    ALL,
    ...Object.values(WHOLE_OPTIONS),
    ...OPTION_HEADER,
    ...Object.values(BODIES).flatMap(([, fields]) => fields),
    MULTIPLIER,
    SACK_COUNT,
    COOKIE_REQUEST,
    COOKIE,
  ],
  walk,
);

/** These are relative to the start of the connection, and so need its state. */
export const SACK_FIELDS = walked([...SACK_EDGES, DSACK, ...DSACK_EDGES], walkSack);
