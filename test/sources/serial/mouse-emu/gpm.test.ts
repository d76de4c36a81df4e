import { describe, expect, it } from 'vitest';
import { mouseEmu } from '../../../../src/sources/serial/mouse-emu/source.ts';
import { lacks } from '../../../support/needs.ts';
import { until } from '../../../support/run.ts';
import { scratchFile, scratchPath } from '../../../support/scratch.ts';
import { captured, fakeDevice, hex, startSource } from '../../../support/serial-line.ts';
import { gestures, reportsIn, SCRIPT, scriptedGestures } from '../mouse/gestures.ts';
import { startGpm } from './gpm.ts';

const GPM_TYPES = {
  microsoft: 'bare',
  microsoft3: 'ms+',
  logitech: 'mman',
  wheel: 'ms3',
  mousesystems: 'msc',
  sun: 'sun',
  mm: 'mm',
};

describe.skipIf(lacks('apt-get', 'dpkg-deb', 'gcc', 'unshare', 'root'))('the real gpm', () => {
  it.each(Object.entries(GPM_TYPES))('decodes a %s mouse to its script', async (protocol, type) => {
    const sink = await captured(mouseEmu, { protocol, script: scratchFile('moves.txt', SCRIPT), speed: 0 });
    // gpm has discarded the ID by the time that it serves a client.
    const packets = sink.rows('sermouse.type', 'sermouse.data').filter(([frameType]) => frameType === 'motion');
    const mouse = fakeDevice();
    const reports = await startGpm(type, mouse.path);
    mouse.write(hex(packets.map(([, data]) => data).join('')));
    await until(() => gestures(reports()).length >= scriptedGestures(protocol).length);
    expect(gestures(reports())).toEqual(scriptedGestures(protocol));
  });

  it.each(['microsoft', 'wheel'])('opens the link and follows the hand on a %s mouse', async (protocol) => {
    const link = scratchPath('mouse');
    const { sink } = await startSource(mouseEmu, { protocol, link, seed: 1, speed: 20 });
    const reports = await startGpm(GPM_TYPES[protocol], link);
    await until(() => gestures(reports()).length >= 16);
    // gpm joins at some point, and is in the middle of a gesture now.
    const seen = gestures(reports()).slice(4, -1);
    expect(gestures(reportsIn(sink)).join()).toContain(seen.join());
  });
});
