// The box in which tshark draws `-z io,stat`.
import { printable } from '../../support/printable.ts';
import { rightIn } from '../statistic.ts';
import type { Column } from './column.ts';

/** A box grows to this width for its filters, and beyond it they are wrapped. */
const WIDEST_FOR_FILTERS = 102;

export interface Rows {
  readonly duration: string;
  readonly interval: string;
  readonly leastBoxWidth: number;
  /** The heading of the first column, and the width of its cells. */
  readonly title: string;
  readonly width: number;
  readonly count: number;
  label(index: number): string;
}

const centred = (text: string, width: number): string =>
  text.padStart(Math.ceil((width + text.length) / 2)).padEnd(width);

function wrapped(text: string, width: number): string[] {
  return text.match(new RegExp(`\\S.{0,${width - 1}}(?!\\S)|\\S{1,${width}}`, 'g')) ?? [];
}

export function* drawTable(rows: Rows, columns: readonly Column[]): Iterable<string> {
  const cells = columns.flatMap((column) =>
    column.titles.map((title) => ({ column, title, width: column.width(title) })),
  );
  const line = (first: string, rest: readonly string[]): string =>
    `|${first.padEnd(rows.width + 2)}|${rest.join('|')}|`;
  const titles = line(
    ` ${rows.title}`,
    cells.map(({ title, width }) => ` ${centred(title, width)} `),
  );
  const numbers = columns.map((column, index) => {
    const own = cells.filter((cell) => cell.column === column);
    return String(index + 1).padEnd(own.reduce((sum, { width }) => sum + width + 3, -1));
  });
  const facts = [`| Duration: ${rows.duration} secs`, `| Interval: ${rows.interval} secs`];
  const labels = columns.map(({ label }) => printable(label));
  const forLabels = Math.min(WIDEST_FOR_FILTERS, Math.max(...labels.map(({ length }) => length + 11)));
  const needed = Math.max(titles.length, forLabels, rows.leastBoxWidth, ...facts.map(({ length }) => length + 1));
  // The table's last bar and the box's never touch.
  const width = needed === titles.length + 1 ? needed + 1 : needed;
  const boxed = (text: string): string => (text.length === width ? text : `${text.padEnd(width - 1)}|`);
  const dashes = (length: number): string => `|${'-'.repeat(length - 2)}|`;
  const legend = labels.flatMap((label, index) =>
    wrapped(label, width - 11).map((part, number) =>
      number > 0 ? `|         ${part}` : `| ${index === 0 ? 'Col' : '   '}${rightIn(3, index + 1)}: ${part}`,
    ),
  );
  yield* ['', '='.repeat(width)];
  yield* [
    '| IO Statistics',
    '|',
    ...facts,
    '|',
    ...legend,
    dashes(width),
    line('', numbers),
    titles,
    dashes(titles.length),
  ].map(boxed);
  for (let index = 0; index < rows.count; index++) {
    const values = cells.map(({ column, title, width }) => ` ${rightIn(width, column.cell(index, title))} `);
    yield boxed(line(` ${rows.label(index)}`, values));
  }
  yield '='.repeat(width);
}
