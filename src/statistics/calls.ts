// `-z dev` and `-z fuse`: calls, errors, bytes, times and missing answers for each operation.
import { devTurn } from '../protocols/devices/dev/view.ts';
import { MAX_OPEN_CALLS, type TurnOf } from '../protocols/devices/exchange.ts';
import { fuseTurn } from '../protocols/devices/fuse/view.ts';
import { nameOf } from '../protocols/kit/declare.ts';
import type { Layer } from '../protocols/kit/packet.ts';
import { printable } from '../support/printable.ts';
import { RecentMap } from '../support/recent-map.ts';
import { eachLayer, FirstValue, ofFrames, protocolId, type Statistic, writeLines } from './statistic.ts';

const PERCENTILES = [50, 90, 99, 100];
const HEAD = ['Operation', 'Calls', 'Errors', 'Bytes', 'Seconds', 'p50', 'p90', 'p99', 'Max', 'Unanswered'];
const MOVES_DATA = /^(read|write)$/i;

/** The names of a protocol's fields. */
interface Dialect {
  readonly protocol: string;
  readonly title: string;
  readonly operation: string;
  /** Tells the calls of one operation apart. */
  readonly variant?: string;
  readonly error: string;
  /** Counts the requests of a pending frame that names no operation. */
  readonly unseen?: string;
  readonly turnOf: TurnOf;
  /** The names of the two usual types of frame. */
  readonly types: readonly [call: string, result: string];
}

const seconds = (microseconds: number): string => (microseconds / 1e6).toFixed(6);

class Operation {
  calls = 0;
  unanswered = 0;
  errors = 0;
  private results = 0;
  private bytes = 0;
  private nanoseconds = 0;
  private timed = 0;
  /** How often each time occurred. Microseconds to six digits keep this small however long the capture. */
  private readonly times = new Map<number, number>();

  result(failed: boolean, bytes: number, nanoseconds: number): void {
    this.results++;
    if (failed) this.errors++;
    else this.bytes += bytes;
    if (Number.isNaN(nanoseconds)) return;
    const time = nanoseconds < 1e9 ? Math.round(nanoseconds / 1000) : Number((nanoseconds / 1000).toPrecision(6));
    this.times.set(time, (this.times.get(time) ?? 0) + 1);
    this.nanoseconds += nanoseconds;
    this.timed++;
  }

  /** A filter, or the start or end of the capture, may have kept one half of a call. */
  get count(): number {
    return Math.max(this.calls, this.results + this.unanswered);
  }

  cells(): string[] {
    const sorted = [...this.times].sort(([a], [b]) => a - b);
    const percentile = (percent: number): string => {
      let left = Math.ceil((this.timed * percent) / 100);
      for (const [time, count] of sorted) {
        left -= count;
        if (left <= 0) return seconds(time);
      }
      return '-';
    };
    return [
      ...[this.count, this.errors, this.bytes].map(String),
      seconds(this.nanoseconds / 1000),
      ...PERCENTILES.map(percentile),
      String(this.unanswered),
    ];
  }
}

function table(title: string, filter: string, operations: ReadonlyMap<string, Operation>): string[] {
  const busiest = [...operations].sort(([, a], [, b]) => b.count - a.count);
  const rows = [HEAD, ...busiest.map(([name, operation]) => [printable(name), ...operation.cells()])];
  const widths = HEAD.map((_, column) => rows.reduce((widest, row) => Math.max(widest, row[column].length), 0));
  const lines = rows.map((row) =>
    row.map((cell, column) => cell[column === 0 ? 'padEnd' : 'padStart'](widths[column])).join('  '),
  );
  const rule = '='.repeat(lines[0].length);
  return [rule, title, `Filter:${printable(filter) || '<No Filter>'}`, ...lines, rule];
}

function callStatistic(dialect: Dialect): Statistic {
  return ({ words, macros }) => {
    const read = (name: string): FirstValue => new FirstValue(`${dialect.protocol}.${name}`);
    const [type, code, error, size, time] = ['type', dialect.operation, dialect.error, 'size', 'time'].map(read);
    const [variant, unseen] = [dialect.variant, dialect.unseen].map((name) => (name ? read(name) : undefined));
    const fields = [type, code, error, size, time, variant, unseen].flatMap((each) => each?.field ?? []);
    const id = protocolId(dialect.protocol);
    const label = (reader: FirstValue, layer: Layer): string | undefined => {
      const value = reader.in(layer);
      return value === undefined ? undefined : (nameOf(reader.field, value) ?? String(value));
    };
    return ofFrames(words.join(), macros, fields, (packet, out) => {
      const operations = new Map<string, Operation>();
      const open = new RecentMap<string, Operation>(MAX_OPEN_CALLS);
      // An answer that the filter leaves out is an answer all the same.
      const settle = (layer: Layer, turn = dialect.turnOf(layer)): void => {
        const operation = turn?.role === 'answers' && open.take(turn.key);
        if (operation) operation.unanswered--;
      };
      const count = (layer: Layer): void => {
        const [kind, turn] = [label(type, layer), dialect.turnOf(layer)];
        const name = label(code, layer) ?? (kind === 'pending' ? '(unseen)' : undefined);
        if (name === undefined) return;
        const key = [name, variant?.in(layer)].filter(Boolean).join(':');
        const operation = operations.get(key) ?? new Operation();
        operations.set(key, operation);
        if (turn?.role === 'asks') {
          open.set(turn.key, operation);
          operation.unanswered++;
        }
        if (kind === dialect.types[0]) operation.calls++;
        else if (kind === 'refused') operation.errors++;
        else if (kind === 'pending') operation.unanswered += turn && open.take(turn.key) ? 0 : (unseen?.in(layer) ?? 1);
        else if (kind === dialect.types[1]) {
          settle(layer, turn);
          const bytes = MOVES_DATA.test(name) ? Number(size.in(layer) ?? 0) : 0;
          operation.result(error.in(layer) !== undefined, bytes, Number(time.in(layer)));
        }
      };
      return {
        frame: () => eachLayer(packet, id, count),
        passedOver: () => eachLayer(packet, id, settle),
        end: () => writeLines(out, table(dialect.title, words.join(), operations)),
      };
    });
  };
}

export const deviceCalls = callStatistic({
  protocol: 'dev',
  title: 'Device Calls',
  operation: 'op',
  variant: 'ioctl.name',
  error: 'errno',
  turnOf: devTurn,
  types: ['call', 'result'],
});

export const fuseRequests = callStatistic({
  protocol: 'fuse',
  title: 'FUSE Requests',
  operation: 'opcode',
  error: 'error',
  unseen: 'waiting',
  turnOf: fuseTurn,
  types: ['request', 'reply'],
});
