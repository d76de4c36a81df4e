import type { Options } from 'yargs';
import { describeValues } from '../sources/kit/options/help.ts';
import type { OptionSchema } from '../sources/kit/options/schema.ts';
import type { GivenOptions } from '../sources/kit/options/values.ts';
import { repeatedValue } from './command.ts';

const GROUP = 'Source:';

/** yargs only collects the text. `readOptions` checks it, as it does for Wireshark. */
export function sourceFlags(schema: OptionSchema): Record<string, Options> {
  const flags = Object.entries(schema).map(([name, option]): [string, Options] => {
    const values = describeValues(option);
    const describe = values ? `${option.help} [${values}]` : option.help;
    const isSwitch = option.type === 'boolean' || option.type === 'boolflag';
    return [name, isSwitch ? { type: 'boolean', describe, group: GROUP } : repeatedValue(describe, GROUP)];
  });
  return Object.fromEntries(flags);
}

export function givenOptions(schema: OptionSchema, args: Readonly<Record<string, unknown>>): GivenOptions {
  const names = Object.keys(schema).filter((name) => args[name] !== undefined);
  return new Map(names.map((name) => [name, [args[name]].flat().map(String)]));
}
