// Follows a TCP or UDP conversation, chosen by its index or by its two sockets.
import type { Field } from '../../protocols/kit/field.ts';
import type { Layer, Packet } from '../../protocols/kit/packet.ts';
import { ACK, SYN } from '../../protocols/tcp/segment.ts';
import { END, Sockets } from '../sockets.ts';
import { eachLayer, FirstValue, type Request } from '../statistic.ts';
import type { Follower, Stream } from './stream.ts';
import { Direction } from './tcp-order.ts';

const SOCKET = /^(?:\[([\da-f:.]+)\]|([\d.]+)):(\d+)$/i;

export interface Choice {
  readonly filter: string;
  readonly rest: readonly string[];
  readonly fields: readonly Field[];
  /** Gives a function that visits the conversation's layers in the current frame, and notes its nodes. */
  visitor(packet: Packet, stream: Stream, visit: (layer: Layer, side: number) => void): () => void;
}

function socketFilter(protocol: string, ends: readonly RegExpExecArray[]): string {
  const end = ([, v6, v4, port]: RegExpExecArray, role: string): string =>
    `(${v6 ? 'ipv6' : 'ip'}.${role} eq ${v6 ?? v4} and ${protocol}.${role}port eq ${port})`;
  return [ends, [...ends].reverse()].map(([from, to]) => `(${end(from, 'src')} and ${end(to, 'dst')})`).join(' or ');
}

/** `words` start with the index or the sockets. */
export function chooseConversation(protocol: 'tcp' | 'udp', words: readonly string[], request: Request): Choice {
  const index = /^\d+$/.test(words[0] ?? '') ? Number(words[0]) : undefined;
  const ends = words.slice(0, 2).flatMap((word) => [SOCKET.exec(word)].filter((end) => end !== null));
  if (index === undefined && ends.length < 2) {
    request.refuse(
      `after the mode, give the number in ${protocol}.stream, or two sockets such as 192.0.2.1:80,[2001:db8::1]:5000`,
    );
  }
  const sockets = new Sockets(protocol);
  const streamIndex = new FirstValue(`${protocol}.stream`);
  const ports = ends.map((end) => Number(end[3]));
  // In a tunnel a frame has several layers of one protocol.
  const isChosen = (layer: Layer): boolean =>
    index === undefined
      ? [END.source, END.destination].every((end) => ports.includes(sockets.socket(layer, end).port ?? -1))
      : streamIndex.in(layer) === index;
  return {
    filter: index === undefined ? socketFilter(protocol, ends) : `${protocol}.stream eq ${index}`,
    rest: words.slice(index === undefined ? 2 : 1),
    fields: [streamIndex.field, ...sockets.fields],
    visitor(packet, stream, visit) {
      let isFromFirst: ((layer: Layer) => boolean) | undefined;
      const take = (layer: Layer): void => {
        if (!isChosen(layer)) return;
        if (!isFromFirst) stream.nodes = [sockets.socket(layer, END.source), sockets.socket(layer, END.destination)];
        isFromFirst ??= sockets.sameSource(layer);
        visit(layer, isFromFirst(layer) ? 0 : 1);
      };
      return () => eachLayer(packet, sockets.id, take);
    },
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
