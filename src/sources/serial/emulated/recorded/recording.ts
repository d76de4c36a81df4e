import { USUAL_LINE, type Warner } from '../../line/port.ts';
import { type Move, type Part, SIGNALS } from '../device.ts';
import type { SerialEmuOptions } from '../options.ts';
import { readEvents } from './events.ts';
import { Exchanges } from './exchanges.ts';
import { Player } from './player.ts';
import { Turns } from './turns.ts';

export async function readRecording(path: string, options: SerialEmuOptions, reporter: Warner): Promise<Part> {
  const events = await readEvents(path, options.line || undefined, options.device, reporter);
  const exchanges = new Exchanges(events);
  const turns = new Turns(exchanges);
  return {
    title: 'the recording',
    path: events.name,
    line: events.line ?? USUAL_LINE,
    inputs: events.inputs,
    decodeAs: events.decodeAs,
    play: (stage) => new Player(stage, events, exchanges, turns),
    *moves(): Generator<Move> {
      const { signal, time } = exchanges.table.columns;
      for (let exchange = 0; exchange < exchanges.count; exchange++) {
        const act = exchanges.isRequest(exchange) ? exchanges.requestOf(exchange) : SIGNALS[signal[exchange]];
        yield { pauseMs: exchange === 0 ? 0 : time[exchange] - time[exchange - 1], act };
      }
      yield { pauseMs: events.time - time[exchanges.count - 1] + 1 };
    },
  };
}
