// Turns tshark's output into what only devcap prints.

import { withTodaysName } from '../dissection/field-names.ts';
import type { FilterRequest } from '../offline/filter-request.ts';
import { findColumn } from '../print/columns.ts';
import { csvCellNames, csvHead, csvRow } from '../print/csv-printer.ts';
import { CSV_STYLE, parseFieldStyle } from '../print/field-style.ts';
import { printable } from '../support/printable.ts';

/** Each part gives what to print, newlines included. */
export interface Relay {
  readonly head?: string;
  line(line: string): string;
  end?(): string;
}

/** tshark prints a number for each frame, and then any statistics. */
function counting(): Relay {
  let count = 0;
  let isOver = false;
  return {
    line(line) {
      isOver ||= !/^\d+$/.test(line);
      if (!isOver) count++;
      return isOver ? `${line}\n` : '';
    },
    end: () => `${count}\n`,
  };
}

const keyOf = (name: string): string => findColumn(name)?.name ?? withTodaysName(name);

/** Reads tshark's JSON a frame at a time. Each starts and ends on a line of its own, and statistics follow the last. */
function tabulating({ flags: { e: fields = [], E: settings = [] } }: FilterRequest, toTerminal: boolean): Relay {
  const style = parseFieldStyle(settings, CSV_STYLE);
  const keys = csvCellNames(fields).map(keyOf);
  let frame = '';
  let isOver = false;
  return {
    head: csvHead(fields, style),
    line(line) {
      if (isOver) return `${line}\n`;
      isOver = line.startsWith(']');
      if (line.startsWith('    ')) frame += line;
      if (!line.startsWith('  }')) return '';
      const { layers } = (JSON.parse(`{${frame}}`) as { _source: { layers: Record<string, string[]> } })._source;
      const values = new Map(Object.entries(layers).map(([name, found]) => [keyOf(name), found]));
      frame = '';
      return csvRow(
        keys.map((key) => values.get(key) ?? []),
        style,
        toTerminal,
      );
    },
  };
}

/** Nothing where tshark's output can go out as it is. */
export function relayFor(request: FilterRequest, toTerminal: boolean): Relay | undefined {
  const own = request.printsCount
    ? counting()
    : request.flags.T === 'csv'
      ? tabulating(request, toTerminal)
      : undefined;
  if (!toTerminal || request.tsharkWords.includes('--color')) return own;
  // tshark passes a packet's controls on, and they must not drive the terminal.
  const line = (text: string): string => (own ? own.line(text) : `${text.replace(/\r$/, '')}\n`);
  return { ...own, line: (text) => line(text).replace(/[^\t\n]+/g, printable) };
}
