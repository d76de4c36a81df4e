// `-z conv` and `-z endpoints`.
import type { Printer } from '../print/printer.ts';
import type { TimeStyle } from '../print/time-style.ts';
import type { Layer } from '../protocols/kit/packet.ts';
import { alternatives, printable } from '../support/printable.ts';
import { END, type Socket, Sockets } from './sockets.ts';
import { eachLayer, FirstValue, ofFrames, type Request, rightIn, type Statistic, writeLines } from './statistic.ts';
import { isAbsolute, TraceClock } from './trace-clock.ts';

const TITLES: ReadonlyMap<string, string> = new Map(
  Object.entries({ eth: 'Ethernet', ip: 'IPv4', ipv6: 'IPv6', tcp: 'TCP', udp: 'UDP' }),
);
const RULE = '='.repeat(80);
const UNITS = ['bytes', 'kB', 'MB', 'GB', 'TB', 'PB'];

class Traffic {
  frames = 0;
  bytes = 0;

  add(frames: number, bytes: number): void {
    this.frames += frames;
    this.bytes += bytes;
  }
}

/** What one end sent and received. */
interface Exchange {
  readonly sent: Traffic;
  readonly received: Traffic;
}

/** Seen from the end that sent its first frame. */
interface Conversation extends Exchange {
  readonly ends: readonly [Socket, Socket];
  readonly isFromFirst: (layer: Layer) => boolean;
  start: number;
  stop: number;
}

interface Table {
  readonly title: string;
  rows(conversations: Conversation[], hasPorts: boolean, clock: TraceClock, time: TimeStyle): Iterable<string>;
}

/** tshark keeps up to four digits, and cuts the rest. */
function sizeText(bytes: number): string {
  const power = UNITS.findIndex((_, index) => bytes < 10_000 * 1000 ** index);
  return `${Math.floor(bytes / 1000 ** power)} ${UNITS[power]}`;
}

const total = ({ sent, received }: Exchange): Pick<Traffic, 'frames' | 'bytes'> => ({
  frames: sent.frames + received.frames,
  bytes: sent.bytes + received.bytes,
});
/** Whole seconds and the rest are added as tshark adds them, which decides how a half is rounded. */
const inSeconds = (nanoseconds: number): number => Math.trunc(nanoseconds / 1e9) + (nanoseconds % 1e9) / 1e9;
const busiestFirst = (a: Exchange, b: Exchange): number => total(b).frames - total(a).frames;
const socketText = ({ host, port }: Socket): string => (port === undefined ? host : `${host}:${port}`);

function* conversationRows(
  all: Conversation[],
  hasPorts: boolean,
  clock: TraceClock,
  time: TimeStyle,
): Iterable<string> {
  const width = hasPorts ? 26 : 20;
  const indent = ' '.repeat(2 * width + 7);
  const kind = isAbsolute(time) ? (time.form.length > 1 ? 'Absolute Date ' : 'Absolute Time ') : '   Relative   ';
  const counts = `| Frames  ${isAbsolute(time) ? 'Size ' : 'Bytes'} | `.repeat(3);
  yield `${indent}|       <-      | |       ->      | |     Total     | ${kind} |   Duration   |`;
  yield `${indent}${counts}${kind.includes('Date') ? '    Start     ' : '     Start    '} |              |`;
  for (const conversation of all.sort(busiestFirst)) {
    const { ends, sent, received, start, stop } = conversation;
    const route = ends.map((end) => socketText(end).padEnd(width)).join(' <-> ');
    const cells = [received, sent, total(conversation)].map(
      ({ frames, bytes }) => `${rightIn(6, frames)} ${sizeText(bytes).padEnd(9)}`,
    );
    const began = isAbsolute(time) ? clock.absolute(start, time) : rightIn(14, (start / 1e9).toFixed(9));
    yield `${route}  ${cells.join('  ')}  ${began}   ${rightIn(12, (inSeconds(stop) - inSeconds(start)).toFixed(4))}`;
  }
}

function* endpointRows(conversations: Conversation[], hasPorts: boolean): Iterable<string> {
  const endpoints = new Map<string, Exchange & Socket>();
  const add = (end: Socket, sent: Traffic, received: Traffic): void => {
    const endpoint = endpoints.get(socketText(end)) ?? { ...end, sent: new Traffic(), received: new Traffic() };
    endpoints.set(socketText(end), endpoint);
    endpoint.sent.add(sent.frames, sent.bytes);
    endpoint.received.add(received.frames, received.bytes);
  };
  for (const { ends, sent, received } of conversations) {
    add(ends[0], sent, received);
    add(ends[1], received, sent);
  }
  yield `${' '.repeat(23)}${hasPorts ? '|  Port  | ' : ''}| Packets | |  Bytes  | | Tx Packets | | Tx Bytes | | Rx Packets | | Rx Bytes |`;
  for (const endpoint of [...endpoints.values()].sort(busiestFirst)) {
    const { host, port, sent, received } = endpoint;
    const { frames, bytes } = total(endpoint);
    const cells = [sent, received].map((each) => `${rightIn(6, each.frames)}      ${sizeText(each.bytes).padEnd(12)}`);
    const name = host.padEnd(20) + (port === undefined ? '' : rightIn(11, port));
    yield `${name}     ${rightIn(8, frames)}   ${sizeText(bytes).padEnd(12)}   ${cells.join('    ')}`;
  }
}

function tabulate(request: Request, table: Table): Printer {
  const [protocol, ...rest] = request.words;
  const title = TITLES.get(protocol) ?? request.lack(`devcap tabulates ${alternatives([...TITLES.keys()])}`);
  const filter = rest.join();
  const sockets = new Sockets(protocol);
  const stream = new FirstValue(`${protocol}.stream`);
  const clock = new TraceClock();
  const counting = ofFrames(filter, request.macros, [stream.field, ...sockets.fields], (packet, out) => {
    const conversations = new Map<number, Conversation>();
    const begin = (layer: Layer, index: number): Conversation => {
      const ends = [sockets.socket(layer, END.source), sockets.socket(layer, END.destination)] as const;
      const [sent, received] = [new Traffic(), new Traffic()];
      const conversation = {
        ends,
        isFromFirst: sockets.sameSource(layer),
        sent,
        received,
        start: clock.now,
        stop: clock.now,
      };
      conversations.set(index, conversation);
      return conversation;
    };
    const count = (layer: Layer): void => {
      const index = stream.in(layer);
      if (index === undefined) return;
      const conversation = conversations.get(index) ?? begin(layer, index);
      (conversation.isFromFirst(layer) ? conversation.sent : conversation.received).add(1, packet.frame.length);
      conversation.start = Math.min(conversation.start, clock.now);
      conversation.stop = Math.max(conversation.stop, clock.now);
    };
    return {
      frame: () => eachLayer(packet, sockets.id, count),
      end() {
        writeLines(out, [RULE, `${title} ${table.title}`, `Filter:${printable(filter) || '<No Filter>'}`]);
        writeLines(out, table.rows([...conversations.values()], sockets.hasPorts, clock, request.time));
        writeLines(out, [RULE]);
      },
    };
  });
  return clock.before(counting);
}

export const conversations: Statistic = (request) =>
  tabulate(request, { title: 'Conversations', rows: conversationRows });
export const endpoints: Statistic = (request) => tabulate(request, { title: 'Endpoints', rows: endpointRows });
