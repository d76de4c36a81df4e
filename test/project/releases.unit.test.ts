// Each release has a folder of traces that its own code wrote. Beside each trace, a .jsonl file holds the fields that
// the same release read from it, a line for each frame. Neither ever changes. The folder `unreleased`
// has the types that no release writes yet. Its files may change, until the next release takes them into its folder.
import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { openTrace } from '../../src/library/index.ts';
import { PROTOCOLS } from '../../src/protocols/registry.ts';
import { ROOT } from '../support/run.ts';

const FIXTURES = `${ROOT}test/fixtures`;

const range = (first: number, last: number) => Array.from({ length: last - first + 1 }, (_, index) => first + index);

const FIRST_TYPES = { sermouse: range(1, 5), serial: range(1, 6), tty: range(1, 8), vcs: range(0, 2) };
/** The frame types that each release writes, oldest release first. */
const RELEASES = {
  c33aa87: FIRST_TYPES,
  '0bce65d': { ...FIRST_TYPES, serial: range(1, 12), dev: range(1, 2), fuse: range(0, 2) },
  unreleased: { dev: range(1, 3), fuse: [0, 1, ...range(3, 6)] },
};

const tracesOf = (release: string) => readdirSync(`${FIXTURES}/${release}`).filter((name) => name.endsWith('.pcapng'));

async function typesIn(releases: string[], protocol: string) {
  const paths = releases.flatMap((release) => tracesOf(release).map((name) => `${FIXTURES}/${release}/${name}`));
  // A marker draws a warning, since only Wireshark decodes its text.
  return new Set(await openTrace(paths, { onWarning() {} }).values(`${protocol}.type`));
}

describe.each(readdirSync(FIXTURES))('release %s', (release) => {
  it.each(tracesOf(release))('has %s read whole, with the values that it gave', async (name) => {
    const path = `${FIXTURES}/${release}/${name}`;
    const lines = readFileSync(path.replace(/pcapng$/, 'jsonl'), 'utf8').trimEnd();
    const expected = lines.split('\n').map((line) => JSON.parse(line));
    const fields = [...new Set(expected.flatMap(Object.keys))];
    const rows = await openTrace(path, { twoPass: true, onWarning: expect.fail }).rows(fields);
    const cells = (row: string[]) => row.map((cell, index) => [fields[index], cell]).filter(([, cell]) => cell !== '');
    expect(rows.map((row) => Object.fromEntries(cells(row)))).toEqual(expected);
  });

  it('has a frame of each of its types', async () => {
    expect(Object.keys(RELEASES)).toContain(release);
    for (const [protocol, types] of Object.entries(RELEASES[release])) {
      expect(await typesIn([release], protocol), protocol).toEqual(new Set(types));
    }
  });
});

it.each(PROTOCOLS.filter(({ lua }) => lua))('has a fixture for each type of $name frame', async ({ name, fields }) => {
  const { names } = fields.find((field) => field.name === `${name}.type`);
  expect(await typesIn(Object.keys(RELEASES), name)).toEqual(new Set(Object.keys(names.exact).map(Number)));
});
