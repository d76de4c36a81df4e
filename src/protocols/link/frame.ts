import type { Frame } from '../../capfile/frame.ts';
import { NANOSECONDS } from '../../support/duration.ts';
import { computed, type Display, derived, HEX, named, SET, where } from '../kit/declare.ts';
import { expert } from '../kit/expert.ts';
import type { ComputedField, FieldType, Time, Value } from '../kit/field.ts';
import type { Layer, Packet } from '../kit/packet.ts';
import type { Protocol } from '../kit/protocol.ts';
import { LINK_TYPES } from './link-types.ts';

class Moment implements Time {
  timed = false;
  seconds = 0;
  nanoseconds = 0;

  set({ timed, seconds, nanoseconds }: Moment | Frame): void {
    this.timed = timed;
    this.seconds = seconds;
    this.nanoseconds = nanoseconds;
  }
}

/** The earlier frames' times, kept only when a field needs them. */
class Times {
  readonly now = new Moment();
  readonly first = new Moment();
  readonly previous = new Moment();
  readonly previousDisplayed = new Moment();
  private readonly interval = new Moment();

  since(earlier: Moment): Time | undefined {
    const { now, interval } = this;
    if (!now.timed || !earlier.timed) return undefined;
    const borrowed = now.nanoseconds < earlier.nanoseconds ? 1 : 0;
    interval.seconds = now.seconds - earlier.seconds - borrowed;
    interval.nanoseconds = now.nanoseconds - earlier.nanoseconds + borrowed * 1e9;
    return interval;
  }
}

function ofFrame(
  name: string,
  title: string,
  type: FieldType,
  value: (frame: Frame) => Value | undefined,
  display?: Display,
): ComputedField {
  return derived(name, title, type, (_, layer) => value(layer.packet.frame), display);
}

function timeField(
  name: string,
  title: string,
  type: FieldType,
  time: (layer: Layer) => Time | undefined,
): ComputedField {
  const nanoseconds = (_: unknown, layer: Layer): bigint | undefined => {
    const found = time(layer);
    return found && BigInt(found.seconds) * NANOSECONDS + BigInt(found.nanoseconds);
  };
  return { ...derived(name, title, type, nanoseconds), time };
}

const arrival = ({ packet: { frame } }: Layer): Time | undefined => (frame.timed ? frame : undefined);

function timeSince(name: string, title: string, earlier: (times: Times) => Moment): ComputedField {
  return timeField(name, title, 'relative-time', ({ detail }) => (detail as Times).since(earlier(detail as Times)));
}

const hasFlags = ({ packet }: Layer): boolean => Boolean(packet.frame.flags);
const hasComments = ({ packet }: Layer): boolean => packet.frame.comments.length > 0;

/** Part of pcapng's packet flags, in a frame that has any. */
function packetFlag(name: string, title: string, type: FieldType, mask: number, display?: Display): ComputedField {
  const lowestBit = mask & -mask;
  return where(
    hasFlags,
    ofFrame(name, title, type, ({ flags }) => ((flags & mask) / lowestBit) >>> 0, display),
  );
}

/** Wireshark gives a comment of several lines as a heading, as each line, and whole. */
function commentValues(comment: string): string[] {
  const lines = comment.split(/\r?\n/);
  return lines.length === 1 ? lines : [lines[0], ...lines.filter((line) => line !== ''), comment];
}

/** The paths that frames have had, as a tree. Each is then one string, which is quicker to compare and to print. */
class Path {
  private readonly longer: Path[] = [];

  constructor(
    readonly text: string,
    private readonly last: string,
  ) {}

  and(name: string): Path {
    for (const path of this.longer) if (path.last === name) return path;
    const path = new Path(this.text === '' ? name : [this.text, name].join(':'), name);
    if (keptPaths++ < MAX_KEPT_PATHS) this.longer.push(path);
    return path;
  }
}

const MAX_KEPT_PATHS = 1024;
const NO_PATH = new Path('', '');
let keptPaths = 0;

function protocolPath({ layers, depth, protocols }: Packet): string {
  let path = NO_PATH;
  for (let index = 0; index < depth; index++) {
    const protocol = protocols[layers[index].protocol];
    const name = protocol.path?.(layers[index]) ?? protocol.name;
    if (name !== '') path = path.and(name);
  }
  return path.text;
}

const DIRECTIONS = { ...HEX, ...named({ 0: 'Unknown', 1: 'Inbound', 2: 'Outbound' }) };
const RECEPTIONS = named({ 0: 'Not specified', 1: 'Unicast', 2: 'Multicast', 3: 'Broadcast', 4: 'Promiscuous' });
const ENCAPSULATION_NAMES = named(Object.fromEntries(Object.values(LINK_TYPES)));

const RELATIVE_TIMES = [
  timeSince('frame.time_delta', 'Time delta from previous captured frame', (times) => times.previous),
  timeSince(
    'frame.time_delta_displayed',
    'Time delta from previous displayed frame',
    (times) => times.previousDisplayed,
  ),
  timeSince('frame.time_relative', 'Time since reference or first frame', (times) => times.first),
];

const protocols = derived('frame.protocols', 'Protocols in frame', 'string', (_, layer) => protocolPath(layer.packet));

export const frame: Protocol = {
  name: 'frame',
  title: 'Frame',
  fields: [
    ofFrame('frame.number', 'Frame Number', 'uint32', ({ number }) => number),
    ofFrame('frame.len', 'Frame Length', 'uint32', ({ length }) => length),
    ofFrame('frame.cap_len', 'Capture Length', 'uint32', ({ capturedLength }) => capturedLength),
    timeField('frame.time', 'Arrival Time', 'absolute-time', arrival),
    timeField('frame.time_utc', 'UTC Arrival Time', 'absolute-time', arrival),
    timeField('frame.time_epoch', 'Epoch Arrival Time', 'absolute-time', arrival),
    ...RELATIVE_TIMES,
    protocols,
    where(
      hasComments,
      computed('frame.comment', 'Comment', 'string', ({ packet }, values) => {
        for (const text of packet.frame.comments.flatMap(commentValues)) values.add(text);
      }),
    ),
    where(
      hasComments,
      expert(
        'frame.comment.expert',
        'Formatted comment',
        'Comment',
        'Comment',
        ({ packet }) => packet.frame.comments[0],
      ),
    ),
    ofFrame('frame.section_number', 'Section number', 'uint32', (frame) => frame.interface.section),
    ofFrame('frame.interface_id', 'Interface id', 'uint32', (frame) => frame.interface.id),
    ofFrame('frame.interface_name', 'Interface name', 'string', ({ interface: { id, name, description } }) =>
      id === undefined ? name : (name ?? description ?? 'unknown'),
    ),
    ofFrame('frame.interface_description', 'Interface description', 'string', (frame) => frame.interface.description),
    ofFrame(
      'frame.encap_type',
      'Encapsulation type',
      'int16',
      (frame) => LINK_TYPES[frame.interface.linkType]?.[0],
      ENCAPSULATION_NAMES,
    ),
    packetFlag('frame.packet_flags', 'Packet flags', 'uint32', 0xffffffff, HEX),
    packetFlag('frame.packet_flags_direction', 'Direction', 'uint32', 0x3, DIRECTIONS),
    packetFlag('frame.packet_flags_reception_type', 'Reception type', 'uint32', 0x1c, RECEPTIONS),
    packetFlag('frame.packet_flags_fcs_length', 'FCS length', 'uint32', 0x1e0),
    packetFlag('frame.packet_flags_crc_error', 'CRC error', 'boolean', 0x1000000, SET),
    // Only a user of Wireshark's window can set these, but filters pasted from there mention them.
    ofFrame('frame.marked', 'Frame is marked', 'boolean', () => 0),
    ofFrame('frame.ignored', 'Frame is ignored', 'boolean', () => 0),
  ],
  payloadFields: [protocols],
  claims: {},
  path: () => '',

  /** The dissector calls this before the link type's decoder. */
  decoder({ packet, id, wants }) {
    const times = wants(...RELATIVE_TIMES) ? new Times() : undefined;
    return (bytes, start, end) => {
      const layer = packet.push(id, bytes, start, end);
      if (!times) return true;
      times.previous.set(times.now);
      if (packet.displayed) times.previousDisplayed.set(times.previous);
      packet.displayed = false;
      times.now.set(packet.frame);
      if (!times.first.timed) times.first.set(times.now);
      layer.detail = times;
      return true;
    };
  },
};
