// Runs the manual's transcripts, so that what a page shows is what devcap prints.
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { packagePath } from '../../src/support/package.ts';
import { DEVCAP, run } from '../support/run.ts';
import { scratchFolder } from '../support/scratch.ts';

/** A transcript that needs a device, or shows real times, is fenced as `console live`, and is not run here. */
const PAGES = readdirSync(packagePath('docs'), { recursive: true })
  .filter((name) => name.endsWith('.md') && readFileSync(packagePath('docs', name), 'utf8').includes('```console\n'))
  .map((name) => name.slice(0, -'.md'.length));

const STEP = /^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)/gm;

function stepsOf(page: string) {
  const blocks = readFileSync(packagePath('docs', `${page}.md`), 'utf8').matchAll(/^```console\n(.*?)^```/gms);
  return [...blocks].flatMap(([, block]) => [...block.matchAll(STEP)]);
}

const linesOf = (text: string) => text.split('\n').map((line) => line.trimEnd());

it.each(PAGES)('docs/%s.md shows what is printed', async (page) => {
  const folder = scratchFolder();
  symlinkSync(packagePath('test'), join(folder, 'test'));
  const env = { HOME: folder, PATH: `${dirname(DEVCAP)}:${process.env.PATH}` };
  const steps = stepsOf(page);
  expect(steps).not.toEqual([]);
  for (const [, command, shown] of steps) {
    // A page gives a file's contents with cat.
    if (command.startsWith('cat ')) writeFileSync(join(folder, command.slice('cat '.length)), shown);
    const { stdout } = await run('bash', ['-c', `exec 2>&1; cd "$HOME"; ${command}`], { env });
    const expected = linesOf(shown);
    const abridged = linesOf(stdout).map((line, index) =>
      expected[index]?.endsWith('…') ? `${line.slice(0, expected[index].length - 1)}…` : line,
    );
    expect(abridged, command).toEqual(expected);
  }
});
