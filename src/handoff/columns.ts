// tshark has only the columns that the user has kept in Wireshark, and 4.0 prints nothing for any other.
import { COLUMNS, type Column, findColumn } from '../print/columns.ts';
import { UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import type { Tshark } from './tshark.ts';

const PREFIX = '_ws.col.';
const FORMATS: Readonly<Record<Column['key'], string>> = {
  number: '%m',
  time: '%t',
  source: '%s',
  destination: '%d',
  protocol: '%p',
  length: '%L',
  info: '%i',
};

/** The titles and formats in the first list of columns that `text` holds. */
function parseColumns(text: string): string[][] {
  const list = /^#?(?:gui\.)?column\.format:(.*(?:\n#?\t.*)*)/m.exec(text)?.[1].replace(/\n#?\t/g, '') ?? '';
  const items = [...list.matchAll(/"((?:[^"\\]|\\.)*)"|[^,\s][^,]*/g)].map(([bare, quoted]) => quoted ?? bare.trim());
  return items.flatMap((title, index) => (index % 2 ? [] : [[title, items[index + 1]]]));
}

/** `args`, and the columns of the summary line if they name one. The user's own stay where the run names them too. */
export function withColumns(tshark: Tshark, args: readonly string[]): readonly string[] {
  const names = args.flatMap((arg, index) =>
    args[index - 1] === '-e' ? (arg.startsWith(PREFIX) ? arg : []) : (arg.match(/_ws\.col\.[\w.]+/g) ?? []),
  );
  const others = names.filter((name) => !findColumn(name));
  const given = args.findLast((arg) => /^(gui\.)?column\.format:/.test(arg));
  const profile = args.includes('-C') ? args.slice(args.indexOf('-C')).slice(0, 2) : [];
  const own = parseColumns(given ?? (others.length > 0 ? tshark.report('currentprefs', profile) : ''));
  const absent = others.find(
    (name) => !own.some(([title]) => name === PREFIX + title) && tshark.objections([...args, '-Y', name]),
  );
  if (absent) {
    const titles = COLUMNS.map(({ title }) => title).join(', ');
    throw new UsageError(
      `there is no column "${printable(absent)}"; name one of ${titles}, or one of yours in Wireshark`,
    );
  }
  if (names.length === others.length) return args;
  const usual = COLUMNS.map(({ key, title }) => [title, FORMATS[key]]);
  // Since 4.2 a column is known by its format, and one that is there twice gives its value twice.
  const kept = own.filter(
    ([title, format]) => others.includes(PREFIX + title) || !usual.some((each) => each[1] === format),
  );
  const columns = [...usual.filter(([title]) => !kept.some((each) => each[0] === title)), ...kept];
  return [...args, '-o', `gui.column.format:"${columns.flat().join('","')}"`];
}
