import { flag, HEX, item, named, placed, type Walker, walked, YES } from '../../kit/declare.ts';
import type { FieldDeclaration, PlacedField } from '../../kit/field.ts';
import type { Layer } from '../../kit/packet.ts';
import { END_OF_OPTIONS, optionEnd } from '../option-list.ts';

export const HEADER_BYTES = 20;
export const DESTINATION = 16;

const Option = { recordRoute: 7, timestamp: 68, looseRoute: 131, streamId: 136, strictRoute: 137, routerAlert: 148 };
/** A route's addresses follow its type, length and pointer. */
const ROUTE_START = 3;

const CLASSES = named({
  0: 'Control',
  1: 'Reserved for future use',
  2: 'Debugging and measurement',
  3: 'Reserved for future use',
});
const NUMBERS = named({
  0: 'End of Option List (EOL)',
  1: 'No-Operation (NOP)',
  2: 'Security',
  3: 'Loose source route',
  4: 'Time stamp',
  5: 'Extended security',
  6: 'Commercial IP security option',
  7: 'Record route',
  8: 'Stream identifier',
  9: 'Strict source route',
  10: 'Experimental Measurement',
  11: 'MTU probe',
  12: 'MTU Reply',
  13: 'Experimental Flow Control',
  14: 'Experimental Access Control',
  15: 'Ask Estrin',
  16: 'IMI Traffic Descriptor',
  17: 'Extended Internet Protocol',
  18: 'Traceroute',
  19: 'Address Extension',
  20: 'Router Alert',
  21: 'Selective Directed Broadcast',
  22: 'Unassigned',
  23: 'Dynamic Packet State',
  24: 'Upstream Multicast Packet',
  25: 'Quick-Start',
  26: 'Cilium DSR',
  30: 'RFC 3692-style experiment',
});
const TIMESTAMP_KINDS = named({
  0: 'Time stamps only',
  1: 'Time stamp and address',
  3: 'Time stamps for prespecified addresses',
});
const ALERTS = named({ 0: 'Router shall examine packet' }, [[1, 0xffff, 'Reserved']]);

const option = (name: string, title: string): FieldDeclaration =>
  item(`ip.options.${name}`, `IP Option - ${title}`, 'protocol');

const WHOLE_OPTIONS: Readonly<Record<number, FieldDeclaration>> = {
  0: option('eol', 'End of Options List (EOL)'),
  1: option('nop', 'No-Operation (NOP)'),
  [Option.recordRoute]: option('record_route', 'Record Route'),
  11: option('mtu_probe', 'MTU Probe'),
  12: option('mtu_reply', 'MTU Reply'),
  25: option('qs', 'Quick-Start'),
  [Option.timestamp]: option('timestamp', 'Time Stamp'),
  82: option('traceroute', 'Traceroute'),
  130: option('security', 'Security'),
  [Option.looseRoute]: option('route', 'Loose Source Route'),
  133: option('ext_security', 'Extended Security'),
  134: option('cipso', 'Commercial Security'),
  [Option.streamId]: option('sid', 'Stream ID'),
  [Option.strictRoute]: option('source_route', 'Strict Source Route'),
  [Option.routerAlert]: option('routeralert', 'Router Alert'),
  149: option('sdb', 'Selective Directed Broadcast'),
};

const OPTION_HEADER = [
  placed('ip.opt.type', 'Type', 'uint8', 0),
  flag('ip.opt.type.copy', 'Copy on fragmentation', 0, 0x80, YES),
  placed('ip.opt.type.class', 'Class', 'uint8', 0, { ...CLASSES, mask: 0x60 }),
  placed('ip.opt.type.number', 'Number', 'uint8', 0, { ...NUMBERS, mask: 0x1f }),
  placed('ip.opt.len', 'Length', 'uint8', 1),
];
const POINTER = placed('ip.opt.ptr', 'Pointer', 'uint8', 2);
const BODIES: Readonly<Record<number, PlacedField[]>> = {
  [Option.recordRoute]: [POINTER],
  [Option.looseRoute]: [POINTER],
  [Option.strictRoute]: [POINTER],
  [Option.timestamp]: [
    POINTER,
    placed('ip.opt.overflow', 'Overflow', 'uint8', 3, { mask: 0xf0 }),
    placed('ip.opt.flag', 'Flag', 'uint8', 3, { ...HEX, ...TIMESTAMP_KINDS, mask: 0x0f }),
  ],
  [Option.streamId]: [placed('ip.opt.sid', 'Stream Identifier', 'uint16', 2)],
  [Option.routerAlert]: [placed('ip.opt.ra', 'Router Alert', 'uint16', 2, ALERTS)],
};
const CURRENT_HOP = [placed('ip.cur_rt', 'Current Route', 'ipv4', DESTINATION)];
const RECORDED_HOP = [placed('ip.rec_rt', 'Recorded Route', 'ipv4', 0)];
const COMING_HOP = [placed('ip.src_rt', 'Source Route', 'ipv4', 0)];
const EMPTY_HOP = [placed('ip.empty_rt', 'Empty Route', 'ipv4', 0)];
const TIMESTAMP = [placed('ip.opt.time_stamp', 'Time stamp', 'uint32', 0)];
const ADDRESSED_TIMESTAMP = [
  placed('ip.opt.time_stamp_addr', 'Address', 'ipv4', 0),
  placed('ip.opt.time_stamp', 'Time stamp', 'uint32', 4),
];

const isSourceRoute = (type: number): boolean => type === Option.looseRoute || type === Option.strictRoute;

/** Where the address is that the packet is finally for: the last of a source route that has hops to go. */
export function finalDestination({ bytes, start, valueEnd }: Layer): number {
  for (let at = start + HEADER_BYTES; at < valueEnd && bytes[at] !== END_OF_OPTIONS; ) {
    const end = optionEnd(bytes, at, valueEnd);
    if (end < 0) break;
    const pointer = end - at > ROUTE_START ? bytes[at + 2] : 0;
    if (isSourceRoute(bytes[at]) && pointer >= 4 && pointer % 4 === 0 && at + pointer <= end) return end - 4;
    at = end;
  }
  return start + DESTINATION;
}

function walkRoute(bytes: Uint8Array, start: number, end: number, out: Walker): void {
  const next = start + bytes[start + 2] - 1;
  for (let at = start + ROUTE_START; at + 4 <= end; at += 4) {
    if (at < next) out.place(RECORDED_HOP, at);
    else if (!isSourceRoute(bytes[start])) out.place(EMPTY_HOP, at);
    else if (at + 4 < end) out.place(COMING_HOP, at);
  }
}

function walkTimestamps(bytes: Uint8Array, start: number, end: number, out: Walker): void {
  const kind = bytes[start + 3] & 0xf;
  const [entry, size] = kind === 1 || kind === 3 ? [ADDRESSED_TIMESTAMP, 8] : [TIMESTAMP, 4];
  for (let at = start + 4; at + size <= end; at += size) out.place(entry, at);
}

function walkOption(bytes: Uint8Array, start: number, end: number, out: Walker): void {
  const type = bytes[start];
  out.span(WHOLE_OPTIONS[type], start, end);
  out.place(OPTION_HEADER, start, end);
  out.place(BODIES[type] ?? [], start, end);
  if (type === Option.timestamp) walkTimestamps(bytes, start, end, out);
  else if (type === Option.recordRoute || isSourceRoute(type)) walkRoute(bytes, start, end, out);
}

function walk({ bytes, start, valueEnd, shift }: Layer, out: Walker): void {
  if (shift !== 0) out.place(CURRENT_HOP, start);
  // Options count only if all of them were captured.
  if (valueEnd !== start + 4 * (bytes[start] & 0xf)) return;
  for (let at = start + HEADER_BYTES; at < valueEnd; ) {
    const end = optionEnd(bytes, at, valueEnd);
    if (end < 0) return;
    if (bytes[at] in WHOLE_OPTIONS) walkOption(bytes, at, end, out);
    at = bytes[at] === END_OF_OPTIONS ? valueEnd : end;
  }
}

export const OPTION_FIELDS = walked(
  [
    Object.values(WHOLE_OPTIONS),
    OPTION_HEADER,
    ...Object.values(BODIES),
    CURRENT_HOP,
    RECORDED_HOP,
    COMING_HOP,
    EMPTY_HOP,
    ADDRESSED_TIMESTAMP,
  ].flat(),
  walk,
);
