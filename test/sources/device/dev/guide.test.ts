import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { lacks } from '../../../support/needs.ts';
import { DEVCAP, ROOT, run } from '../../../support/run.ts';
import { scratchFolder } from '../../../support/scratch.ts';

/** Without what differs from run to run: the loop device's number, and a frame's number, time and length. */
const steady = (text: string) => text.replace(/^ *\d+ +[\d.]+ +|(?<=loop|Device |devcap: )\d+/gm, '');

it.skipIf(lacks('root', 'losetup', '/dev/loop-control'))('prints what its guide shows', async () => {
  const cwd = scratchFolder();
  const env = { ...process.env, LC_ALL: 'C', PATH: `${dirname(DEVCAP)}:${process.env.PATH}` };
  const blocks = readFileSync(`${ROOT}docs/guides/dev.md`, 'utf8').matchAll(/^```console live\n(.*?)^```/gms);
  const steps = [...blocks].flatMap(([, block]) => [...block.matchAll(/^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)/gm)]);
  expect(steps).toHaveLength(4);
  for (const [, command, shown] of steps) {
    if (command.startsWith('cat ')) writeFileSync(join(cwd, command.slice('cat '.length)), shown);
    expect(steady((await run('sh', ['-c', `exec 2>&1; ${command}`], { cwd, env })).stdout)).toBe(steady(shown));
  }
});
