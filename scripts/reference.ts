// The two pages of docs/ that are made from declarations.

import { interfaceName } from '../src/extcap/interfaces.ts';
import type { Field } from '../src/protocols/kit/field.ts';
import { PROTOCOLS } from '../src/protocols/registry.ts';
import { describeValues } from '../src/sources/kit/options/values.ts';
import { SOURCES } from '../src/sources/registry.ts';
import { SYSTEM_NAMES } from '../src/support/system.ts';

const NOTICE = 'Generated from the declarations by `npm run docs`.';
/** Longer lists of value strings are Wireshark's own, and would bury the table. */
const MAX_LISTED_NAMES = 10;

function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replace(/[|<*]/g, '\\$&')).join(' | ')} |`;
  return [line(header), `|${'---|'.repeat(header.length)}`, ...rows.map(line)].join('\n');
}

function optionsPage(): string {
  const sections = SOURCES.map((source) => {
    const rows = Object.entries(source.options).map(([name, option]) => [
      `\`--${name}\``,
      describeValues(option),
      option.help,
    ]);
    const needs = source.runsOn ? ` It needs ${SYSTEM_NAMES[source.runsOn]}.` : '';
    const intro = `${source.title}.${needs} In Wireshark: \`${interfaceName(source)}\`.`;
    return `## ${source.name}\n\n${intro}\n\n${table(['Option', 'Values', 'Meaning'], rows)}`;
  });
  return `# Source options\n\n${NOTICE} [Capturing](../guides/capturing.md) has the flags that all sources share.\n\n${sections.join('\n\n')}\n`;
}

function meaning({ title, names, type }: Field): string {
  const listed = Object.entries(names?.exact ?? {}).map(([value, name]) => `${value} ${name}`);
  const isShort = type !== 'boolean' && listed.length > 0 && listed.length <= MAX_LISTED_NAMES;
  return isShort ? `${title}: ${listed.join(', ')}` : title;
}

function fieldsPage(): string {
  const listed = new Set<Field>();
  const sections = PROTOCOLS.filter((each) => each === PROTOCOLS.find(({ name }) => name === each.name)).map(
    ({ name, title, fields }) => {
      const own = fields.filter((field) => !listed.has(field) && listed.add(field));
      const rows = own.map((field) => [`\`${field.name}\``, field.type, meaning(field)]);
      const shared = own.length < fields.length ? ' It shares fields with a protocol above.' : '';
      return `## ${name}\n\n${title}.${shared}${rows.length > 0 ? `\n\n${table(['Field', 'Type', 'Meaning'], rows)}` : ''}`;
    },
  );
  return `# Fields\n\n${NOTICE} \`devcap fields PREFIX\` prints the same.\n\n${sections.join('\n\n')}\n`;
}

/** Their text, by file name. */
export function referencePages(): Record<string, string> {
  return { 'options.md': optionsPage(), 'fields.md': fieldsPage() };
}
