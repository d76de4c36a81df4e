import type { Macros } from '../filter/filter.ts';
import { needsOf, type Printer } from '../print/printer.ts';
import { DEFAULT_TIME_STYLE } from '../print/time-style.ts';
import { alternatives } from '../support/printable.ts';
import { deviceCalls, fuseRequests } from './calls.ts';
import { conversations, endpoints } from './conversations.ts';
import { expert } from './expert.ts';
import { follow } from './follow/follow.ts';
import { hierarchy } from './hierarchy.ts';
import { intervals } from './intervals/intervals.ts';
import { Request, type Statistic } from './statistic.ts';

const STATISTICS: Readonly<Record<string, Statistic>> = {
  conv: conversations,
  endpoints,
  'io,phs': hierarchy,
  'io,stat': intervals,
  follow,
  expert,
  dev: deviceCalls,
  fuse: fuseRequests,
};

/** One printer for all the values of `-z`. As in tshark, the last one's report comes first. */
export function createStatistics(texts: readonly string[], macros?: Macros, time = DEFAULT_TIME_STYLE): Printer {
  const names = Object.keys(STATISTICS);
  const printers = [...texts].reverse().map((text) => {
    const name = names.find((each) => `${text},`.startsWith(`${each},`));
    const request = new Request(text, text.slice(name?.length).split(',').slice(1), macros, time);
    return STATISTICS[name ?? request.lack(`devcap has ${alternatives(names.map((each) => `"${each}"`))}`)](request);
  });
  return {
    needs: needsOf(printers),
    namedFields: printers.flatMap(({ namedFields = [] }) => namedFields),
    questions: printers.flatMap(({ questions, needs }) => questions ?? { shown: needs.fields }),
    start(dissector, out) {
      const printings = printers.map((printer) => printer.start(dissector, out));
      return {
        frame() {
          for (const { frame } of printings) frame();
        },
        end() {
          for (const { end } of printings) end?.();
        },
      };
    },
  };
}
