// QUIC's packets (RFC 9000). Anyone can work out the keys of the Initial ones, which hold the two hellos of TLS.
import type { BlindSpot } from '../kit/blind-spots.ts';
import { claimTest, conversationState } from '../kit/conversation.ts';
import { nameOf } from '../kit/declare.ts';
import { NO_OUTPUT } from '../kit/layout.ts';
import type { Layer } from '../kit/packet.ts';
import { Details } from '../kit/packet.ts';
import type { Columns, Plan, Protocol } from '../kit/protocol.ts';
import type { Decoder, Table } from '../kit/table.ts';
import { KEY_LOG_FILE } from '../tls/decryption/key-log.ts';
import { Connection } from './connection.ts';
import { FRAME_TYPES, Frames, quicFields, walkFrames } from './fields.ts';
import { LONG_FORM, QuicPacket } from './header.ts';

const HTTPS_PORT = 443;
/** How an Initial packet of version 1 starts. A client that got no answer to those has carried nothing. */
const INITIAL_BITS = 0xc;
/** Connections can share a pair of ports. The latest so many are told apart. */
const MAX_CONNECTIONS = 64;

const HTTP3: BlindSpot = {
  what: 'QUIC, which may carry HTTP/3,',
  advice: 'have the client use TCP, or ask for http3 fields with a key log and tshark',
  fields: /^http\./,
  isEvident: true,
};
const ENCRYPTED: BlindSpot = { what: 'QUIC after its Initial packets', remedy: 'tshark', protocols: ['quic'] };
const BAD_INITIAL: BlindSpot = {
  what: 'QUIC Initial packets that are cut short or do not decrypt',
  protocols: ['quic'],
};
const LONG_HELLO: BlindSpot = { what: 'QUIC hellos beyond the reassembly limit', remedy: 'tshark', protocols: ['tls'] };

/** Some clients fill a datagram with zeros after its last packet. */
const isPadding = (bytes: Uint8Array, start: number, end: number): boolean =>
  bytes.subarray(start, end).every((byte) => byte === 0);

class PacketDecoder {
  private readonly details = new Details(() => new QuicPacket());
  private readonly hellos: Table;
  private readonly decrypts: boolean;
  private readonly hasKeyLog: boolean;
  private connections = 0;
  /** Newest first. */
  private readonly known: () => Connection[];

  constructor(private readonly plan: Plan) {
    this.known = conversationState(plan, () => []);
    this.hellos = plan.table('quic.crypto');
    this.decrypts = this.hellos.wanted || plan.wants(...quicFields());
    this.hasKeyLog = plan.setting(KEY_LOG_FILE) !== '';
  }

  decode(bytes: Uint8Array, start: number, end: number): void {
    const { packet, id } = this.plan;
    const known = this.known();
    let connection: Connection | undefined;
    for (let at = start; at < end; ) {
      const layer = packet.push(id, bytes, at, end);
      const header = this.details.attach(layer);
      const isLong = bytes[at] >= LONG_FORM && header.readLong(bytes, at, end);
      if (isLong) connection ??= this.connectionOf(known, header);
      else if (at === start) connection = this.readShort(known, header, layer);
      else if (isPadding(bytes, at, end) || !connection || !this.isSentTo(connection, header, layer)) {
        packet.depth--;
        return;
      }
      header.isFirst = at === start;
      header.connection = connection?.number;
      layer.endAt(header.end);
      if (connection) this.follow(connection, header, layer);
      at = header.end;
    }
  }

  private connectionOf(known: Connection[], { kind, destination, source }: QuicPacket): Connection | undefined {
    const { side } = this.plan.packet.transport;
    const owner = known.find((each) => each.owns(side, destination));
    if (owner || kind !== 'Initial' || this.plan.packet.quoted) return owner ?? known[0];
    known.unshift(new Connection(this.connections++, side, source, destination));
    known.length = Math.min(known.length, MAX_CONNECTIONS);
    return known[0];
  }

  /** The ends may have changed their ids in secret, and then the latest connection is the likeliest. */
  private readShort(known: Connection[], header: QuicPacket, layer: Layer): Connection | undefined {
    const owner = known.find((each) => this.isSentTo(each, header, layer));
    if (!owner) this.isSentTo(known[0], header, layer);
    return owner ?? known[0];
  }

  /** Reads a short header as one of this connection's, and says whether its id agrees. */
  private isSentTo(connection: Connection | undefined, header: QuicPacket, { bytes, start, end }: Layer): boolean {
    const id = connection?.idFor(this.plan.packet.transport.side) ?? '';
    header.readShort(bytes, start, end, id.length / 2);
    return header.destination === id;
  }

  private follow(connection: Connection, header: QuicPacket, layer: Layer): void {
    const { packet } = this.plan;
    const { blindSpots } = packet;
    const { side } = packet.transport;
    const { kind, dialect } = header;
    if (side !== connection.clientSide && kind === 'Retry' && connection.serverId === undefined)
      connection.firstId = header.source;
    if (side !== connection.clientSide && kind === 'Initial') connection.serverId = header.source;
    if (!this.decrypts || kind === 'Retry' || kind === 'Version Negotiation') return;
    if (kind !== 'Initial') {
      if (this.hasKeyLog || packet.frame.tlsSecrets.length > 0) blindSpots.note(ENCRYPTED);
      return;
    }
    if (dialect && header.end <= layer.end) connection.decrypt(header, dialect, side, layer.bytes, layer.start);
    if (!header.frames) blindSpots.note(BAD_INITIAL);
    else if (this.hellos.wanted) this.passHellos(connection, side, header.frames);
  }

  private passHellos({ streams }: Connection, side: number, frames: Uint8Array): void {
    const { hellos } = this;
    walkFrames(frames, NO_OUTPUT, (offset, data) => {
      if (!streams[side].add(offset, data)) this.plan.packet.blindSpots.note(LONG_HELLO);
    });
    const messages = streams[side].take();
    if (messages.length > 0) hellos.offer(hellos.claimant('tls'), messages, 0, messages.length, messages.length);
  }
}

function decoder(plan: Plan): Decoder {
  const probe = new QuicPacket();
  const startsOne = (bytes: Uint8Array, start: number, end: number): boolean =>
    bytes[start] >= LONG_FORM && probe.readLong(bytes, start, end) && probe.dialect !== undefined;
  const isOurs = claimTest(plan, [], startsOne);
  let packets: PacketDecoder | undefined;
  const { transport, blindSpots } = plan.packet;
  return (bytes, start, end) => {
    const isHttps = transport.sourcePort === HTTPS_PORT || transport.destinationPort === HTTPS_PORT;
    if (isHttps && bytes[start] >> 4 !== INITIAL_BITS) blindSpots.note(HTTP3);
    // Until there is a connection, other datagrams need no look-up of their conversation.
    const mayBeOurs = packets !== undefined || plan.assignedKeys.length > 0 || startsOne(bytes, start, end);
    if (!mayBeOurs || start === end || !isOurs(bytes, start, end)) return false;
    packets ??= new PacketDecoder(plan);
    packets.decode(bytes, start, end);
    return true;
  };
}

function describe({ detail }: Layer, columns: Columns): void {
  const { kind, destination, source, frames, number, isFirst } = detail as QuicPacket;
  const words = [kind, destination && `DCID=${destination}`, source && `SCID=${source}`];
  if (frames) {
    words.push(`PKN: ${number}`);
    walkFrames(frames, {
      wants: (field) => field === Frames.type,
      add: (field, type) => field === Frames.type && words.push(nameOf(FRAME_TYPES, Number(type)) ?? 'Unknown'),
    });
  }
  columns.protocol = 'QUIC';
  columns.info = isFirst ? words.filter(Boolean).join(', ') : `${columns.info}; ${kind}`;
}

export const quic: Protocol = {
  name: 'quic',
  title: 'QUIC IETF',
  hasLazyFields: true,
  get fields() {
    return quicFields();
  },
  claims: { 'udp.port': [HTTPS_PORT] },
  guessesIn: ['udp.port'],
  carries: ['quic.crypto'],
  conceals: { [HTTPS_PORT]: 'http' },
  decoder,
  path: ({ detail }) => ((detail as QuicPacket).isFirst ? 'quic' : ''),
  describe,
};
