import { expect, it } from 'vitest';
import { operandOf } from '../../../src/cli/command.ts';
import { loadProgram } from '../../../src/cli/commands.ts';
import type { Option } from '../../../src/sources/kit/options/schema.ts';
import { readOptions } from '../../../src/sources/kit/options/values.ts';
import { SOURCES } from '../../../src/sources/registry.ts';
import { EVERY_TYPE } from '../../support/every-option.ts';

/** What becomes of two values: how many are kept, or that they are refused. */
function outcome(read: () => unknown) {
  try {
    return [read()].flat().length;
  } catch (error) {
    return /takes one value/.test(`${error}`) ? 'refused' : `${error}`;
  }
}

it('takes both values of an option that is given twice, or refuses them', () => {
  const options = [EVERY_TYPE, ...SOURCES.map((source) => source.options)].flatMap((each) =>
    Object.entries<Option>(each),
  );
  const outcomes = options.map(([name, option]) => {
    const values = name === 'lines' ? ['rts', 'dtr'] : ['1', '2'];
    return outcome(() => readOptions({ [name]: option }, new Map([[name, values]]))[name]);
  });
  expect(new Set(outcomes)).toEqual(new Set([2, 'refused']));
});

it("does the same for each command's own flags", async () => {
  const commands = (await loadProgram()).subcommands.flatMap((command) => [command, ...(command.subcommands ?? [])]);
  const flags = commands.flatMap((command) =>
    Object.entries(command.flags()).filter(([name, { type }]) => type !== 'boolean' && name !== operandOf(command)),
  );
  expect(new Set(flags.map(([, { coerce }]) => outcome(() => coerce?.(['1', '2']))))).toEqual(new Set([2, 'refused']));
});
