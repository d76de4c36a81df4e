// RFC 768.
import type { TextWriter } from '../../support/text-writer.ts';
import { uint16 } from '../kit/bytes.ts';
import { computed, derived, HEX, placed } from '../kit/declare.ts';
import { Details } from '../kit/details.ts';
import type { ComputedField, FieldType } from '../kit/field.ts';
import { FlowTable } from '../kit/flow-table.ts';
import type { Layer } from '../kit/packet.ts';
import { writePorts } from '../kit/ports.ts';
import type { Plan, Protocol } from '../kit/protocol.ts';
import { ChecksumStatus, IpProtocol } from '../kit/registered-numbers.ts';
import type { Decoder } from '../kit/table.ts';
import type { Conversation } from '../kit/transport.ts';
import { CHECKSUM_STATUS } from '../kit/value-strings.ts';

const HEADER_BYTES = 8;
const [LENGTH, CHECKSUM] = [4, 6];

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

function checksumStatus(layer: Layer): number | undefined {
  const { bytes, start, end, packet } = layer;
  if (start + HEADER_BYTES > end) return undefined;
  if (uint16(bytes, start + CHECKSUM) !== 0) return ChecksumStatus.unverified;
  const carrier = packet.protocols[packet.layers[layer.index - 1].protocol];
  return carrier.name.startsWith('ipv6') ? ChecksumStatus.illegal : ChecksumStatus.notPresent;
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
    detail.stream = flows.find(packet.addresses, uint16(bytes, start), uint16(bytes, start + 2));
    if (!streams) return;
    const now = packet.frame.time;
    streams[detail.stream] ??= { first: now, latest: now, packets: 0 };
    detail.timing = packet.quoted ? undefined : advance(streams[detail.stream], now);
  };
}

function decoder(plan: Plan): Decoder {
  const { packet, id } = plan;
  const { transport, addresses } = packet;
  const ports = plan.table('udp.port');
  const flows = new FlowTable();
  const track = plan.wants(...STREAM_FIELDS) ? streamTracker(plan, flows) : undefined;
  const conversations: (Conversation | undefined)[] = [];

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
    if (payload > end) return true;
    layer.valueEnd = payload;
    layer.wireEnd = wireEnd;
    const stop = datagramEnd(layer);
    if (stop < payload) return layer.endAt(start + CHECKSUM);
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

function writeSummary(out: TextWriter, layer: Layer): void {
  writePorts(out, layer);
  out.text(' Len=');
  out.uint(Math.max(0, uint16(layer.bytes, layer.start + LENGTH) - HEADER_BYTES));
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
    derived('udp.checksum.status', 'Checksum Status', 'uint8', (_, layer) => checksumStatus(layer), CHECKSUM_STATUS),
    computed('udp.payload', 'Payload', 'bytes', (layer, values) => {
      const payload = layer.start + HEADER_BYTES;
      const end = payload < layer.end ? Math.min(layer.end, datagramEnd(layer)) : payload;
      if (payload < end) values.add(layer.bytes.subarray(payload, end), payload, end - payload);
    }),
    ...STREAM_FIELDS,
  ],
  claims: { 'ip.proto': [IpProtocol.udp] },
  leastBytes: 4,
  carries: ['udp.port'],
  decoder,

  describe(layer, columns) {
    columns.protocol = 'UDP';
    if (layer.start + HEADER_BYTES > layer.end) columns.info = 'Malformed or cut short';
    else columns.deferInfo(writeSummary, layer);
  },
};
