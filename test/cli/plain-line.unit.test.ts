import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { type Command, dashed, nameOf } from '../../src/cli/command.ts';
import { loadProgram } from '../../src/cli/commands.ts';
import { runFullLine } from '../../src/cli/full-line.ts';
import { readPlainLine } from '../../src/cli/plain-line.ts';

const devcap = await loadProgram();
const paths = devcap.subcommands.flatMap(
  (command) => command.subcommands?.map((each) => [command, each]) ?? [[command]],
);
const ODD_WORDS = [
  '',
  '-',
  '--',
  '-x',
  '--help',
  'help',
  'true',
  '1',
  '0x10',
  '-1',
  '"a"',
  "'a'",
  'a=b',
  'a b',
  'filter',
];

async function readByYargs(words: readonly string[], path: readonly Command[]): Promise<unknown> {
  const run = vi.fn<Command['run']>();
  const spied = path.map((command) => ({ ...command, run }));
  for (const [index, command] of spied.slice(0, -1).entries()) command.subcommands = [spied[index + 1]];
  await runFullLine(words, spied);
  return run.mock.lastCall?.[0];
}

test.each(paths.map((path) => [path.map(nameOf).join(' '), path] as const))(
  'a plain line of %s means what it does to yargs',
  async (_, below) => {
    const path = [devcap, ...below];
    const odd = fc.constantFrom(...ODD_WORDS);
    const flags = Object.entries(path[path.length - 1].flags()).map(([name, { nargs }]) =>
      odd.map((value) => (nargs ? [dashed(name), value] : [dashed(name)])),
    );
    const group = fc.oneof({ arbitrary: fc.oneof(odd, ...flags), weight: 3 }, odd);
    await fc.assert(
      fc.asyncProperty(fc.array(group, { maxLength: 6 }), async (groups) => {
        const words = [...below.map(nameOf), ...groups.flat()];
        const plain = readPlainLine(words, path);
        if (plain) expect(plain).toEqual(await readByYargs(words, path));
      }),
      { numRuns: 40 },
    );
  },
);

test('an everyday line is plain', async () => {
  const top = await loadProgram('filter');
  const words = ['filter', '-r', 'a', '--two-pass', '-e', 'x', '-e', 'y', 'tcp'];
  expect(readPlainLine(words, [top, ...top.subcommands])).toEqual({
    $0: 'devcap',
    _: ['filter', 'tcp'],
    r: ['a'],
    e: ['x', 'y'],
    2: true,
    'two-pass': true,
    twoPass: true,
  });
});
