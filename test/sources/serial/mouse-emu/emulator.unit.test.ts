import { describe, expect, it } from 'vitest';
import { MOUSE_PROTOCOLS } from '../../../../src/protocols/devices/sermouse/wire-formats.ts';
import { mouse } from '../../../../src/sources/serial/mouse/source.ts';
import { mouseEmu } from '../../../../src/sources/serial/mouse-emu/source.ts';
import { until } from '../../../support/run.ts';
import { scratchFile } from '../../../support/scratch.ts';
import { captured, startSource } from '../../../support/serial-line.ts';
import { bytesIn, gestures, reportsIn, SCRIPT, scriptedGestures } from '../mouse/gestures.ts';

const scripted = (text: string | Uint8Array, options = {}) =>
  captured(mouseEmu, { script: scratchFile('moves.txt', text), speed: 0, ...options });

describe('start-up', () => {
  it('resets, identifies and changes speed at the times of mouse(4)', async () => {
    const sink = await scripted('wait 0', { protocol: 'logitech', baud: 9600, pnp: '7-bit' });
    expect(sink.rows('ms', 'info', 'sermouse.baud')).toEqual([
      ['0', 'RTS low: the mouse is off', '1200'],
      ['100', 'RTS high: the mouse resets', '1200'],
      ['114', 'ID M3', '1200'],
      // The 3 starts 63 ms after the M, and takes 7.5 ms.
      ['184.5', 'PnP PNP0F08 DEVCAP', '1200'],
      ['447', 'Command "*q": 9600 bit/s', '1200'],
      ['447', 'Mouse at 9600 bit/s', '9600'],
    ]);
    expect(sink.column('sermouse.pnp.checksum_good')[3]).toBe('1');
  });

  it.each(MOUSE_PROTOCOLS.map((name, index) => [name, ['M', 'M3', 'M3', 'MZ'][index] ?? '']))(
    'a %s mouse answers "%s"',
    async (protocol, id) => {
      expect((await scripted('wait 0', { protocol, pnp: 'off' })).column('sermouse.id').join('')).toBe(id);
    },
  );

  it.each([
    ['microsoft', 1200, 22.5],
    ['wheel', 2400, 15],
    ['mousesystems', 1200, 45.83],
    ['mm', 4800, 6.875],
    ['sun', 300, 110],
  ])('a %s mouse at %d bit/s sends a packet every %d ms', async (protocol, baud, period) => {
    const times = (await scripted('move 2000 0 0', { protocol, baud })).column('ms').map(Number);
    expect(times[times.length - 1] - times[times.length - 2]).toBeCloseTo(period, 2);
  });
});

describe('the hand', () => {
  it('is the same for a seed, and differs between seeds', async () => {
    const run = async (seed) => (await captured(mouseEmu, { seed, speed: 0, 'start-time': 5 }, 10)).frames;
    expect(await run(7)).toEqual(await run(7));
    expect(await run(8)).not.toEqual(await run(7));
  });

  it.each(MOUSE_PROTOCOLS)(
    'uses all that a %s mouse has, and its bytes decode to the same frames',
    async (protocol) => {
      const sink = await captured(mouseEmu, { protocol, seed: 3, speed: 0 }, 90);
      const reports = reportsIn(sink);
      expect(reports.reduce((all, { buttons }) => all | buttons, 0)).toBe(protocol === 'microsoft' ? 5 : 7);
      expect(reports.some(({ wheel }) => wheel !== 0)).toBe(protocol === 'wheel');
      const times = sink.column('ms').map(Number);
      expect(times).toEqual(times.toSorted((a, b) => a - b));
      const decoded = await captured(mouse, { device: scratchFile('mouse.bin', bytesIn(sink)) });
      const fromMouse = sink.rows('info', 'sermouse.type').filter(([, type]) => type === 'motion' || type === 'id');
      expect(decoded.rows('info', 'sermouse.type')).toEqual(fromMouse);
    },
  );

  it('speeds up and slows down', async () => {
    const steps = reportsIn(await scripted('move 500 0 500ms')).map(({ dx }) => dx);
    expect(steps[steps.length >> 1]).toBeGreaterThan(10 * Math.max(steps[0], steps[steps.length - 1]));
  });
});

describe('a script', () => {
  it.each(MOUSE_PROTOCOLS)('drives a %s mouse', async (protocol) => {
    expect(gestures(reportsIn(await scripted(SCRIPT, { protocol })))).toEqual(scriptedGestures(protocol));
  });

  it.each([
    ['MOVE\t+3  \u22124 10 ms', ['move 3 -4']],
    ['drag 1 2 right', ['buttons 1', 'move 1 2', 'buttons 0']],
    ['scroll up 1\nscroll down 1\nscroll 0', ['wheel -1', 'wheel 1']],
    ['press\npress\npress right\nrelease left', ['buttons 4', 'buttons 5', 'buttons 1']],
    [Buffer.from('\ufeffmove 1 1\r\n', 'utf16le'), ['move 1 1']],
  ])('reads %j', async (text, expected) => {
    expect(gestures(reportsIn(await scripted(text, { protocol: 'wheel' })))).toEqual(expected);
  });

  it('waits, and resets', async () => {
    const sink = await scripted('move 1 0 0\nwait 2\nreset\nmove 1 0 0', { pnp: 'off' });
    expect(sink.rows('ms', 'info').slice(4, 8)).toEqual([
      ['600', 'dx=1 dy=0'],
      ['2622.5', 'RTS low: the mouse is off'],
      ['2722.5', 'RTS high: the mouse resets'],
      ['2736.5', 'ID M'],
    ]);
  });

  it('warns once of each part that the mouse lacks', async () => {
    expect((await scripted(SCRIPT)).warnings).toEqual([
      expect.stringMatching(/moves.txt:6: a microsoft mouse has no wheel/),
      expect.stringMatching(/moves.txt:5: a microsoft mouse has no middle button/),
    ]);
  });

  it.each([
    ['# first\n\nmvoe 1 2', ':3: "mvoe" is not a command; did you mean move?'],
    ['move 1', ':1: a number is missing; write move DX DY [TIME]'],
    ['move 1.5 2', ':1: "1.5" is not a whole number'],
    ['click\nclick both', ':2: "both" is not expected; write click [left|middle|right]'],
    ['wait -1', ':1: "-1" is not a time'],
    ['wait', ':1: a time is missing'],
    ['', 'has no commands'],
  ])('refuses %j', async (text, message) => {
    await expect(scripted(text)).rejects.toMatchObject({ exitCode: 2, message: expect.stringContaining(message) });
  });
});

describe('the toolbar', () => {
  it('clicks and resets during a wait', async () => {
    const { sink, capture } = await startSource(mouseEmu, { script: scratchFile('idle.txt', 'wait 3600'), speed: 10 });
    await until(() => sink.column('sermouse.type').includes('command'));
    capture.press?.('click');
    await until(() => reportsIn(sink).length === 2);
    capture.press?.('reset');
    await until(() => sink.column('sermouse.id').filter((id) => id === 'M').length === 2);
    expect(gestures(reportsIn(sink))).toEqual(['buttons 4', 'buttons 0']);
  });
});
