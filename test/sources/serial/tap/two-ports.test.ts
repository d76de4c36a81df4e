import { readlinkSync, symlinkSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { MODEM_LINES } from '../../../../src/linux/modem-lines.ts';
import { getTermios } from '../../../../src/linux/termios.ts';
import { serial } from '../../../../src/sources/serial/source.ts';
import { until } from '../../../support/run.ts';
import { scratchPath } from '../../../support/scratch.ts';
import { FakeModem, fakeDevice, fakeModems, hex, recorded, startSource } from '../../../support/serial-line.ts';

describe('a passive tap', () => {
  it('makes one line of Modbus from two ports, and writes to neither', async () => {
    const [tx, rx] = [fakeDevice(), fakeDevice()];
    tx.setSpeed(19_200);
    const { sink } = await startSource(serial, { 'tx-device': tx.path, 'rx-device': rx.path, 'decode-as': 'mbrtu' });
    expect(getTermios(rx.fd).ospeed).toBe(19_200);
    for (let frames = 0; frames < 6; frames++) {
      if (frames % 2 === 0) tx.write(hex('010300000001840a'));
      else rx.write(hex('010302002a399b'));
      await until(() => sink.frames.length > frames);
    }
    const rows = sink.rows('serial.dir', 'serial.boundary', 'modbus.regval_uint16').map(String);
    expect(rows).toEqual(Array(3).fill(['tx,crc,', 'rx,crc,42']).flat());
    for (const wire of [tx, rx]) {
      wire.channel().readPending();
      expect(await wire.received(0)).toHaveLength(0);
    }
  });

  it('hears one wire while the other adapter is away, and names the one that was silent', async () => {
    const [tx, name] = [fakeDevice(), scratchPath('rx')];
    const { sink, stop } = await startSource(serial, { 'tx-device': tx.path, 'rx-device': name, follow: 'true' });
    tx.write('\x13alone');
    await until(() => String(recorded(sink, 'tx')) === '\x13alone');
    symlinkSync(fakeDevice().path, name);
    await until(() => sink.frames.length === 3);
    await stop();
    expect(sink.column('serial.type')).toEqual(['unplug', 'data', 'replug']);
    expect(sink.warnings).toEqual([expect.stringContaining(`nothing came from ${name} at`)]);
  });
});

it('joins a second port as a null modem does, and leaves its name alone', async () => {
  const { dtr, rts, cts, dsr } = MODEM_LINES;
  const [device, second, link] = [fakeDevice(), fakeDevice(), scratchPath('port')];
  const [near, far] = [new FakeModem(dtr | rts), new FakeModem(dtr | rts | dsr)];
  fakeModems({ [device.path]: near, [link]: far });
  symlinkSync(second.path, link);
  const { sink, stop } = await startSource(serial, { device: device.path, link, baud: 4800 });
  expect(getTermios(second.fd).ospeed).toBe(4800);
  second.write('ping');
  expect(String(await device.received(4))).toBe('ping');
  device.write('pong');
  expect(String(await second.received(4))).toBe('pong');
  far.lines &= ~dsr;
  await until(() => near.lines === rts);
  near.lines |= cts;
  await until(() => far.history.length === 1);
  await stop();
  expect([recorded(sink, 'tx'), recorded(sink, 'rx'), readlinkSync(link)].map(String)).toEqual([
    'ping',
    'pong',
    second.path,
  ]);
});

it.each([
  [{}, '--device is required'],
  [{ 'tx-device': 'A' }, 'needs --tx-device and --rx-device'],
  [{ 'tx-device': 'A', 'rx-device': 'A' }, 'are the same port'],
  [{ 'tx-device': 'A', 'rx-device': 'B', device: 'B' }, 'remove --device'],
  [{ 'tx-device': 'A', 'rx-device': 'B', listen: '0' }, 'remove --listen'],
  [{ 'tx-device': 'A', 'rx-device': 'B', flow: 'xonxoff' }, 'remove --flow'],
  [{ device: 'A', link: 'A' }, 'are the same port'],
  [{ device: 'A', link: 'B', listen: '0' }, 'either --link or --listen'],
  [{ device: 'A', listen: '0', pid: '1' }, 'remove --listen'],
])('refuses %j', async (given, words) => {
  const ports = { A: fakeDevice().path, B: fakeDevice().path };
  const options = Object.fromEntries(Object.entries(given).map(([name, value]) => [name, ports[value] ?? value]));
  await expect(startSource(serial, options)).rejects.toMatchObject({
    exitCode: 2,
    message: expect.stringContaining(words),
  });
});
