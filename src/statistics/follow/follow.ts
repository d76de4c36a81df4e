// `-z follow`.
import type { Printer } from '../../print/printer.ts';
import { alternatives } from '../../support/printable.ts';
import type { TextWriter } from '../../support/text-writer.ts';
import type { Socket } from '../sockets.ts';
import { ofFrames, type Request, type Statistic, writeLines } from '../statistic.ts';
import { followDevice } from './device.ts';
import { MODES, type Mode } from './modes.ts';
import { followTcp, followTls, followUdp } from './network.ts';
import { type Follower, Stream } from './stream.ts';

const RULE = '='.repeat(67);

const FOLLOWERS = new Map<string, (words: readonly string[], request: Request, mode: string) => Follower>([
  ['tcp', followTcp],
  ['udp', followUdp],
  ['tls', followTls],
  ['tty', (words, _, mode) => followDevice('tty', words, mode === 'lines')],
  ['serial', (words, _, mode) => followDevice('serial', words, mode === 'lines')],
]);

function nodeText({ host, port }: Socket): string {
  return port === undefined ? host : `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

function yamlHead({ nodes }: Stream): string[] {
  const peers = nodes.flatMap(({ host, port = 0 }, side) => [
    `  - peer: ${side}`,
    `    host: ${host}`,
    `    port: ${port}`,
  ]);
  return ['peers:', ...peers, 'packets:'];
}

/** The chunks to print, counted from 1. */
function parseRange(words: readonly string[], request: Request): [first: number, last: number] {
  if (words.length === 0) return [1, Number.POSITIVE_INFINITY];
  const [first, last = first] = /^\d+(-\d+)?$/.test(words.join()) ? words[0].split('-').map(Number) : [];
  return first >= 1 && last >= first
    ? [first, last]
    : request.refuse('the last word is a range of chunks, such as 3 or 1-5');
}

function writeChunks(
  out: TextWriter,
  { chunks }: Stream,
  mode: Mode,
  [first, last]: readonly number[],
  since: number,
): void {
  const offsets = [0, 0];
  for (const [index, chunk] of chunks.slice(0, last).entries()) {
    const bytes = Buffer.concat(chunk.parts);
    if (index + 1 >= first) mode(out, bytes, chunk, { offset: offsets[chunk.side], since });
    offsets[chunk.side] += bytes.length;
    out.spill();
  }
}

export const follow: Statistic = (request): Printer => {
  const isDevice = request.words[0] === 'tty' || request.words[0] === 'serial';
  const [protocol, modeName = isDevice ? 'lines' : '', ...words] = request.words;
  const modeNames = [...MODES.keys()].filter((name) => isDevice || name !== 'lines');
  const choose = FOLLOWERS.get(protocol) ?? request.lack(`devcap follows ${alternatives([...FOLLOWERS.keys()])}`);
  const mode = modeNames.includes(modeName) && MODES.get(modeName);
  if (!mode) return request[isDevice ? 'refuse' : 'lack'](`after ${protocol}, give ${alternatives(modeNames)}`);
  const follower = choose(words, request, modeName);
  const range = parseRange(follower.rest, request);
  return ofFrames(follower.filter, undefined, follower.fields, (packet, out) => {
    const stream = new Stream();
    const { frame, end } = follower.start(packet, stream);
    let since: number | undefined;
    return {
      frame() {
        since ??= packet.frame.seconds + packet.frame.nanoseconds / 1e9;
        frame();
      },
      end() {
        end?.();
        const nodes = stream.nodes.map((node, side) => `Node ${side}: ${nodeText(node)}`);
        const head = ['', RULE, `Follow: ${protocol},${modeName}`, `Filter: ${follower.filter}`, ...nodes];
        writeLines(out, modeName === 'yaml' ? yamlHead(stream) : head);
        writeChunks(out, stream, mode, range, since ?? 0);
        if (modeName !== 'yaml') writeLines(out, [RULE]);
      },
    };
  });
};
