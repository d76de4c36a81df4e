import { writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { MODEM_LINES } from '../../../../src/linux/modem-lines.ts';
import { getTermios } from '../../../../src/linux/termios.ts';
import { describeLine } from '../../../../src/protocols/devices/serial/line-settings.ts';
import { encodePnp } from '../../../../src/protocols/devices/sermouse/pnp.ts';
import { PortCapture } from '../../../../src/sources/serial/mouse/port-capture.ts';
import { mouse } from '../../../../src/sources/serial/mouse/source.ts';
import { mouseEmu } from '../../../../src/sources/serial/mouse-emu/source.ts';
import { TerminalPort } from '../../../../src/sources/serial/ports/terminal.ts';
import { makeFifo } from '../../../support/fifo.ts';
import { DEVCAP, run, until } from '../../../support/run.ts';
import { scratchFile, scratchFolder, scratchPath } from '../../../support/scratch.ts';
import {
  captured,
  FakeModem,
  fakeDevice,
  hex,
  MemorySink,
  running,
  startSource,
} from '../../../support/serial-line.ts';
import { gestures, reportsIn, SCRIPT, scriptedGestures } from './gestures.ts';

describe('from a file or a pipe', () => {
  it("times a file's bytes by the bit rate", async () => {
    const sink = await captured(mouse, {
      device: scratchFile('m', hex('400102 11 400304')),
      protocol: 'microsoft',
      baud: 2400,
    });
    expect(sink.rows('ms', 'info')).toEqual([
      ['0', 'dx=1 dy=2'],
      ['11.25', 'Garbage, 1 byte: 11'],
      ['15', 'dx=3 dy=4'],
    ]);
  });

  it('says so if no byte came', async () => {
    const { warnings } = await captured(mouse, { device: scratchFile('m', '') });
    expect(warnings).toEqual(['warning: no byte came from the mouse; the file was empty']);
  });

  it('reads standard input, and says what it chose', async () => {
    const args = ['capture', 'mouse', '--device', '-', '-T', 'fields', '-e', 'sermouse.dx'];
    const { code, stdout, stderr } = await run(DEVCAP, args, { input: hex('900500 980203') });
    expect([code, stdout]).toEqual([0, '5\n2\n']);
    expect(stderr).toContain('chose the protocol mm, from the packets');
  });

  it('reads a fifo to its end, and can be stopped before it has a writer', async () => {
    const device = makeFifo();
    await (await startSource(mouse, { device })).stop();
    const { sink, done } = await startSource(mouse, { device });
    writeFileSync(device, hex('870102'));
    await done;
    expect(sink.column('info')).toEqual(['dx=1 dy=-2']);
  });

  it.each([
    [scratchPath('absent'), 'no such file or directory; check the path'],
    [scratchFolder(), 'is not a serial port or a pty'],
    ['/dev/null', 'is not a serial port or a pty'],
  ])('refuses %s', async (device, message) => {
    await expect(captured(mouse, { device })).rejects.toMatchObject({
      exitCode: 3,
      message: expect.stringContaining(message),
    });
  });
});

describe('from a line', () => {
  it('sets the line, passes control characters, and restores the settings', async () => {
    const device = fakeDevice();
    const before = getTermios(device.fd);
    const { sink, stop } = await startSource(mouse, { device: device.path, protocol: 'logitech' });
    expect(getTermios(device.fd).ospeed).toBe(1200);
    device.write(hex('400d03 401113'));
    await until(() => sink.frames.length === 2);
    await stop();
    expect(sink.column('info')).toEqual(['dx=13 dy=3', 'dx=17 dy=19']);
    expect(getTermios(device.fd)).toEqual(before);
  });

  it('restarts a Sun packet after a pause, and keeps the last bytes when it is unplugged', async () => {
    const device = fakeDevice();
    const { sink, done } = await startSource(mouse, { device: device.path, protocol: 'sun' });
    device.write(hex('8701'));
    await until(() => sink.frames.length === 1);
    device.write(hex('870304 87'));
    await until(() => sink.frames.length >= 2);
    device.close();
    await expect(done).rejects.toMatchObject({ exitCode: 3, message: expect.stringContaining('unplugged') });
    expect(sink.column('info')).toEqual(['Garbage, 2 bytes: 87 01', 'dx=3 dy=-4', 'Garbage, 1 byte: 87']);
  });

  it('drops what came before the port was raw, which may have been changed', async () => {
    const device = fakeDevice();
    device.write(hex('40 0d 0d 0a'));
    await device.received(1);
    const { sink } = await startSource(mouse, { device: device.path, protocol: 'microsoft' });
    device.write(hex('40 01 02'));
    await until(() => sink.column('info').includes('dx=1 dy=2'));
    expect(sink.frames).toHaveLength(1);
  });

  it('reads a 6-bit PnP name in small letters, but not the motion after a block that broke off', async () => {
    const block = encodePnp({ id: 'QMU0001', name: 'QEMU Microsoft Mouse' }, '6-bit');
    const bytes = Buffer.of(0x4d, ...block, 0x4d, ...block.slice(0, 12), 0x40, 0x01, 0x09);
    const sink = await captured(mouse, { device: scratchFile('m', bytes), protocol: 'microsoft' });
    expect(sink.column('info')).toEqual([
      'ID M',
      'PnP QMU0001 QEMU Microsoft Mouse',
      'ID M',
      'PnP QMU0001',
      'dx=1 dy=9',
    ]);
  });

  it('identifies and follows the emulator', async () => {
    const link = scratchPath('mouse');
    await startSource(mouseEmu, { link, protocol: 'wheel', pnp: '6-bit', speed: 0, script: scratchFile('s', SCRIPT) });
    const { sink, done } = await startSource(mouse, { device: link });
    await expect(done).rejects.toThrow('hung up');
    expect(sink.messages).toEqual(['chose the protocol wheel, from the ID MZ']);
    expect(sink.column('sermouse.id').filter(Boolean)).toEqual(['MZ', 'PNP0F0A']);
    expect(gestures(reportsIn(sink))).toEqual(scriptedGestures('wheel'));
  });

  it('pulses RTS, hears the ID and selects the speed where there are modem lines', async () => {
    const { dtr, rts } = MODEM_LINES;
    const [device, modem, sink] = [fakeDevice(), new FakeModem(rts), new MemorySink()];
    const port = Object.assign(new TerminalPort(device.path, {}, sink.reporter), { modem });
    sink.onFrame = () => sink.frames.length === 2 && device.write('M');
    running(new PortCapture(port, { device: device.path, protocol: 'auto', baud: 9600 }, sink.reporter), sink);
    expect(String(await device.received(2))).toBe('*q');
    await until(() => getTermios(device.fd).ospeed === 9600 && sink.frames.length === 5);
    expect(modem.history).toEqual([0, dtr | rts]);
    expect(describeLine(port.line)).toBe('9600 7N1');
    expect(sink.column('sermouse.event').filter(Boolean)).toEqual(['rts-low', 'rts-high', 'host-speed']);
    expect(sink.column('sermouse.id')).toContain('M');
  });
});
