import type { Options } from 'yargs';
import { describeValues } from '../sources/kit/options/help.ts';
import type { GivenOptions, OptionSchema } from '../sources/kit/options/schema.ts';
import { repeatedValue } from './command.ts';

const GROUP = 'Source:';

/** yargs only collects the text. `readOptions` checks it, as it does for Wireshark. */
export function sourceFlags(schema: OptionSchema): Record<string, Options> {
  const flags = Object.entries(schema).map(([name, option]): [string, Options] => {
    const isSwitch = option.type === 'boolean' || option.type === 'boolflag';
    const operand = isSwitch ? '' : `${option.placeholder ?? ('range' in option ? 'N' : 'VALUE')}: `;
    const values = describeValues({ ...option, placeholder: undefined });
    const describe = `${operand}${option.help}${values && ` [${values}]`}`;
    return [name, isSwitch ? { type: 'boolean', describe, group: GROUP } : repeatedValue(describe, GROUP)];
  });
  return Object.fromEntries(flags);
}

export function givenOptions(schema: OptionSchema, args: Readonly<Record<string, unknown>>): GivenOptions {
  const names = Object.keys(schema).filter((name) => args[name] !== undefined);
  return new Map(names.map((name) => [name, [args[name]].flat().map(String)]));
}
