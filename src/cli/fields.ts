import { defineCommand } from './command.ts';

export const fieldsCommand = defineCommand({
  usage: 'fields [prefix]',
  summary: 'List the fields that filters and -e can name',
  flags: () => ({
    prefix: { type: 'string', describe: 'List only the names that start with this' },
    values: { type: 'boolean', describe: "Also list each field's named values" },
    json: { type: 'boolean', describe: 'Print JSON, with the named values' },
  }),
  examples: [
    ['devcap fields tcp.analysis', 'name, type and meaning of each'],
    ['devcap fields sermouse.type --values', 'what the field can be compared with'],
  ],

  async run({ prefix = '', values = false, json = false }) {
    const { fieldJson, fieldTable, fieldsStartingWith } = await import('../print/field-list.ts');
    const { printText } = await import('../output/open-output.ts');
    const fields = fieldsStartingWith(prefix);
    await printText(json ? fieldJson(fields) : fieldTable(fields, values));
    return undefined;
  },
});
