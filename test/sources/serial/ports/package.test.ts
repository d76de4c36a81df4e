// The serialport package's ports: on ptys, with koffi out of reach, and with its calls played as Windows answers them.
import { randomBytes } from 'node:crypto';
import { rmSync, symlinkSync, writeSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { getTermios } from '../../../../src/linux/termios.ts';
import { CONTROL_FLAGS } from '../../../../src/linux/termios-flags.ts';
import { listPackagePorts } from '../../../../src/sources/serial/line/port-list.ts';
import { binding } from '../../../../src/sources/serial/line/serialport.ts';
import { mouse } from '../../../../src/sources/serial/mouse/source.ts';
import { PackagePort } from '../../../../src/sources/serial/ports/package.ts';
import { serial } from '../../../../src/sources/serial/source.ts';
import { DEVCAP, start, until } from '../../../support/run.ts';
import { scratchFile, scratchPath } from '../../../support/scratch.ts';
import { fakeDevice, MemorySink, startSource } from '../../../support/serial-line.ts';

const NO_KOFFI = `const Module = require('node:module'), load = Module._load;
  Module._load = (name, ...rest) => { if (/koffi/.test(name)) throw new Error('not installed'); return load(name, ...rest); };`;

function withoutKoffi(...args: string[]) {
  const env = { ...process.env, NODE_OPTIONS: `--require ${scratchFile('hide.cjs', NO_KOFFI)}` };
  const started = start(DEVCAP, ['capture', ...args], { env });
  onTestFinished(() => void started.child.kill());
  return {
    ...started,
    says: (text: string) => until(() => (started.stdout() + started.stderr()).includes(text), text),
  };
}

describe('on a pty', () => {
  it('reads while its writes wait, and changes the settings after them', async () => {
    const [device, sink, chunks] = [fakeDevice(), new MemorySink(), []];
    const port = await PackagePort.open(device.path, { baud: 4800 }, sink.reporter);
    onTestFinished(() => port.close());
    const wire = port.start({
      data: (bytes) => chunks.push(Buffer.from(bytes)),
      failed: (error) => sink.reporter.warn(error.message),
    });
    const tx = randomBytes(1 << 18);
    wire.write(tx);
    const changes = [port.setLine({ baud: 250_000 }), port.setLine({ stopBits: 2 })];
    for (const [index, letter] of [...'abcdefgh'].entries()) {
      writeSync(device.fd, letter);
      await until(() => chunks.length > index);
    }
    expect([getTermios(device.fd).ospeed, wire.backlog > 0]).toEqual([4800, true]);
    expect((await device.received(tx.length)).equals(tx)).toBe(true);
    expect(await changes[0]).toMatchObject({ baud: 250_000, stopBits: 2 });
    const { ospeed, cflag } = getTermios(device.fd);
    expect([ospeed, cflag & CONTROL_FLAGS.cstopb]).toEqual([250_000, CONTROL_FLAGS.cstopb]);
    expect(await port.setLine({ parity: 'mark', stopBits: 1 })).toMatchObject({ parity: 'none', stopBits: 2 });
    expect(sink.warnings).toEqual([expect.stringContaining('cannot do 250000 8M1, and runs at 250000 8N2')]);
  });

  it('follows a port, leaves it alone for a second devcap, and else ends when it is unplugged', async () => {
    const name = scratchPath('port');
    const tap = withoutKoffi('serial', '--device', name, '--follow', '--baud', '4800', '--stop-bits', '2');
    await tap.says('waiting for');
    for (const [round, word] of ['one', 'two'].entries()) {
      const device = fakeDevice();
      symlinkSync(device.path, name);
      await until(() => tap.stderr().split('is plugged in').length === round + 2);
      device.write(word);
      await tap.says(`"${word}"`);
      const before = getTermios(device.fd);
      const second = await withoutKoffi('serial', '--device', name).done;
      expect([second.code, second.stderr]).toEqual([3, expect.stringContaining(`(pid ${tap.child.pid}); close that`)]);
      expect([before.ospeed, getTermios(device.fd)]).toEqual([4800, before]);
      rmSync(name);
      device.close();
    }
    const device = fakeDevice();
    const plain = withoutKoffi('serial', '--device', device.path);
    await plain.says('listening to');
    device.close();
    expect(await plain.done).toMatchObject({ code: 3, stderr: expect.stringContaining('was unplugged or hung up') });
  });

  it.each([
    [
      'serial --device PORT --link NEW',
      'a --link to a new pty needs the koffi package, which is not installed; use --listen',
    ],
    ['mouse-emu --link NEW', 'use --listen'],
    ['serial --device PORT -- true', 'give --listen TCP_PORT'],
    ['serial --device /dev/null', 'is not a serial port'],
    ['mouse --device NEW', 'no such file'],
  ])('says what is wrong with %s', async (line, words) => {
    const args = line.split(' ').map((word) => ({ PORT: fakeDevice().path, NEW: scratchPath('new') })[word] ?? word);
    expect(await withoutKoffi(...args).done).toMatchObject({ code: 3, stderr: expect.stringContaining(words) });
  });
});

describe('as Windows answers', () => {
  /** Gives the calls that reach the package. `onSet` can answer a change of the lines with bytes. */
  function playWindows(failure?: string, onSet: (lines: { rts: boolean }) => string = () => '') {
    const calls: string[] = [];
    let isHeld = false;
    const spy = vi.spyOn(binding(), 'open').mockImplementation(async ({ path, baudRate, dataBits }) => {
      if (failure || isHeld) throw new Error(`Opening ${path}: ${failure ?? 'Access denied'}`);
      calls.push(`open ${path} ${baudRate} ${dataBits}`);
      isHeld = true;
      let unread = '';
      const handle = {
        isOpen: true,
        get: async () => ({ cts: true, dsr: false, dcd: false }),
        async set(lines) {
          calls.push(`rts ${lines.rts}`);
          unread += onSet(lines);
        },
        async read(buffer: Buffer) {
          await until(() => unread || !handle.isOpen);
          const bytesRead = buffer.write(unread);
          unread = '';
          return { bytesRead, buffer };
        },
        async close() {
          [handle.isOpen, isHeld] = [false, false];
        },
      };
      return handle;
    });
    const platform = vi.spyOn(process, 'platform', 'get').mockReturnValue('win32');
    onTestFinished(() => {
      for (const each of [spy, platform]) each.mockRestore();
    });
    return calls;
  }

  it.each(['com10', 'COM10:', '\\\\.\\COM10'])('opens %s, raises RTS and records the lines', async (device) => {
    const calls = playWindows();
    const { sink } = await startSource(serial, { device });
    await until(() => sink.frames.length === 1);
    expect([calls, sink.column('info')]).toEqual([['open COM10 9600 8', 'rts true'], ['Modem lines: DTR RTS CTS']]);
  });

  it.each([
    ['File not found', 'cannot open COM3: there is no such port; devcap list'],
    ['Access denied', 'cannot open COM3: access is denied; close the program that is using it'],
  ])('explains "%s"', async (failure, message) => {
    playWindows(failure);
    await expect(startSource(mouse, { device: 'COM3' })).rejects.toThrow(message);
  });

  it('opens the port again for seven bits, and only then resets a mouse', async () => {
    let wasLow = false;
    const calls = playWindows(undefined, ({ rts }) => {
      const answer = wasLow && rts ? 'M3' : '';
      wasLow = !rts;
      return answer;
    });
    const { sink } = await startSource(mouse, { device: 'COM3' });
    await until(() => sink.column('sermouse.id').includes('M3'));
    expect(calls.slice(0, 6).join()).toBe('open COM3 1200 8,rts true,open COM3 1200 7,rts true,rts false,rts true');
  });
});

it('lists the ports of Windows and macOS with their USB names, adapters first', async () => {
  const ftdi = { manufacturer: 'FTDI', vendorId: '0403', productId: '6001', serialNumber: 'A50285BI' };
  const ports = await listPackagePorts([
    { path: 'COM1', friendlyName: 'Communications Port (COM1)' },
    { path: 'COM10', friendlyName: 'USB Serial Port (COM10)', ...ftdi },
    { path: 'COM9', friendlyName: 'USB-SERIAL CH340 (COM9)', vendorId: '1A86', productId: '7523' },
    { path: '/dev/tty.usbserial-A50285BI', ...ftdi },
    { path: '/dev/tty.Bluetooth-Incoming-Port' },
  ]);
  expect(ports.map(({ name, description }) => `${name} ${description}`)).toEqual([
    '/dev/cu.usbserial-A50285BI FTDI, USB 0403:6001, A50285BI',
    'COM9 USB-SERIAL CH340, USB 1a86:7523',
    'COM10 USB Serial Port, FTDI, USB 0403:6001, A50285BI',
    '/dev/cu.Bluetooth-Incoming-Port serial port',
    'COM1 Communications Port',
  ]);
});
