// Filters by name, from files in the format of Wireshark's `dfilters`: "Name" filter
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '../support/errors.ts';
import { packagePath } from '../support/package.ts';
import { printable } from '../support/printable.ts';
import { closest } from '../support/suggest.ts';
import { contentLines, readTextFile } from '../support/text-file.ts';
import { personalConfigFolder } from '../support/wireshark-config.ts';

const ENTRY = /^"((?:[^"\\]|\\.)*)"\s*(\S.*)$/;

/** "TCP trouble" is typed as `tcp-trouble`. */
function keyOf(label: string): string {
  return (label.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? []).join('-');
}

/** Like Wireshark, it passes over a line that is not an entry. */
export function parseNamedFilters(text: string): [name: string, filter: string][] {
  return contentLines(text).flatMap((line) => {
    const entry = ENTRY.exec(line.text);
    return entry ? [[keyOf(entry[1]), entry[2]]] : [];
  });
}

/** devcap's filters, then those that the user has saved in Wireshark, which win. */
export function loadNamedFilters(): Map<string, string> {
  const personal = join(personalConfigFolder(), 'dfilters');
  return new Map([
    ...parseNamedFilters(readFileSync(packagePath('filters', 'dfilters'), 'utf8')),
    ...(existsSync(personal) ? parseNamedFilters(readTextFile(personal, 'filter list')) : []),
  ]);
}

export function namedFilter(name: string): string {
  const filters = loadNamedFilters();
  const filter = filters.get(keyOf(name));
  if (filter !== undefined) return filter;
  const likely = closest(keyOf(name), filters.keys());
  const remedy = likely ? `did you mean ${likely}?` : '"devcap filter --list-named" lists them';
  throw new UsageError(`no filter is named "${printable(name)}"; ${remedy}`);
}
