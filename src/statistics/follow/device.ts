// Follows a terminal or a serial line.

import { readField } from '../../dissection/catalogue.ts';
import { SerialDirection } from '../../protocols/devices/serial/frame.ts';
import { TtyDirection } from '../../protocols/devices/tty/frame.ts';
import type { Layer } from '../../protocols/kit/packet.ts';
import { eachLayer, FirstValue, protocolId } from '../statistic.ts';
import { chunkOf, type Follower, type Stream } from './stream.ts';

/** The first node is the one that types or sends commands. */
const DEVICES = {
  tty: { nodes: ['terminal', 'program'], second: TtyDirection.output },
  serial: { nodes: ['program', 'device'], second: SerialDirection.rx },
} as const;

/** With `byLine`, each chunk is a line of text. Otherwise it is all that one end sent before the other's turn. */
export function followDevice(protocol: keyof typeof DEVICES, words: readonly string[], byLine: boolean): Follower {
  const { nodes, second } = DEVICES[protocol];
  const direction = new FirstValue(`${protocol}.dir`);
  const data = new FirstValue<Uint8Array>(`${protocol}.data`);
  const [line, text] = ['line', 'text'].map((name) => new FirstValue<string>(`${protocol}.${name}`));
  const hasInterface = /^\d+$/.test(words[0] ?? '');

  function addTurn(stream: Stream, layer: Layer, side: number): void {
    const bytes = data.in(layer);
    const last = stream.chunks.at(-1);
    if (bytes?.length && last?.side === side) last.parts.push(Buffer.from(bytes));
    else if (bytes?.length) stream.add(side, bytes, layer.packet.frame);
  }

  return {
    filter: hasInterface ? `${protocol} and frame.interface_id eq ${words[0]}` : protocol,
    rest: words.slice(hasInterface ? 1 : 0),
    fields: [direction, data, line, text].map(({ field }) => field),
    start(packet, stream) {
      const id = protocolId(protocol);
      /** What each end has sent since its last whole line, such as a prompt. */
      const unfinished = new Map<number, ReturnType<typeof chunkOf>>();
      const addLines = (layer: Layer, side: number): void => {
        const lines = readField(line.field, packet);
        for (const each of lines) stream.add(side, Buffer.from(each as string), packet.frame);
        if (lines.length > 0) unfinished.delete(side);
        const tail = Buffer.from(
          text
            .in(layer)
            ?.split(/[\r\n]/)
            .at(-1) ?? '',
        );
        if (tail.length > 0 && !unfinished.get(side)?.parts.push(tail))
          unfinished.set(side, chunkOf(side, tail, packet.frame));
      };
      const take = (layer: Layer): void => {
        const side = direction.in(layer) === second ? 1 : 0;
        if (byLine) addLines(layer, side);
        else addTurn(stream, layer, side);
      };
      stream.nodes = nodes.map((host) => ({ host }));
      return { frame: () => eachLayer(packet, id, take), end: () => void stream.chunks.push(...unfinished.values()) };
    },
  };
}
