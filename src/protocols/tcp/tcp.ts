// RFC 9293.
import { uint16 } from '../kit/bytes.ts';
import { Details } from '../kit/details.ts';
import type { Layer } from '../kit/packet.ts';
import type { Plan, Protocol } from '../kit/protocol.ts';
import { IpProtocol } from '../kit/registered-numbers.ts';
import type { Decoder } from '../kit/table.ts';

import { analyse } from './analysis.ts';
import { Connections } from './connection.ts';
import { FLIGHT_FIELDS, HEADER_FIELDS, REASSEMBLY_FIELDS, STATE_FIELDS, UNKNOWN_END } from './fields.ts';
import { measureFlight } from './flight.ts';
import { Reassembly } from './reassembly.ts';
import { HEADER_BYTES, headerBytes, Offset, RST, Segment } from './segment.ts';
import { writeSummary } from './summary.ts';

const PORTS_BYTES = 4;
/** RFC 792: what an ICMP error must quote of a segment. */
const QUOTED_BYTES = 8;

/** Follows each segment's connection, and hands its payload on if anything there is wanted. */
function connectionTracker(plan: Plan): (layer: Layer, payload: number, wireEnd: number) => void {
  const { packet } = plan;
  const reassembly = plan.table('tcp.port').wanted ? new Reassembly(plan) : undefined;
  const measuresFlight = plan.wants(...FLIGHT_FIELDS);
  const connections = new Connections();
  const segments = new Details(() => new Segment());

  return (layer, payload, wireEnd) => {
    const { bytes, start, end } = layer;
    const sourcePort = uint16(bytes, start);
    const destinationPort = uint16(bytes, start + 2);
    const segment = segments.attach(layer);
    segment.load(bytes, start, payload, end);

    segment.length = wireEnd - payload;
    const connection = connections.find(segment, packet, sourcePort, destinationPort);
    const { side } = connections;
    connection.count(segment, packet.frame, side);
    if (layer.wireEnd === UNKNOWN_END || segment.length < 0) {
      segment.seqBase = 0;
      segment.ackBase = 0;
    } else {
      connection.follow(segment, side, sourcePort, destinationPort);
      const sender = connection.sender(side);
      const peer = connection.sender(1 - side);
      analyse(segment, sender, peer);
      if (measuresFlight) measureFlight(segment, sender, peer);
    }
    // What a reset carries is a reason, and no part of the stream.
    if (!reassembly || payload > end || segment.flags & RST) return;
    reassembly.begin(segment, connection, side, sourcePort, destinationPort);
    reassembly.take(bytes, payload, end, wireEnd);
  };
}

function decoder(plan: Plan): Decoder {
  const { packet, id } = plan;
  const ports = plan.table('tcp.port');
  const tracksAll = plan.wants(...STATE_FIELDS);
  const track = tracksAll || ports.wanted ? connectionTracker(plan) : undefined;
  return (bytes, start, end, wireEnd) => {
    const layer = packet.push(id, bytes, start, end);
    layer.detail = undefined;
    if (start + Offset.window > end) {
      return layer.endAt(start + (packet.quoted && end - start >= QUOTED_BYTES ? QUOTED_BYTES : PORTS_BYTES));
    }
    const payload = start + headerBytes(bytes, start);
    if (payload < start + HEADER_BYTES) return layer.endAt(start + PORTS_BYTES);
    layer.valueEnd = Math.min(payload, end);
    layer.wireEnd = packet.quoted || packet.fragmented ? UNKNOWN_END : wireEnd;
    if (track && (tracksAll || ports.leadsOn(uint16(bytes, start)) || ports.leadsOn(uint16(bytes, start + 2)))) {
      track(layer, payload, wireEnd);
    }
    return true;
  };
}

export const tcp: Protocol = {
  name: 'tcp',
  title: 'Transmission Control Protocol',
  fields: [...HEADER_FIELDS, ...STATE_FIELDS, ...REASSEMBLY_FIELDS],
  payloadFields: REASSEMBLY_FIELDS,
  claims: { 'ip.proto': [IpProtocol.tcp] },
  leastBytes: PORTS_BYTES,
  carries: ['tcp.port'],
  decoder,

  describe(layer, columns) {
    columns.protocol = 'TCP';
    columns.deferInfo(writeSummary, layer);
  },
};
