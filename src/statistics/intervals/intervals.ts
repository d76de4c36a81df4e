// `-z io,stat`.
import type { TimeStyle } from '../../print/time-style.ts';
import { durationIn } from '../../support/duration.ts';
import { type Request, rightIn, type Statistic, writeLines } from '../statistic.ts';
import { isAbsolute, TraceClock } from '../trace-clock.ts';
import { Column } from './column.ts';
import { drawTable, type Rows } from './table.ts';

/** One frame with a wrong clock could otherwise ask for billions. */
const MAX_ROWS = 5_000_000;
const MICROSECONDS = 1e6;

function decimalsOf(microseconds: number): number {
  return (microseconds / MICROSECONDS).toFixed(6).replace(/^\d+\.|0+$/g, '').length;
}

const secondsText = (microseconds: number, decimals: number): string =>
  (Math.round(microseconds / 10 ** (6 - decimals)) / 10 ** decimals).toFixed(decimals);

/** Times are in microseconds. An interval of 0, or one longer than the trace, is the whole trace. */
function layOut(asked: number, duration: number, clock: TraceClock, time: TimeStyle): Rows {
  const isWhole = asked === 0 || asked > duration;
  const interval = isWhole ? duration : asked;
  const decimals = isWhole ? (duration < 10 * MICROSECONDS ? 3 : 1) : decimalsOf(asked);
  const count = isWhole ? 1 : Math.floor(duration / interval) + 1;
  const durationText = secondsText(duration, decimals || 6);
  const digits = durationText.indexOf('.') + (decimals && decimals + 1);
  const bound = (index: number): string => rightIn(digits, secondsText(index * interval, decimals));
  const facts = {
    duration: durationText,
    interval: bound(1),
    count,
    leastBoxWidth: isWhole ? 32 + durationText.indexOf('.') : 0,
  };
  if (isAbsolute(time)) {
    const label = (index: number): string => clock.absolute(1000 * index * interval, time);
    const hasDate = time.form.length > 1;
    return { ...facts, label, title: hasDate ? 'Date and time' : 'Time', width: label(0).length + (hasDate ? 2 : 0) };
  }
  const label = (index: number): string => {
    const upper = decimals === 0 && index === count - 1 ? 'Dur' : bound(index + 1).trimStart();
    return `${bound(index).padStart(decimals === 0 ? 2 : 0)} <> ${upper}`;
  };
  return { ...facts, label, title: 'Interval', width: Math.max(8, 2 * digits + 4) };
}

function parseInterval(request: Request): number {
  const [text = ''] = request.words;
  const microseconds = durationIn('us', text, 's');
  if (microseconds === 0 || (microseconds >= 0.5 && Number.isFinite(microseconds))) return Math.round(microseconds);
  return request.refuse('give the seconds of an interval, from 0.000001, or 0 for the whole trace, as in io,stat,1');
}

/** Commas part the columns, except within a filter's quotes, sets and calls. */
function columnTexts(list: string): string[] {
  const texts = [''];
  let depth = 0;
  for (const [token] of list.matchAll(/"(?:[^"\\]|\\.)*"|./gs)) {
    depth += Number('({['.includes(token)) - Number(')}]'.includes(token));
    if (token === ',' && depth === 0) texts.push('');
    else texts[texts.length - 1] += token;
  }
  return texts;
}

export const intervals: Statistic = (request) => {
  const interval = parseInterval(request);
  const columns = columnTexts(request.words.slice(1).join()).map((text) => new Column(text, request));
  const fields = columns.flatMap((column) => column.fields);
  return {
    needs: { fields },
    namedFields: fields,
    start({ packet }, out) {
      const clock = new TraceClock();
      const counters = columns.map((column) => column.bind(packet));
      let duration = 0;
      return {
        frame() {
          clock.advance(packet.frame);
          const time = Math.max(0, Math.round(clock.now / 1000));
          duration = Math.max(duration, time);
          for (const count of counters) count(interval === 0 ? 0 : Math.floor(time / interval));
        },
        end() {
          const rows = layOut(interval, duration, clock, request.time);
          if (rows.count > MAX_ROWS) {
            request.refuse(
              `the trace spans ${rows.duration} seconds, which is over ${MAX_ROWS} intervals; choose a longer one`,
            );
          }
          writeLines(out, drawTable(rows, columns));
        },
      };
    },
  };
};
