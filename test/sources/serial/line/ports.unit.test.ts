import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { NCCS } from '../../../../src/linux/termios-flags.ts';
import { lineOf, transparentTermios } from '../../../../src/sources/serial/line/line-termios.ts';
import { listPorts } from '../../../../src/sources/serial/line/port-list.ts';
import { scratchFolder } from '../../../support/scratch.ts';

it('lists the ports that exist, by their stable names', () => {
  const root = scratchFolder();
  const add = (name: string, driver?: string, type?: string) => {
    const folder = join(root, 'sys/class/tty', name);
    mkdirSync(driver ? join(folder, 'device') : folder, { recursive: true });
    if (type) writeFileSync(join(folder, 'type'), `${type}\n`);
    if (!driver) return;
    mkdirSync(join(root, 'drivers', driver), { recursive: true });
    symlinkSync(join(root, 'drivers', driver), join(folder, 'device/driver'));
  };
  add('tty1');
  add('ttyS0', 'serial', '4');
  add('ttyS1', 'serial', '0');
  add('ttyUSB0', 'ftdi_sio');
  const byId = join(root, 'dev/serial/by-id');
  mkdirSync(byId, { recursive: true });
  writeFileSync(join(root, 'dev/ttyUSB0'), '');
  symlinkSync('../../ttyUSB0', join(byId, 'usb-FTDI_A1-if00-port0'));
  symlinkSync('../../ttyUSB9', join(byId, 'usb-gone'));
  expect(listPorts(root).map(({ name, description }) => `${name} ${description}`.replaceAll(root, ''))).toEqual([
    '/dev/serial/by-id/usb-FTDI_A1-if00-port0 /dev/ttyUSB0, ftdi_sio',
    '/dev/ttyS0 serial port',
  ]);
  expect(listPorts(scratchFolder())).toEqual([]);
});

// No pty keeps these, so they are held against the values in asm-generic/termbits.h.
it.each([
  [8, 'none', 1, 0o4260],
  [7, 'even', 1, 0o4640],
  [8, 'odd', 2, 0o5760],
  [5, 'mark', 1, 0o10000005600],
  [6, 'space', 1, 0o10000004620],
] as const)('sets %d data bits, %s parity and %d stop bits', (dataBits, parity, stopBits, cflag) => {
  const base = { iflag: ~0, oflag: 0, cflag: 0o30000001560, lflag: 0, cc: new Uint8Array(NCCS), ispeed: 0, ospeed: 0 };
  const line = { baud: 31_250, dataBits, parity, stopBits, rtscts: false };
  expect(transparentTermios(base, line).cflag).toBe(cflag);
  expect(lineOf(transparentTermios(base, line))).toEqual(line);
});
