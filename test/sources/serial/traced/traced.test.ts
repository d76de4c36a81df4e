import { describe, expect, it, onTestFinished } from 'vitest';
import { makeFifo } from '../../../support/fifo.ts';
import { lacks } from '../../../support/needs.ts';
import { devcap, output, start, until } from '../../../support/run.ts';
import { fakeDevice, hex } from '../../../support/serial-line.ts';
import { traced, tracing } from '../../../support/tracing.ts';
import { tsharkFields } from '../../../support/tshark.ts';

const PYTHON = '/usr/bin/python3';
const PYSERIAL = '/usr/lib/python3/dist-packages/serial';
const infos = async (trace: string) => (await tsharkFields(trace, ['_ws.col.Info'])).flat();
const pyserial = (path: string, code: string) => [
  '--',
  PYTHON,
  '-c',
  `import serial, termios; path = '${path}'\n${code}`,
];

describe.skipIf(lacks(PYSERIAL, 'tshark'))('pyserial', () => {
  it('has its settings, data, breaks, drains and flushes recorded in order', async () => {
    const device = fakeDevice();
    const program = pyserial(
      device.path,
      `port = serial.Serial(path, 57600, bytesize=7, parity='E', stopbits=2, rtscts=True)
port.write(b'AT'); port.write(b'I\\r'); port.flush()
assert port.readline() == b'OK\\n'
port.send_break(); port.break_condition = True; port.break_condition = False
port.reset_output_buffer(); termios.tcflow(port.fd, termios.TCOOFF); termios.tcflow(port.fd, termios.TCOON)
port.close(); exit(6)`,
    );
    const { done, trace } = await tracing('serial', ['--device', device.path, '--framing', 'line', ...program]);
    await device.received(4);
    device.write('OK\n');
    expect((await done).code).toBe(6);
    const shown = await infos(trace);
    expect(shown.slice(0, 2)).toEqual(['Program opened the port', 'Line 38400 8N1 XON/XOFF']);
    expect(
      shown.slice(shown.indexOf('Line 57600 7E2 RTS/CTS') + 1).map((line) => line.replaceAll('\\\\', '\\')),
    ).toEqual([
      'Input discarded',
      'tx 4 bytes: "ATI\\r"',
      'Output drained',
      'rx 3 bytes: "OK\\n"',
      'Break',
      'Break begins',
      'Break ends',
      'Output discarded',
      'Output suspended',
      'Output resumed',
      'Program closed the port',
    ]);
  });

  it('has Modbus framed and decoded, though it reads a byte at a time', async () => {
    const device = fakeDevice();
    const code = `port = serial.Serial(path, 9600); port.write(bytes.fromhex('010300000001840a'))\nfor _ in range(7): port.read()`;
    const args = [
      '--device',
      device.path,
      '--decode-as',
      'modbus',
      '--rx-framing',
      'length:7',
      ...pyserial(device.path, code),
    ];
    const { done, trace, lines } = await tracing('serial', args);
    await device.received(8);
    device.write(hex('010302002a399b'));
    await done;
    expect(await lines('serial.data', 'serial.dir', 'serial.data')).toEqual(['0 010300000001840a', '1 010302002a399b']);
    expect((await tsharkFields(trace, ['modbus.regval_uint16'], 'modbus')).flat()).toEqual(['', '42']);
  });
});

it.skipIf(lacks('tshark'))("counts a shell's redirection as one open, and masks a login", async () => {
  const device = fakeDevice();
  const script = `exec 3<>${device.path}; stty raw -echo <&3; echo root >&3; head -c 10 <&3; echo hunter2 >&3; exec 3>&-
    echo again >${device.path}; echo elsewhere >/dev/null`;
  const { done, trace } = await tracing('serial', ['--device', device.path, '--framing', 'read', '--command', script]);
  await device.received(5);
  device.write('Password: ');
  await done;
  const shown = (await infos(trace)).filter((line) => /^(Program|.x)/.test(line));
  expect(shown.map((line) => line.replace(/^Program | the port|\d+ bytes: |\\+n/g, ''))).toEqual([
    ...['opened', 'tx "root"', 'rx "Password: "', 'tx "*******" (masked)', 'closed'],
    ...['opened', 'tx "again"', 'closed'],
  ]);
});

it.skipIf(lacks('root'))('attaches to a program that has the port open', async () => {
  const [device, gate] = [fakeDevice(), makeFifo()];
  const script = `exec 3<>${device.path}; stty 4800 <&3; echo ready; read line <${gate}; printf hello >&3`;
  const shell = start('sh', ['-c', script]);
  onTestFinished(() => void shell.child.kill());
  await until(() => shell.stdout());
  const { done, lines } = await tracing('serial', ['--device', device.path, '--pid', String(shell.child.pid)]);
  await output('sh', ['-c', `echo >${gate}`]);
  expect((await done).code).toBe(0);
  expect(await lines('serial', 'serial.type', 'serial.baud', 'serial.text')).toEqual([
    '2 4800',
    '1 4800 hello',
    '5 4800',
  ]);
});

it('warns when the program never uses the port', async () => {
  const { path } = fakeDevice();
  expect((await traced('serial', '--device', path, '--', 'true')).stderr).toContain(`true did not use ${path}`);
});

it.each([
  [['--device', '/dev/null'], 3, 'is not a serial port'],
  [['--device', '/dev/null', '--baud', '9600'], 2, 'remove --baud'],
])('refuses %j with a command', async (args, expected, message) => {
  const { code, stderr } = await devcap('capture', 'serial', ...args, '--', 'true');
  expect([code, stderr]).toEqual([expected, expect.stringContaining(message)]);
});
