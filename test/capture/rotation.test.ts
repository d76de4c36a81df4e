import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { DEVCAP, devcap, devcapFields, start, until } from '../support/run.ts';
import { scratchFolder, scratchPath } from '../support/scratch.ts';

const EMULATE = ['capture', 'veth-emu', '--speed', '0', '--seed', '1', '--start-time', '1700000000'];
const FIELDS = ['frame.time_epoch', 'frame.len'];

async function rotate(name: string, ...args: string[]) {
  const folder = scratchFolder();
  expect((await devcap(...EMULATE, ...args, '-w', join(folder, name))).code).toBe(0);
  const names = readdirSync(folder).sort();
  const paths = names.map((each) => join(folder, each));
  return { names, paths, frames: await Promise.all(paths.map((path) => devcapFields(path, FIELDS))) };
}

describe('rotation', () => {
  it.each(['t.pcapng', 't.pcap'])('by size splits %s into whole files and loses nothing', async (name) => {
    const whole = scratchPath(name);
    await devcap(...EMULATE, '-c', '400', '-w', whole);
    const { names, paths, frames } = await rotate(name, '-c', '400', '-b', 'filesize:30');
    expect(names.length).toBeGreaterThan(1);
    expect(names[1]).toMatch(new RegExp(`^t_00002_\\d{14}${name.slice(1)}$`));
    for (const path of paths.slice(0, -1)) expect(Math.floor(statSync(path).size / 2000)).toBe(15);
    expect(frames.flat()).toEqual(await devcapFields(whole, FIELDS));
  });

  it('keeps only the latest files', async () => {
    const { names, frames } = await rotate('t.pcapng', '-c', '45', '-b', 'packets:10', '-b', 'files:2');
    expect(names.map((name) => name.slice(0, 7))).toEqual(['t_00004', 't_00005']);
    expect(frames.map((each) => each.length)).toEqual([10, 5]);
  });

  it("by duration follows an emulator's own time", async () => {
    const { frames } = await rotate('t.pcapng', '--duration', '29', '-b', 'duration:10');
    expect(frames).toHaveLength(3);
    for (const file of frames) expect(file.at(-1)[0] - file[0][0]).toBeLessThan(10);
  });

  it('by duration goes on while a live source is idle', async () => {
    const folder = scratchFolder();
    const args = [
      'capture',
      'mouse',
      '--device',
      '-',
      '--protocol',
      'sun',
      '-b',
      'duration:0.2',
      '-w',
      join(folder, 't.pcapng'),
    ];
    const { child, done } = start(DEVCAP, args, { stdio: 'pipe' });
    await until(() => readdirSync(folder).length >= 3);
    child.kill('SIGINT');
    expect((await done).code).toBe(0);
    expect(await devcapFields(join(folder, readdirSync(folder).sort()[1]), FIELDS)).toEqual([]);
  });
});
