import { existsSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { MODEM_LINES } from '../../../../src/linux/modem-lines.ts';
import { getTermios } from '../../../../src/linux/termios.ts';
import { WIRE_FORMATS } from '../../../../src/protocols/devices/sermouse/wire-formats.ts';
import { emulatedCapture } from '../../../../src/sources/serial/mouse-emu/capture.ts';
import { PortDriver } from '../../../../src/sources/serial/mouse-emu/driver.ts';
import { mouseEmu } from '../../../../src/sources/serial/mouse-emu/source.ts';
import { TerminalPort } from '../../../../src/sources/serial/ports/terminal.ts';
import { until } from '../../../support/run.ts';
import { scratchFile, scratchPath } from '../../../support/scratch.ts';
import {
  captured,
  FakeModem,
  fakeDevice,
  MemorySink,
  openAsProgram,
  running,
  startSource,
} from '../../../support/serial-line.ts';
import { bytesIn, SCRIPT } from '../mouse/gestures.ts';

const IDLE = scratchFile('idle.txt', 'wait 3600');

async function linked(options = {}) {
  const link = scratchPath('mouse');
  return { link, ...(await startSource(mouseEmu, { link, script: IDLE, ...options })) };
}

describe('on a link', () => {
  it('answers each opening with its ID, however quickly the driver reopens', async () => {
    const { link, sink, stop } = await linked({ protocol: 'logitech' });
    for (let round = 0; round < 3; round++) {
      const driver = openAsProgram(link);
      expect(String(await driver.received(2))).toBe('M3');
      driver.close();
    }
    await until(() => sink.frames.length === 9);
    const rows = sink.rows('info', 'ms');
    expect(rows.map(([info]) => info)).toEqual(
      Array(3).fill(['Host opened the line', 'ID M3', 'Host closed the line']).flat(),
    );
    expect(Number(rows[1][1])).toBeCloseTo(14, 3);
    await stop();
    expect(existsSync(link)).toBe(false);
  });

  it('takes a speed of 0 and back for a reset', async () => {
    const { link, sink } = await linked();
    const driver = openAsProgram(link);
    await driver.received(1);
    driver.setSpeed(0);
    await until(() => sink.column('info').includes('Host at 0 bit/s'));
    driver.setSpeed(1200);
    expect(String(await driver.received(2))).toBe('MM');
  });

  it('records every byte from the host, and obeys a command that comes in two writes', async () => {
    const { link, sink, stop } = await linked({ protocol: 'sun' });
    const driver = openAsProgram(link);
    driver.write('*X\x00\x03*');
    await until(() => sink.frames.length === 3);
    driver.write('p*');
    await until(() => sink.frames.length === 5);
    await stop();
    expect(sink.rows('info', 'sermouse.baud').slice(1)).toEqual([
      ['Command "*X"', '1200'],
      ['Command 00 03', '1200'],
      ['Command "*p": 4800 bit/s', '1200'],
      ['Mouse at 4800 bit/s', '4800'],
      ['Command "*"', '4800'],
    ]);
  });

  it('warns of a host that stays at another speed', async () => {
    const { link, sink } = await linked();
    openAsProgram(link).setSpeed(9600);
    await until(() => sink.warnings.length > 0);
    expect(sink.warnings).toEqual([expect.stringContaining('the host is at 9600 bit/s and the mouse at 1200')]);
  });

  it('waits for a driver that is slow to read, and ends only when it has the whole script', async () => {
    const script = scratchFile('moves.txt', `move 1000000 0 0\nmove -1000000 0 0\n${SCRIPT}`);
    const { link, sink, done } = await linked({ protocol: 'wheel', script, speed: 0 });
    const driver = openAsProgram(link);
    await until(() => sink.frames.length > 1000);
    driver.channel();
    await done;
    expect((await driver.received(bytesIn(sink).length)).equals(bytesIn(sink))).toBe(true);
    expect(sink.frames.length).toBeGreaterThan(15_000);
  });

  it.each([0, 1])('ends after --duration at speed %d, though no driver comes', async (speed) => {
    expect((await captured(mouseEmu, { link: scratchPath('mouse'), speed }, 0.05)).frames).toEqual([]);
  });

  it('has only one plug', async () => {
    await expect(linked({ device: '/dev/null' })).rejects.toMatchObject({ exitCode: 2 });
  });
});

describe('on a port', () => {
  it('follows a speed command, and ends when the port goes', async () => {
    const host = fakeDevice();
    const { sink, done } = await startSource(mouseEmu, { device: host.path, script: IDLE });
    expect(String(await host.received(1))).toBe('M');
    host.write('*q\xf8');
    await until(() => getTermios(host.fd).ospeed === 9600);
    expect(sink.warnings).toEqual([expect.stringContaining('its speed may differ')]);
    host.close();
    await expect(done).rejects.toMatchObject({ exitCode: 3, message: expect.stringContaining('unplugged') });
  });

  it("is reset by the host's RTS, which arrives as CTS", async () => {
    const [host, modem, sink] = [fakeDevice(), new FakeModem(MODEM_LINES.cts), new MemorySink()];
    const port = Object.assign(new TerminalPort(host.path, {}, sink.reporter), { modem });
    const plan = {
      design: { format: WIRE_FORMATS.microsoft, baud: 1200 },
      actions: [{ kind: 'wait', duration: 3600e9 } as const].values(),
      driver: new PortDriver(port, sink.reporter),
      isFullSpeed: false,
    };
    running(emulatedCapture(plan, 'a mouse', { speed: 1, seed: 1, 'start-time': undefined }, {}), sink);
    await host.received(1);
    modem.lines = 0;
    await until(() => sink.frames.length === 2);
    modem.lines = MODEM_LINES.cts;
    expect(String(await host.received(2))).toBe('MM');
    expect(sink.column('info')).toEqual(['ID M', 'RTS low: the mouse is off', 'RTS high: the mouse resets', 'ID M']);
  });
});
