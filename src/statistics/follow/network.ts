// Follows a TCP, UDP or TLS conversation, chosen by its index or by its two sockets.
import { requireField } from '../../print/field-names.ts';
import type { Layer, Packet } from '../../protocols/kit/packet.ts';
import { ACK, SYN } from '../../protocols/tcp/segment.ts';
import type { Records } from '../../protocols/tls/records.ts';
import { ContentType } from '../../protocols/tls/session.ts';
import { END, type Socket, Sockets } from '../sockets.ts';
import { eachLayer, FirstValue, protocolId, type Request } from '../statistic.ts';
import type { Follower, Stream } from './stream.ts';
import { Direction } from './tcp-order.ts';

const SOCKET = /^(?:\[([\da-f:.]+)\]|([\d.]+)):(\d+)$/i;

interface Choice extends Omit<Follower, 'start'> {
  /** Gives a function that visits the conversation's layers in the current frame, and notes its nodes. */
  visitor(packet: Packet, stream: Stream, visit: (layer: Layer, side: number) => void): () => void;
}

function socketFilter(protocol: string, ends: readonly RegExpExecArray[]): string {
  const end = ([, v6, v4, port]: RegExpExecArray, role: string): string =>
    `(${v6 ? 'ipv6' : 'ip'}.${role} eq ${v6 ?? v4} and ${protocol}.${role}port eq ${port})`;
  return [ends, [...ends].reverse()].map(([from, to]) => `(${end(from, 'src')} and ${end(to, 'dst')})`).join(' or ');
}

/** `words` start with the index or the sockets. Only the layers that pass `counts` are visited. */
function chooseConversation(
  protocol: 'tcp' | 'udp' | 'tls',
  words: readonly string[],
  request: Request,
  counts: (layer: Layer) => boolean = () => true,
): Choice {
  const index = /^\d+$/.test(words[0] ?? '') ? Number(words[0]) : undefined;
  const ends = words.slice(0, 2).flatMap((word) => [SOCKET.exec(word)].filter((end) => end !== null));
  if (index === undefined && ends.length < 2) {
    request.refuse(
      `after the mode, give the number in ${protocol}.stream, or two sockets such as 192.0.2.1:5000,192.0.2.2:80`,
    );
  }
  const transport = protocol === 'udp' ? 'udp' : 'tcp';
  const sockets = new Sockets(transport);
  const streamIndex = new FirstValue(`${protocol}.stream`);
  const ports = ends.map((end) => Number(end[3]));
  const endsOf = (carrier: Layer): Socket[] => [END.source, END.destination].map((end) => sockets.socket(carrier, end));
  // In a tunnel a frame has several layers of one protocol.
  const isChosen = (layer: Layer, carrier: Layer): boolean =>
    index === undefined
      ? endsOf(carrier).every(({ port = -1 }) => ports.includes(port))
      : streamIndex.in(layer) === index;
  return {
    filter: index === undefined ? socketFilter(transport, ends) : `${protocol}.stream eq ${index}`,
    rest: words.slice(index === undefined ? 2 : 1),
    fields: [streamIndex.field, ...sockets.fields],
    visitor(packet, stream, visit) {
      const id = protocolId(protocol);
      let isFromFirst: ((carrier: Layer) => boolean) | undefined;
      const take = (layer: Layer): void => {
        const carrier = packet.layers.findLast((each) => each.index <= layer.index && each.protocol === sockets.id);
        if (!carrier || !isChosen(layer, carrier) || !counts(layer)) return;
        if (!isFromFirst) stream.nodes = endsOf(carrier);
        isFromFirst ??= sockets.sameSource(carrier);
        visit(layer, isFromFirst(carrier) ? 0 : 1);
      };
      return () => eachLayer(packet, id, take);
    },
  };
}

function applicationData({ detail }: Layer): Uint8Array[] {
  return (detail as Records).list.flatMap(({ type, plain }) =>
    type === ContentType.applicationData && plain ? [plain] : [],
  );
}

export function followTls(words: readonly string[], request: Request): Follower {
  // As in tshark, the first node is the one whose record is the first to be decrypted.
  const isDecrypted = ({ detail }: Layer): boolean => (detail as Records).list.some(({ plain }) => plain);
  const choice = chooseConversation('tls', words, request, isDecrypted);
  return {
    ...choice,
    // Only a decrypted record has this, so the others count as blind spots.
    fields: [...choice.fields, requireField('tls.record.sequence_number')],
    start: (packet, stream) => ({
      frame: choice.visitor(packet, stream, (layer, side) => {
        for (const bytes of applicationData(layer)) stream.add(side, bytes, packet.frame);
      }),
    }),
  };
}

export function followUdp(words: readonly string[], request: Request): Follower {
  const choice = chooseConversation('udp', words, request);
  const payload = new FirstValue<Uint8Array>('udp.payload');
  return {
    ...choice,
    fields: [...choice.fields, payload.field],
    start: (packet, stream) => ({
      frame: choice.visitor(packet, stream, (layer, side) => {
        const bytes = payload.in(layer);
        if (bytes) stream.add(side, bytes, packet.frame);
      }),
    }),
  };
}

export function followTcp(words: readonly string[], request: Request): Follower {
  const choice = chooseConversation('tcp', words, request);
  const [seq, ack, flags, length] = ['seq_raw', 'ack_raw', 'flags', 'len'].map((name) => new FirstValue(`tcp.${name}`));
  const payload = new FirstValue<Uint8Array>('tcp.payload');
  return {
    ...choice,
    fields: [...choice.fields, ...[seq, ack, flags, length, payload].map(({ field }) => field)],
    start(packet, stream) {
      const directions = [new Direction(0, stream), new Direction(1, stream)];
      const take = (layer: Layer, side: number): void => {
        const [first, bits = 0] = [seq.in(layer), flags.in(layer)];
        if (first === undefined) return;
        if (bits & ACK) directions[1 - side].acknowledged(ack.in(layer) ?? 0);
        directions[side].segment(first + (bits & SYN ? 1 : 0), length.in(layer) ?? 0, payload.in(layer), packet.frame);
      };
      const end = (): void => {
        for (const direction of directions) direction.end();
      };
      return { frame: choice.visitor(packet, stream, take), end };
    },
  };
}
