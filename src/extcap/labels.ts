import type { OptionSchema } from '../sources/kit/options/schema.ts';

/** What the user typed, in quotes, and a command that is to be typed, keep their flags. */
const FLAG = /"[^"]*"|\bdevcap (?:capture|filter|install|list)\b[^;\n]*|(?<![\w/-])--([a-z][a-z\d-]*)/g;

/** A message that was worded for the command line, with the dialog's labels in place of the flags. */
export function withLabels(message: string, schema: OptionSchema): string {
  return message
    .replace(/(?:-- COMMAND|(?:the words|a command|the command) after --)(?![\w-])/g, (words) =>
      schema.command ? '--command' : words,
    )
    .replace(FLAG, (whole, name = '') => (Object.hasOwn(schema, name) ? `"${schema[name].label}"` : whole));
}
