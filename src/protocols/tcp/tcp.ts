// RFC 9293.
import { uint16 } from '../kit/bytes.ts';
import { hasBadChecksum, transportChecksum, UNVERIFIED } from '../kit/checked.ts';
import type { Layer } from '../kit/packet.ts';
import { Details } from '../kit/packet.ts';
import type { Plan, Protocol } from '../kit/protocol.ts';
import { IpProtocol } from '../kit/registered-numbers.ts';
import type { Decoder } from '../kit/table.ts';
import { analyse } from './analysis.ts';
import { Connections } from './connection.ts';
import { COMPLETENESS_FIELDS, FLIGHT_FIELDS, HEADER_FIELDS, REASSEMBLY_FIELDS, STATE_FIELDS } from './fields.ts';
import { Prefer } from './preferences.ts';
import { Reassembly } from './reassembly.ts';
import { BOGUS_END, FIN, HEADER_BYTES, headerBytes, Offset, RST, Segment, UNKNOWN_END } from './segment.ts';
import { writeSummary } from './summary.ts';

const PORTS_BYTES = 4;
/** RFC 792: what an ICMP error must quote of a segment. */
const QUOTED_BYTES = 8;

/** Follows each segment's connection, and hands its payload on if anything there is wanted. */
function connectionTracker(plan: Plan): (layer: Layer, payload: number, wireEnd: number) => void {
  const { packet } = plan;
  const reassembly = plan.table('tcp.port').wanted ? new Reassembly(plan) : undefined;
  const analyses = plan.setting(Prefer.analysis);
  const isRelative = analyses && plan.setting(Prefer.relative);
  const measuresFlight = analyses && plan.wants(...FLIGHT_FIELDS);
  const passNotes = plan.wants(...COMPLETENESS_FIELDS) ? packet.passNotes : undefined;
  const connections = new Connections(plan, measuresFlight, (flow) => reassembly?.forget(flow));
  const { flights } = connections;
  const segments = new Details(() => new Segment());

  return (layer, payload, wireEnd) => {
    const { bytes, start, end } = layer;
    const segment = segments.attach(layer);
    segment.load(bytes, start, payload, end);
    segment.length = wireEnd - payload;
    const connection = connections.find(segment, packet);
    const { side, flow } = connections;
    connection.count(segment, packet.frame, side);
    const isFollowed = layer.wireEnd !== UNKNOWN_END && segment.length >= 0;
    if (isFollowed) {
      connection.follow(segment, side);
      const sender = connection.sender(side);
      const peer = connection.sender(1 - side);
      const { next } = sender;
      if (analyses) analyse(segment, sender, peer, flights);
      else {
        segment.findings = 0;
        segment.isRepeatedSyn = false;
      }
      if (measuresFlight) flights.measure(segment, sender, peer);
      if (analyses && (segment.findings !== 0 || next === 0 || peer.next === 0))
        reassembly?.noteGaps(flow, segment, next, peer);
    }
    if (!isFollowed || !isRelative) segment.seqBase = segment.ackBase = 0;
    if (passNotes) {
      passNotes.note(COMPLETENESS_FIELDS[0].name, connection.stream, connection.completeness);
      segment.completeness = passNotes.recall(COMPLETENESS_FIELDS[0].name, connection.stream) ?? segment.completeness;
    }
    // What a reset carries is a reason, and no part of the stream.
    if (!reassembly || payload > end || segment.flags & RST || (payload === end && !(segment.flags & FIN))) return;
    reassembly.begin(segment, flow, connection.serverPort);
    reassembly.take(bytes, payload, end, wireEnd, !hasBadChecksum(layer, Offset.checksum));
  };
}

function decoder(plan: Plan): Decoder {
  const { packet, id } = plan;
  const ports = plan.table('tcp.port');
  const tracksAll = plan.wants(...STATE_FIELDS);
  const track = tracksAll || ports.wanted ? connectionTracker(plan) : undefined;
  const validates = plan.setting(Prefer.checksum);
  return (bytes, start, end, wireEnd) => {
    const layer = packet.push(id, bytes, start, end);
    layer.detail = undefined;
    layer.wireEnd = UNKNOWN_END;
    if (start + Offset.window > end) {
      return layer.endAt(start + (packet.quoted && end - start >= QUOTED_BYTES ? QUOTED_BYTES : PORTS_BYTES));
    }
    const payload = start + headerBytes(bytes, start);
    if (payload < start + HEADER_BYTES) {
      layer.wireEnd = BOGUS_END;
      return layer.endAt(start + PORTS_BYTES);
    }
    layer.valueEnd = Math.min(payload, end);
    if (!packet.quoted && !packet.fragmented) layer.wireEnd = wireEnd;
    layer.checksum =
      validates && !packet.quoted ? transportChecksum(layer, IpProtocol.tcp, Offset.checksum, wireEnd) : UNVERIFIED;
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
  preferences: Object.values(Prefer),
  decoder,
  endsEarly: ({ bytes, start, end, wireEnd }) =>
    wireEnd !== BOGUS_END && (start + HEADER_BYTES > end || start + headerBytes(bytes, start) > end),

  describe(layer, columns) {
    columns.protocol = 'TCP';
    columns.deferInfo(writeSummary, layer);
  },
};
