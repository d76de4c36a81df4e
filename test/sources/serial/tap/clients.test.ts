import { lstatSync, lutimesSync, readFileSync, readlinkSync, rmSync, symlinkSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { getTermios, setTermios } from '../../../../src/linux/termios.ts';
import { INPUT_FLAGS } from '../../../../src/linux/termios-flags.ts';
import { Channel } from '../../../../src/sources/serial/line/channel.ts';
import { serial } from '../../../../src/sources/serial/source.ts';
import { lacks } from '../../../support/needs.ts';
import { DEVCAP, devcap, output, start, until } from '../../../support/run.ts';
import { scratchPath } from '../../../support/scratch.ts';
import { fakeDevice, hex, openAsProgram, startSource } from '../../../support/serial-line.ts';

const PYTHON = '/usr/bin/python3';
const LIBRARIES = ['serial', 'pymodbus'].map((name) => `/usr/lib/python3/dist-packages/${name}`);

const python = (code: string, path: string) => output(PYTHON, ['-c', `import sys; path = sys.argv[1]\n${code}`, path]);

async function startTap(device: string, ...options: string[]) {
  const [link, trace] = [scratchPath('port'), scratchPath()];
  const tap = start(DEVCAP, ['capture', 'serial', '--device', device, '--link', link, '-w', trace, ...options]);
  onTestFinished(() => void tap.child.kill());
  await until(() => lstatSync(trace, { throwIfNoEntry: false }));
  const stop = () => tap.child.kill('SIGINT') && tap.done;
  return { link, trace, tap, stop };
}

/** Runs `visit`, which opens and closes the link, 20 times. Behind it, a meter answers each request with two registers. */
async function visitMeter(imports: string, visit: string) {
  const [meter, link] = [fakeDevice(), scratchPath('port')];
  const { sink } = await startSource(serial, { device: meter.path, link, baud: 9600, parity: 'even' });
  const channel = new Channel(meter.fd, { data: () => channel.write(hex('010304000a01025a60')), ended() {} });
  onTestFinished(() => channel.close());
  const code = `import sys; path = sys.argv[1]\n${imports}\nfor _ in sys.stdin:\n    ${visit}`;
  const { child, done } = start(PYTHON, ['-c', code, link], { stdio: 'pipe' });
  const closes = () => sink.column('serial.type').filter((type) => type === 'close').length;
  for (let round = 0; round < 20 && child.exitCode === null; round++) {
    child.stdin.write('\n');
    // devcap resets the link after a close, which would undo the settings of a program that had already opened it.
    await until(() => closes() > round || child.exitCode !== null);
  }
  child.stdin.on('error', () => {}).end();
  return { sink, ...(await done) };
}

describe.skipIf(lacks(PYTHON, ...LIBRARIES))('with 8E1', () => {
  it('pyserial opens the link again and again', async () => {
    const visit = `with serial.Serial(path, 9600, parity='E', timeout=60) as port:
        port.write(b'question'); print(len(port.read(9)))`;
    expect(await visitMeter('import serial', visit)).toMatchObject({ stderr: '', stdout: '9\n'.repeat(20) });
  });

  it('pymodbus, which sets the port twice at each open, reads registers at 8N1, and each message is a frame', async () => {
    const visit = `client = ModbusSerialClient(path, baudrate=9600, timeout=60)
    client.connect(); print(client.read_holding_registers(0, 2, slave=1).registers); client.close()`;
    const { sink, ...result } = await visitMeter('from pymodbus.client import ModbusSerialClient', visit);
    expect(result).toMatchObject({ stderr: '', stdout: '[10, 258]\n'.repeat(20) });
    const frames = sink.rows('serial.len', 'serial.boundary').filter(([length]) => length !== '');
    expect(frames.map(String)).toEqual(Array(20).fill(['8,crc', '9,crc']).flat());
  });

  it('a program reads back what it set, as stm32flash does, also after an exchange', async () => {
    const visit = `fd = os.open(path, os.O_RDWR | os.O_NOCTTY); modes = tcgetattr(fd)
    modes[:6] = 0, 0, B57600 | CS8 | CREAD | CLOCAL, 0, B57600, B57600; tcsetattr(fd, TCSANOW, modes)
    os.write(fd, b'question'); os.read(fd, 9); print(tcgetattr(fd) == modes); os.close(fd)`;
    const result = await visitMeter('import os; from termios import *', visit);
    expect(result).toMatchObject({ stderr: '', stdout: 'True\n'.repeat(20) });
  });
});

describe.skipIf(lacks(PYTHON, ...LIBRARIES))('pyserial', () => {
  it('is refused the port itself', async () => {
    const device = fakeDevice();
    await startSource(serial, { device: device.path });
    const attempt = python('import serial; serial.Serial(path, exclusive=True)', device.path);
    await expect(attempt).rejects.toThrow('Could not exclusively lock');
  });

  it('finds the link usable after a program that left it stopped', async () => {
    const [device, link] = [fakeDevice(), scratchPath('port')];
    const { sink } = await startSource(serial, { device: device.path, link });
    await python('import serial; serial.Serial(path).set_output_flow_control(False)', link);
    await until(() => sink.column('serial.type').includes('close'));
    await python('import serial; serial.Serial(path, write_timeout=30).write(b"again")', link);
    expect(String(await device.received(5))).toBe('again');
  });
});

it('refuses a port that another holds the lock on', async () => {
  const device = fakeDevice();
  await startSource(serial, { device: device.path });
  const second = await devcap('capture', 'serial', '--device', device.path);
  expect(second).toMatchObject({ code: 3, stderr: expect.stringContaining(`(pid ${process.pid}); close that first`) });
});

it("holds the program's bytes back from XOFF to XON", async () => {
  const [device, link] = [fakeDevice(), scratchPath('port')];
  const { sink } = await startSource(serial, { device: device.path, link, framing: 'read' });
  const program = openAsProgram(link);
  setTermios(program.fd, { ...getTermios(program.fd), iflag: INPUT_FLAGS.ixon });
  await until(() => sink.column('serial.xonxoff').includes('1'));
  device.write('\x13!');
  await program.received(1);
  program.write('held');
  await until(() => sink.column('serial.text').includes('held'));
  device.channel().readPending();
  expect(await device.received(0)).toHaveLength(0);
  device.write('\x11');
  expect(String(await device.received(4))).toBe('held');
});

it('replaces the link of a devcap that was killed, but not that of one that runs', async () => {
  const { link, tap } = await startTap(fakeDevice().path);
  const again = () => devcap('capture', 'serial', '--device', fakeDevice().path, '--link', link, '--duration', '0.1');
  expect(await again()).toMatchObject({ code: 3, stderr: expect.stringContaining('devcap replaces nothing') });
  tap.child.kill('SIGKILL');
  await tap.done;
  // A pty that gets the same number just as the link is made would pass for the link's own.
  lutimesSync(link, 0, 0);
  expect(await again()).toMatchObject({ code: 0 });
});

it('with --follow, awaits the adapter, keeps the link, and sets the new port as the old', async () => {
  const [name, link] = [scratchPath('by-id'), scratchPath('port')];
  const { sink } = await startSource(serial, { device: name, link, follow: 'true', framing: 'read' });
  const [target, program] = [readlinkSync(link), openAsProgram(link)];
  program.setSpeed(4800);
  let heard = '';
  for (const [round, word] of ['one', 'two'].entries()) {
    const device = fakeDevice();
    symlinkSync(device.path, name);
    await until(() => sink.column('serial.type').filter((type) => type === 'replug').length > round);
    await until(() => getTermios(device.fd).ospeed === 4800);
    device.write(word);
    heard += word;
    expect(String(await program.received(heard.length))).toBe(heard);
    program.write(word);
    expect(String(await device.received(3))).toBe(word);
    rmSync(name);
    device.close();
    await until(() => sink.column('serial.type').at(-1) === 'unplug');
    program.write('lost');
    await until(() => sink.column('serial.text').at(-1) === 'lost');
  }
  expect(readlinkSync(link)).toBe(target);
  expect(sink.warnings).toEqual([`warning: 4 recorded bytes did not reach ${name}, which was unplugged`]);
});

it('masks a login over the line, unless told not to', async () => {
  for (const flags of [[], ['--show-secrets']]) {
    const device = fakeDevice();
    const { link, trace, stop } = await startTap(device.path, ...flags);
    const program = openAsProgram(link);
    device.write('lab login: root\r\nPassword: ');
    await program.received(27);
    program.write('hunter2\r');
    await device.received(8);
    expect((await stop()).stderr.includes('masked in the trace; --show-secrets')).toBe(flags.length === 0);
    expect(readFileSync(trace).includes('hunter2')).toBe(flags.length > 0);
  }
});
