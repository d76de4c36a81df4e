import { describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.ts';
import { DEVCAP, devcapFields, output, ROOT } from '../support/run.ts';
import { scratchPath } from '../support/scratch.ts';
import { tshark } from '../support/tshark.ts';

async function emulated(...args: string[]) {
  const trace = scratchPath();
  await output(DEVCAP, ['capture', ...args, '--seed', '1', '--speed', '0', '-c', '60', '-w', trace]);
  return trace;
}

describe.skipIf(lacks('tshark'))('device frames in Wireshark', () => {
  it.each([
    ['tty', () => emulated('tty-emu')],
    ['sermouse', () => emulated('mouse-emu')],
    ['dev', () => emulated('dev-emu', '--scenario', 'tape')],
    ['fuse', () => emulated('dev-emu', '--scenario', 'fuse')],
    ['serial', () => `${ROOT}docs/examples/modem.pcapng`],
  ])('%s has a tab with only its data', async (protocol, make) => {
    const [trace, field] = [await make(), `${protocol}.data`];
    const dump = await tshark('-r', trace, '-Y', field, '-x');
    const tabs = [...dump.matchAll(/^Payload \(\d+ bytes?\):\n((?:[\da-f]{4,} .*\n)+)/gm)].map(([, lines]) =>
      lines.replace(/^\S+ {2}(.{48}).*\n/gm, '$1').replaceAll(' ', ''),
    );
    expect(tabs.length).toBeGreaterThan(0);
    expect(tabs).toEqual((await devcapFields(trace, [field], field)).flat());
  });

  it("are announced in the file's comment, unlike network frames", async () => {
    const comments = [await emulated('mouse-emu'), await emulated('veth-emu')].map((trace) =>
      output('capinfos', ['-k', trace]),
    );
    expect((await Promise.all(comments)).map((text) => /devcap's plugin/.test(text))).toEqual([true, false]);
  });
});
