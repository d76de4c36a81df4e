// RFC 768.
import { Phrase, type TextWriter } from '../../support/text-writer.ts';
import { uint16 } from '../kit/bytes.ts';
import { checksumFields, transportChecksum, UNVERIFIED } from '../kit/checked.ts';
import { writePorts } from '../kit/columns.ts';
import { computed, derived, HEX, placed } from '../kit/declare.ts';
import { expert } from '../kit/expert.ts';
import type { ComputedField, FieldType } from '../kit/field.ts';
import { FlowTable } from '../kit/flow-table.ts';
import type { Layer } from '../kit/packet.ts';
import { Details } from '../kit/packet.ts';
import type { Plan, Protocol } from '../kit/protocol.ts';
import { preference } from '../kit/protocol.ts';
import { ChecksumStatus, IpProtocol } from '../kit/registered-numbers.ts';
import type { Decoder } from '../kit/table.ts';
import type { Conversation } from '../kit/transport.ts';

const HEADER_BYTES = 8;
const [LENGTH, CHECKSUM] = [4, 6];
const TRACEROUTE_PORT = 33_434;
/** For `layer.wireEnd`, where the header is not all there. */
const UNKNOWN_END = -1;
const VALIDATION = preference('udp.check_checksum', 'Validate the checksum', false);

interface Stream {
  readonly first: bigint;
  latest: bigint;
  packets: number;
}

interface Timing {
  readonly packetNumber: number;
  readonly sinceFirst: bigint;
  readonly sincePrevious: bigint;
}

class Detail {
  stream = 0;
  timing: Timing | undefined;
}

function timingField(name: string, title: string, type: FieldType, key: keyof Timing): ComputedField {
  return derived<Detail | undefined>(name, title, type, (detail) => detail?.timing?.[key]);
}

const TIMING_FIELDS = [
  timingField('udp.stream.pnum', 'Stream Packet Number', 'uint32', 'packetNumber'),
  timingField('udp.time_relative', 'Time since first frame', 'relative-time', 'sinceFirst'),
  timingField('udp.time_delta', 'Time since previous frame', 'relative-time', 'sincePrevious'),
];
const STREAM_FIELDS = [
  derived<Detail | undefined>('udp.stream', 'Stream index', 'uint32', (detail) => detail?.stream),
  ...TIMING_FIELDS,
];

/** Where the datagram ends by its own account. A length of 0 is a jumbogram's (RFC 2675). */
function datagramEnd({ bytes, start, wireEnd }: Layer): number {
  const length = uint16(bytes, start + LENGTH);
  return length === 0 && wireEnd - start > 0xffff ? wireEnd : Math.min(start + length, wireEnd);
}

/** A checksum of 0 stands for none, which IPv6 does not allow. */
function zeroChecksum({ bytes, start, packet, index }: Layer): number | undefined {
  if (uint16(bytes, start + CHECKSUM) !== 0) return undefined;
  const carrier = packet.protocols[packet.layers[index - 1].protocol];
  return carrier.name.startsWith('ipv6') ? ChecksumStatus.illegal : ChecksumStatus.notPresent;
}

function badLength(layer: Layer): string | false {
  const { bytes, start, wireEnd } = layer;
  if (wireEnd === UNKNOWN_END) return false;
  const length = uint16(bytes, start + LENGTH);
  if (datagramEnd(layer) < start + HEADER_BYTES) return `Bad length value ${length} < 8`;
  return start + length > wireEnd && !layer.isPartial && `Bad length value ${length} > IP payload length`;
}

const probeOf = (port: number): number => (port <= TRACEROUTE_PORT + 30 ? port - TRACEROUTE_PORT : 0);

function tracerouteProbe({ bytes, start }: Layer): string | false {
  const probe = Math.max(probeOf(uint16(bytes, start)), probeOf(uint16(bytes, start + 2)));
  return probe > 0 && `Possible traceroute: hop #${Math.ceil(probe / 3)}, attempt #${((probe - 1) % 3) + 1}`;
}

function advance(stream: Stream, now: bigint): Timing {
  const timing = { packetNumber: ++stream.packets, sinceFirst: now - stream.first, sincePrevious: now - stream.latest };
  stream.latest = now;
  return timing;
}

function streamTracker({ packet, wants }: Plan, flows: FlowTable): (layer: Layer) => void {
  const streams: Stream[] | undefined = wants(...TIMING_FIELDS) ? [] : undefined;
  const details = new Details(() => new Detail());
  return (layer) => {
    const { bytes, start } = layer;
    const detail = details.attach(layer);
    const flow = flows.find(packet.addresses, uint16(bytes, start), uint16(bytes, start + 2));
    detail.stream = flows.numberOf(flow);
    if (!streams) return;
    const now = packet.frame.time;
    if (flows.isNew) streams[flow] = { first: now, latest: now, packets: 0 };
    detail.timing = packet.quoted ? undefined : advance(streams[flow], now);
  };
}

function decoder(plan: Plan): Decoder {
  const { packet, id } = plan;
  const { transport, addresses } = packet;
  const ports = plan.table('udp.port');
  const conversations: (Conversation | undefined)[] = [];
  const flows = new FlowTable(plan, (flow) => {
    conversations[flow] = undefined;
  });
  const validates = plan.setting(VALIDATION);
  const track = plan.wants(...STREAM_FIELDS) ? streamTracker(plan, flows) : undefined;

  const conversation = (): Conversation => {
    const index = flows.find(addresses, transport.sourcePort, transport.destinationPort);
    while (conversations.length <= index) conversations.push(undefined);
    conversations[index] ??= { state: undefined, stateOwner: undefined };
    transport.side = flows.side;
    return conversations[index];
  };

  return (bytes, start, end, wireEnd) => {
    const layer = packet.push(id, bytes, start, end);
    const payload = start + HEADER_BYTES;
    if (track) layer.detail = undefined;
    layer.wireEnd = UNKNOWN_END;
    layer.checksum = UNVERIFIED;
    if (payload > end) return true;
    layer.valueEnd = payload;
    layer.wireEnd = wireEnd;
    layer.isPartial = packet.quoted || packet.fragmented;
    const stop = datagramEnd(layer);
    if (stop < payload) return layer.endAt(start + CHECKSUM);
    if (validates && uint16(bytes, start + CHECKSUM) !== 0 && start + uint16(bytes, start + LENGTH) <= wireEnd) {
      layer.checksum = transportChecksum(layer, IpProtocol.udp, CHECKSUM, stop);
    }
    track?.(layer);
    const source = uint16(bytes, start);
    const destination = uint16(bytes, start + 2);
    if (stop === payload || !(ports.leadsOn(source) || ports.leadsOn(destination))) return true;
    transport.open(false, source, destination, conversation);
    const lower = Math.min(source, destination);
    ports.passByPorts(lower, source + destination - lower, bytes, payload, Math.min(stop, end), stop);
    return true;
  };
}

const LENGTH_IS = new Phrase(' Len=');

function writeSummary(out: TextWriter, layer: Layer): void {
  writePorts(out, layer);
  out.labelled(LENGTH_IS, Math.max(0, uint16(layer.bytes, layer.start + LENGTH) - HEADER_BYTES));
}

export const udp: Protocol = {
  name: 'udp',
  title: 'User Datagram Protocol',
  fields: [
    placed('udp.srcport', 'Source Port', 'uint16', 0),
    placed('udp.dstport', 'Destination Port', 'uint16', 2),
    placed('udp.port', 'Source or Destination Port', 'uint16', [0, 2]),
    placed('udp.length', 'Length', 'uint16', LENGTH),
    placed('udp.checksum', 'Checksum', 'uint16', CHECKSUM, HEX),
    ...checksumFields('udp', 'checksum.bad', CHECKSUM, zeroChecksum),
    expert(
      'udp.checksum.zero',
      'Illegal checksum value (0)',
      'Error',
      'Checksum',
      (layer) => layer.start + HEADER_BYTES <= layer.end && zeroChecksum(layer) === ChecksumStatus.illegal,
    ),
    expert('udp.length.bad', 'Bad length value', 'Error', 'Malformed', badLength),
    expert('udp.possible_traceroute', 'Possible traceroute', 'Chat', 'Sequence', tracerouteProbe),
    computed('udp.payload', 'Payload', 'bytes', (layer, values) => {
      const payload = layer.start + HEADER_BYTES;
      const { end } = layer;
      if (payload < end) values.add(layer.bytes.subarray(payload, end), payload, end - payload);
    }),
    ...STREAM_FIELDS,
  ],
  claims: { 'ip.proto': [IpProtocol.udp] },
  leastBytes: 4,
  carries: ['udp.port'],
  preferences: [VALIDATION],
  decoder,
  endsEarly: ({ wireEnd }) => wireEnd === UNKNOWN_END,

  describe(layer, columns) {
    columns.protocol = 'UDP';
    if (layer.start + HEADER_BYTES > layer.end) columns.info = 'Malformed or cut short';
    else columns.deferInfo(writeSummary, layer);
  },
};
