// Real programs, recorded with `capture serial` and then run against the recording, as an ordinary user.
import {
  chmodSync,
  closeSync,
  constants,
  existsSync,
  openSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { getTermios, setTermios } from '../../../../src/linux/termios.ts';
import { rawMode } from '../../../../src/linux/termios-flags.ts';
import { Channel } from '../../../../src/sources/serial/line/channel.ts';
import { AS_NOBODY } from '../../../support/namespaces.ts';
import { lacks } from '../../../support/needs.ts';
import { DEVCAP, devcapFields, output, run, start, until } from '../../../support/run.ts';
import { fakeDevice } from '../../../support/serial-line.ts';
import { unpacked } from '../../../support/unpacked.ts';
import { recordingOf, sharedPath, traceOf } from './bench.ts';

const PYTHON = '/usr/bin/python3';
const PYSERIAL = [PYTHON, '/usr/lib/python3/dist-packages/serial'];
const PORT = '/dev/ttyUSB77';
const USER = process.getuid?.() === 0 ? AS_NOBODY : [];

const asUser = (...words: string[]) => [[...USER, ...words][0], [...USER, ...words].slice(1)] as const;
const emulate = (...args: string[]) =>
  run(...asUser(DEVCAP, 'capture', 'serial-emu', '-q', '-w', sharedPath(), ...args));
const python = (code: string) => [
  PYTHON,
  '-c',
  `import os, serial, time\ndef port(**more): return serial.serial_for_url(os.environ['DEVCAP_PORT'], timeout=60, **more)\n${code}`,
];

function sharedFile(name: string, content: string | Buffer) {
  const path = sharedPath(name);
  writeFileSync(path, content, { mode: 0o755 });
  return path;
}

/** A device on a pty. It is a generator, which yields how many bytes it wants next. */
function standIn(play: (send: (...bytes: number[]) => void) => Generator<number, never, Buffer>) {
  const device = fakeDevice();
  const holder = openSync(device.path, constants.O_RDWR | constants.O_NOCTTY);
  setTermios(holder, rawMode(getTermios(holder)));
  chmodSync(device.path, 0o666);
  const steps = play((...bytes) => channel.write(Buffer.from(bytes)));
  let [held, wanted] = [Buffer.alloc(0), steps.next().value];
  const data = (bytes: Buffer) => {
    for (held = Buffer.concat([held, bytes]); held.length >= wanted; )
      [held, wanted] = [held.subarray(wanted), steps.next(held.subarray(0, wanted)).value];
  };
  const channel = new Channel(device.fd, { data, ended() {} });
  onTestFinished(() => {
    channel.close();
    closeSync(holder);
  });
  return device.path;
}

/** Runs a command on the bench, and then against its recording, where it must do the same. */
async function expectSameRun(device: string, command: (port: string) => string[], ...speeds: string[]) {
  const trace = sharedPath();
  const real = await run(
    ...asUser(DEVCAP, 'capture', 'serial', '-q', '--device', device, '-w', trace, '--', ...command(device)),
  );
  for (const speed of speeds) {
    const played = await emulate(
      '--from',
      trace,
      '--strict',
      '--speed',
      speed,
      '--device',
      PORT,
      '--',
      ...command(PORT),
    );
    expect(played.stderr).not.toContain('devcap:');
    expect([played.code, played.stdout]).toEqual([real.code, real.stdout.replaceAll(device, PORT)]);
  }
  return { trace, ...real };
}

/** A device that devcap plays for as long as the test runs. */
async function linked(scenario: string) {
  const link = sharedPath('ttyEMU');
  const { child } = start(
    ...asUser(DEVCAP, 'capture', 'serial-emu', '--scenario', scenario, '--link', link, '-q', '-w', sharedPath()),
  );
  onTestFinished(() => void child.kill());
  await until(() => existsSync(link));
  return link;
}

it.skipIf(lacks('avrdude'))('avrdude writes, verifies and reads the flash of a recorded bootloader', async () => {
  const flash = Buffer.alloc(1 << 15, 0xff);
  const device = standIn(function* (send) {
    const lengths = { A: 1, B: 20, E: 5, U: 2, V: 4, d: 3, t: 3 };
    for (let address = 0; ; ) {
      const command = `${yield 1}`;
      const values = yield lengths[command] ?? 0;
      if (command === 'U') address = 2 * values.readUInt16LE();
      if (command === 'd') flash.set(yield values.readUInt16BE(), address);
      yield 1;
      const page = command === 't' ? flash.subarray(address, address + values.readUInt16BE()) : [];
      send(0x14, ...({ A: [4], V: [0], u: [0x1e, 0x95, 0x0f] }[command] ?? page), 0x10);
    }
  });
  const image = sharedFile('image.bin', Array.from({ length: 200 }, (_, index) => index).join());
  const actions = ['-U', `flash:w:${image}:r`, '-U', 'flash:r:-:r'];
  const real = await expectSameRun(
    device,
    (port) => ['avrdude', '-qq', '-p', 'm328p', '-c', 'arduino', '-P', port, ...actions],
    '0',
  );
  expect(real).toMatchObject({ code: 0, stdout: expect.stringContaining(readFileSync(image, 'utf8')) });
});

it.skipIf(lacks('stm32flash'))('stm32flash reads any recorded pages, with parity', async () => {
  const ack = 0x79;
  const device = standIn(function* (send) {
    for (;;) {
      const [command] = yield 1;
      if (command !== 0x7f) yield 1;
      send(ack);
      const facts = [
        [11, 0x22, 0, 1, 2, 0x11, 0x21, 0x31, 0x43, 0x63, 0x73, 0x82, 0x92],
        [0x22, 0, 0],
        [1, 4, 0x10],
      ];
      if (facts[command]) send(...facts[command], ack);
      if (command !== 0x11) continue;
      const address = yield 5;
      send(ack);
      send(ack, ...Buffer.alloc(1 + (yield 2)[0], 0x41 + address[2]));
    }
  });
  const read = (range: string, mode: string, port: string) => ['stm32flash', '-m', mode, '-S', range, '-r', '-', port];
  const { trace, stdout } = await expectSameRun(device, (port) => read('0x08000000:1024', '8n1', port), '1');
  expect(stdout).toContain(`${'A'.repeat(256)}B`);
  const later = await emulate('--from', trace, '--device', PORT, '--', ...read('0x08000200:512', '8e1', PORT));
  expect(later).toMatchObject({ code: 0, stdout: 'C'.repeat(256) + 'D'.repeat(256) });
});

describe.skipIf(lacks('mbpoll'))('mbpoll', () => {
  it('reads and writes the shipped device', async () => {
    const script = `poll() { mbpoll -1 -q -a 17 "$@"; }
      poll -r 4000 ${PORT} 7 8 9 && poll -r 4002 ${PORT} 5 && poll -t 0 -r 100 ${PORT} 1 0 1 && poll -t 0 -r 101 ${PORT} 1 &&
      poll -r 4000 -c 125 ${PORT} && poll -t 0 -r 99 -c 5 ${PORT} && poll -t 3 -c 2 ${PORT} && poll -t 1 -c 3 ${PORT}`;
    const { code, stdout } = await emulate('--scenario', 'modbus', '--device', PORT, '--', 'sh', '-c', script);
    const values = [...stdout.matchAll(/\]:\s+(\d+)/g)].map(([, value]) => value).join(' ');
    expect([code, values]).toEqual([0, `7 8 5 ${'0 '.repeat(122)}0 1 1 1 0 215 480 0 1 1`]);
  });

  it.skipIf(lacks('socat', '/usr/lib/python3/dist-packages/pymodbus'))(
    'gets from a recording what pymodbus gave',
    async () => {
      const [near, far] = [sharedPath('ttyNEAR'), sharedPath('ttyFAR')];
      const cable = start(...asUser('socat', ...[near, far].map((link) => `PTY,link=${link},rawer,ignoreeof`)));
      onTestFinished(() => void cable.child.kill());
      await until(() => existsSync(near) && existsSync(far));
      const code = `from pymodbus.server import StartSerialServer
from pymodbus.datastore import *
from pymodbus.transaction import ModbusRtuFramer
store = ModbusSlaveContext(hr=ModbusSequentialDataBlock(0, list(range(100, 120))))
StartSerialServer(context=ModbusServerContext(slaves=store), framer=ModbusRtuFramer, port='${far}', baudrate=19200)`;
      const server = start(...asUser(PYTHON, '-c', code));
      onTestFinished(() => void server.child.kill());
      const poll = 'mbpoll -1 -q -P none -o 10';
      await output('sh', ['-c', `for try in $(seq 60); do mbpoll -1 -P none ${near} && exit; done; false`]);
      const script = (port: string) =>
        `${poll} -c 3 ${port}; ${poll} ${port} 7; ${poll} -c 3 ${port}; ${poll} -r 500 ${port}`;
      const real = await expectSameRun(near, (port) => ['sh', '-c', script(port)], '0', '1');
      expect(real).toMatchObject({ code: 1, stdout: expect.stringMatching(/\[1\]:\s+101\n.*\[1\]:\s+7\n/s) });
    },
  );
});

describe.skipIf(lacks('apt-get', 'dpkg-deb'))('from Debian,', () => {
  it('chat dials the shipped modem, and then its recording', async () => {
    const chat = sharedFile('chat', readFileSync(`${await unpacked('ppp')}/usr/sbin/chat`));
    const dial = (port: string) =>
      `${chat} -e ABORT ERROR '' ATZ OK 'AT+CGDCONT=1,"IP"' OK ATDT123 CONNECT 2>&1 <${port} >${port}`;
    const real = await expectSameRun(await linked('modem'), (port) => ['sh', '-c', dial(port)], '0', '1');
    expect(real).toMatchObject({ code: 0, stdout: expect.stringMatching(/ATDT123.*CONNECT/s) });
  });

  it.skipIf(lacks('root', 'unshare', 'ip'))(
    'gpsd gets a fix from the shipped receiver, and then from its recording',
    async () => {
      const root = await unpacked('gpsd', 'libbluetooth3');
      const client = (fixes: number) => `import json, signal, socket, time
signal.alarm(40)
while (peer := socket.socket()).connect_ex(('127.0.0.1', 2947)): time.sleep(0.05)
peer.send(b'?WATCH={"enable":true,"json":true}\\n')
fixes = (report for report in map(json.loads, peer.makefile()) if report.get('mode') == 3 and 'lat' in report)
for _ in range(${fixes}): fix = next(fixes)
print(fix['lat'], fix['lon'])`;
      // It has a network, shared memory, processes and a /run of its own. Its probes would depend on when it is killed.
      const confined = async (fixes: number, ...args: string[]) => {
        const inside = 'mount -t tmpfs none /run && ip link set lo up && exec "$@"';
        const script = `LD_LIBRARY_PATH=$(echo ${root}/usr/lib/*-gnu*) ${root}/usr/sbin/gpsd -N --readonly "$DEVCAP_PORT" & ${PYTHON} -c "$0"; kill $!`;
        const capture = [
          DEVCAP,
          'capture',
          ...args,
          '--link',
          sharedPath('gps'),
          '-q',
          '--',
          'sh',
          '-c',
          script,
          client(fixes),
        ];
        return run('unshare', [
          '--net',
          '--ipc',
          '--pid',
          '--kill-child',
          '--mount-proc',
          'sh',
          '-c',
          inside,
          'sh',
          ...capture,
        ]);
      };
      const [trace, fix] = [sharedPath(), { code: 0, stdout: '51.4779 -0.0015\n' }];
      // gpsd discards what has come while it sets the port up, so the recording holds fixes to spare.
      expect(await confined(4, 'serial', '--device', await linked('gps'), '-w', trace)).toMatchObject(fix);
      expect(await confined(1, 'serial-emu', '--from', trace, '-w', sharedPath())).toMatchObject(fix);
    },
  );
});

describe.skipIf(lacks(...PYSERIAL))('pyserial', () => {
  const ways = [
    ['--link', sharedPath('port')],
    ['--listen', '0'],
    ['--device', PORT],
  ];
  const sentences = Array.from({ length: 5 }, (_, second) => `$GPGGA,${second}\r\n`);

  it.each(ways)('gets a banner at each open, and answers in any order, with %s', async (...way) => {
    const from = await recordingOf('open', 5, '<hello\n', '>A\n', '<1\n', '>B\n', '<2\n');
    const code = `for _ in 'ab':
    with port() as p: print(p.readline(), p.write(b'B\\nA\\n'), p.read(4))`;
    expect(await emulate('--from', from, '--speed', '0', ...way, '--', ...python(code))).toMatchObject({
      code: 0,
      stdout: "b'hello\\n' 4 b'2\\n1\\n'\n".repeat(2),
      stderr: '',
    });
  });

  it.each(ways)('loses no sentence at full speed by opening late and discarding its input, with %s', async (...way) => {
    const from = await recordingOf(...sentences.flatMap((sentence) => [1000, `<${sentence}`]));
    const code = `time.sleep(0.2); p = port()
while not p.in_waiting: time.sleep(0.01)
time.sleep(0.2); p.reset_input_buffer(); print(p.read(50).decode(), end='')`;
    expect(await emulate('--from', from, '--speed', '0', ...way, '--', ...python(code))).toMatchObject({
      stdout: sentences.join(''),
    });
  });

  it.each(['0', '1'])('is answered when it reopens the link for each request, at speed %s', async (speed) => {
    const code = `for _ in range(300):
    fd = os.open(os.environ['DEVCAP_PORT'], os.O_RDWR | os.O_NOCTTY); os.write(fd, b'A\\n')
    assert os.read(fd, 9) == b'1'; os.close(fd)`;
    const from = await recordingOf('>A\n', '<1');
    expect(await emulate('--from', from, '--speed', speed, '--', ...python(code))).toMatchObject({
      code: 0,
      stderr: '',
    });
  });

  it('does not get a banner again that it discarded on the bench too', async () => {
    const from = await recordingOf('open', 5, '<hello\n', 500, '>A\n', '<1\n');
    const code = `p = port()
while not p.in_waiting: time.sleep(0.01)
time.sleep(0.2); p.reset_input_buffer(); p.write(b'A\\n'); print(p.readline())`;
    expect(await emulate('--from', from, '--speed', '0', '--', ...python(code))).toMatchObject({ stdout: "b'1\\n'\n" });
  });

  it("resets a device under the recording's own path, and sees its lines", async () => {
    const from = await traceOf({ [PORT]: ['+cts', 'open', '-dtr', '+dtr', '+dcd', '<boot\n', 'break', '<halt\n'] });
    const code = `p = serial.Serial('${PORT}', parity='E', timeout=60); print(p.cts, p.cd)
p.dtr = False; p.dtr = True; print(p.readline(), p.cd); p.send_break(); print(p.readline())`;
    expect(await emulate('--from', from, '--', ...python(code))).toMatchObject({
      code: 0,
      stdout: "True False\nb'boot\\n' True\nb'halt\\n'\n",
    });
  });

  it('succeeds after a retry, where --inject damaged its request', async () => {
    const [from, trace] = [await recordingOf('>AB\n', '<1\n'), sharedPath()];
    const code = `p = port(); p.write(b'AB\\n'); time.sleep(0.3); p.write(b'AB\\n'); print(p.readline())`;
    const rule = ['--inject', 'flip nth 1 where serial.dir == "tx"'];
    const result = await run(
      ...asUser(DEVCAP, 'capture', 'serial-emu', '--from', from, '-w', trace, ...rule, '--', ...python(code)),
    );
    expect(result).toMatchObject({ code: 0, stdout: "b'1\\n'\n" });
    expect(await devcapFields(trace, ['serial.dir'], 'serial.injected')).toHaveLength(1);
    const astray = await emulate('--from', from, ...rule, '--', ...python(`${code}; p.write(b'BOGUS\\n')`));
    expect(astray.code).toBe(1);
  });

  it("does not reach the real device behind the recording's name", async () => {
    const device = fakeDevice();
    const link = sharedPath('gps0');
    chmodSync(device.path, 0o666);
    symlinkSync(device.path, link);
    const from = await traceOf({ [link]: ['>A\n', '<1\n'] });
    const code = `p = serial.Serial('${link}', timeout=60); p.write(b'A\\n'); print(p.readline())`;
    expect(await emulate('--from', from, '--', ...python(code))).toMatchObject({ code: 0, stdout: "b'1\\n'\n" });
  });

  it('is made to wait when it asks faster than the device answers', async () => {
    const script = sharedFile('slow.txt', 'on "A"\n  wait 1h\n  send "1"\n');
    const code = `p = port(write_timeout=1)
try: p.write(b'A' * 10 ** 6)
except serial.SerialTimeoutException: print('waits')`;
    expect((await emulate('--script', script, '--', ...python(code))).stdout).toBe('waits\n');
  });

  it('has its last request checked, though it closed the port while it was made to wait', async () => {
    const script = sharedFile('slow.txt', 'on "A"\n  wait 1h\n  send "1"\n');
    const code = `os.write(os.open(os.environ['DEVCAP_PORT'], os.O_RDWR), b'A' * 10000 + b'BOGUS\\r')`;
    expect(await emulate('--script', script, '--', ...python(code))).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no answer to "BOGUS'),
    });
  });
});

describe('the exit code', () => {
  it.each([
    ['printf "A\\n" >"$DEVCAP_PORT"', [], 0, /^$/],
    ['printf "B\\n" >"$DEVCAP_PORT"', [], 1, /no answer to "B\\n"; the nearest request is "A\\n"/],
    ['printf "B\\n" >"$DEVCAP_PORT"; exit 7', [], 7, /no answer/],
    ['printf A >"$DEVCAP_PORT"', [], 1, /incomplete request "A"/],
    ['cat "$DEVCAP_PORT"; exit 5', ['--duration', '0.2'], 5, /(?:)/],
    ['true', [], 0, /never connected/],
    ['true', ['--strict'], 1, /never made 1 of 1 recorded request/],
    ['true', ['--scenario', 'gps'], 2, /only one of --from/],
    ['true', ['--link', '/dev/null'], 3, /replaces nothing/],
  ])('after %s %j is %d', async (line, args, code, message) => {
    const from = await recordingOf('>A\n', '<1\n');
    expect(await emulate('--from', from, ...args, '--', 'sh', '-c', line)).toMatchObject({
      code,
      stderr: expect.stringMatching(message),
    });
  });
});
