import type { OptionSchema } from '../sources/kit/options/schema.ts';

/** What the user typed, in quotes, and a command that is to be typed, keep their flags. A placeholder goes with its flag. */
const FLAG =
  /"[^"]*"|\bdevcap (?:capture|filter|install|list)\b[^;\n]*|(?<![\w/-])--([a-z][a-z\d-]*)(?: [[A-Z][A-Z@[\]]+\b)?/g;
/** The dialog has a box for what the command line takes after its dashes. */
const AFTER_DASHES = /-- [A-Z]+\b|\b(?:a|the|its) (?:command|words) after --(?![\w-])/g;

/** A message that was worded for the command line, with the dialog's labels in place of the flags. */
export function withLabels(message: string, schema: OptionSchema): string {
  return (schema.command ? message.replace(AFTER_DASHES, '--command') : message)
    .replace(/--command(?: [A-Z]+)?(?:,| or) --command/, '--command')
    .replace(FLAG, (whole, name = '') => (Object.hasOwn(schema, name) ? `"${schema[name].label}"` : whole));
}
