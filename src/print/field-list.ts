// `devcap fields`.
import { allFields } from '../dissection/catalogue.ts';
import type { Field } from '../protocols/kit/field.ts';
import { unknownField } from './field-names.ts';

/** A few very long names must not push every other row past the edge of the screen. */
const MAX_NAME_WIDTH = 36;

export function fieldsStartingWith(prefix: string): Field[] {
  const fields = allFields().filter(({ name }) => name.toLowerCase().startsWith(prefix.toLowerCase()));
  if (fields.length === 0) throw unknownField(prefix);
  return fields.sort((a, b) => (a.name < b.name ? -1 : 1));
}

function namedValues({ names }: Field): [value: string, name: string][] {
  const ranges = (names?.ranges ?? []).map(([low, high, name]): [string, string] => [`${low}..${high}`, name]);
  return [...Object.entries(names?.exact ?? {}), ...ranges];
}

export function fieldTable(fields: readonly Field[], withValues: boolean): string {
  const nameWidth = Math.min(MAX_NAME_WIDTH, Math.max(...fields.map(({ name }) => name.length)));
  const typeWidth = Math.max(...fields.map(({ type }) => type.length));
  const lines = fields.flatMap((field) => [
    `${field.name.padEnd(nameWidth)}  ${field.type.padEnd(typeWidth)}  ${field.title}\n`,
    ...(withValues ? namedValues(field) : []).map(([value, name]) => `    ${value} = "${name}"\n`),
  ]);
  return lines.join('');
}

export function fieldJson(fields: readonly Field[]): string {
  const entries = fields.map((field) => {
    const { name, type, title, names } = field;
    return { name, type, title, values: names && Object.fromEntries(namedValues(field)) };
  });
  return `${JSON.stringify(entries, null, 2)}\n`;
}
