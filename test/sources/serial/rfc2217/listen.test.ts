import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { MODEM_LINES } from '../../../../src/linux/modem-lines.ts';
import { openPty } from '../../../../src/linux/pty.ts';
import { getTermios } from '../../../../src/linux/termios.ts';
import { serial } from '../../../../src/sources/serial/source.ts';
import { shellWord } from '../../../../src/support/printable.ts';
import { AS_NOBODY } from '../../../support/namespaces.ts';
import { lacks } from '../../../support/needs.ts';
import { DEVCAP, devcap, devcapFields, output, run, start, until } from '../../../support/run.ts';
import { scratchFile, scratchPath } from '../../../support/scratch.ts';
import {
  echoingDevice,
  FakeModem,
  fakeDevice,
  fakeModems,
  hex,
  openAsProgram,
  recorded,
  socketEnd,
  startSource,
} from '../../../support/serial-line.ts';

const PYTHON = '/usr/bin/python3';
const PYSERIAL = '/usr/lib/python3/dist-packages/serial';
const PRETEND_MAC = "Object.defineProperty(process, 'platform', { value: 'darwin' })";
const WILL_COM_PORT = 'fffb2c';
const command = (body: string) => `fffa2c${body}fff0`;
const escaped = (bytes: Buffer) => Buffer.from(bytes.toString('latin1').replaceAll('\xff', '\xff\xff'), 'latin1');

async function listening(device: { path: string }, options = {}) {
  const tap = await startSource(serial, { device: device.path, listen: 0, ...options });
  const [url, port] = /^rfc2217:\/\/127\.0\.0\.1:(\d+)/.exec(tap.sink.messages.find((text) => text.includes('stands')));
  const knock = (host = '127.0.0.1') => socketEnd(connect(Number(port), host));
  const visit = async (host?: string) => {
    const client = knock(host);
    client.socket.write(hex(WILL_COM_PORT));
    await client.hears('fffa2c6b');
    return client;
  };
  return { ...tap, url, port, knock, visit };
}

describe.skipIf(lacks(PYSERIAL))('pyserial', () => {
  it('has its settings, lines, breaks, purges and every byte carried and recorded', async () => {
    const device = echoingDevice();
    const { url, sink } = await listening(device, { framing: 'length:256' });
    const code = `import serial
port = serial.serial_for_url('${url}?timeout=60', 65535, bytesize=7, parity='E', stopbits=2, rtscts=True, timeout=60)
port.write(bytes(range(256))); assert port.read(256) == bytes(range(256))
port.dtr = False; port.send_break(0); port.close()`;
    await output(PYTHON, ['-c', code]);
    await until(() => sink.column('serial.type').includes('close'));
    expect(sink.column('info').map((info) => info.replace(/ bytes: .*/, ''))).toEqual([
      'Program opened the link',
      ...['8N1', '7N1', '7E1', '7E2', '7E2 RTS/CTS'].map((form) => `Line 65535 ${form}`),
      ...['Modem lines: DTR; DTR rose', 'Input discarded', 'Output discarded', 'tx 256', 'rx 256'],
      ...['Modem lines: all low; DTR fell', 'Break begins', 'Break ends', 'Program closed the link'],
    ]);
    expect(getTermios(device.fd).ospeed).toBe(65_535);
    expect(sink.warnings).toEqual([expect.stringContaining('has no modem lines')]);
  });

  it('runs as the command, whose last bytes arrive and whose exit code is kept', async () => {
    const [device, trace] = [fakeDevice(), scratchPath()];
    openAsProgram(device.path);
    const code = `import os, serial
serial.serial_for_url(os.environ['DEVCAP_PORT'] + '?timeout=60').write(b'x' * 100000); print('sent', flush=True); os._exit(7)`;
    const done = devcap(
      'capture',
      'serial',
      '--device',
      device.path,
      '--listen',
      '0',
      '-w',
      trace,
      '--',
      PYTHON,
      '-c',
      code,
    );
    expect(await device.received(100_000)).toHaveLength(100_000);
    expect(await done).toMatchObject({ code: 7, stdout: 'sent\n' });
    expect((await devcapFields(trace, ['serial.type'])).at(-1)).toEqual(['5']);
  });
});

it('refuses a command that is not there, and passes SIGTERM to one that is', async () => {
  const args = ['capture', 'serial', '--device', fakeDevice().path, '--listen', '0', '--duration', '0.2', '--'];
  expect((await devcap(...args, 'no-such-command')).code).toBe(127);
  const tap = start(DEVCAP, [...args.slice(0, -3), '--command', 'echo ready; exec sleep 1000']);
  await until(() => tap.stderr().includes('ready'));
  tap.child.kill();
  expect((await tap.done).code).toBe(143);
});

it("sets the port's lines, tells of the device's, answers questions, and ends a break that a client leaves", async () => {
  const { dtr, rts, cts, dcd } = MODEM_LINES;
  const modem = new FakeModem(dtr | rts | cts);
  const device = fakeDevice();
  fakeModems({ [device.path]: modem });
  const { visit, sink } = await listening(device, { baud: 9600, parity: 'odd' });
  const client = await visit();
  await client.hears(command('6b10'));
  // A pulse of DTR; the speed, the parity and RTS; one and a half stop bits, which no line here has; a break.
  client.socket.write(hex(['0509', '0508', '0100000000', '0300', '050a', '0403', '0505'].map(command).join('')));
  await client.hears(['6909', '6908', '6500002580', '6702', '690b', '6801', '6905'].map(command).join(''));
  expect(modem.history).toEqual([rts | cts, dtr | rts | cts]);
  modem.lines = dtr | rts | dcd;
  await client.hears(command('6b89'));
  client.socket.end();
  await until(() => sink.column('serial.type').includes('close'));
  expect(sink.column('info').slice(2)).toEqual([
    ...['Modem lines: RTS CTS; DTR fell', 'Modem lines: DTR RTS CTS; DTR rose', 'Break begins'],
    ...['Modem lines: DTR RTS DCD; CTS fell; DCD rose', 'Break ends', 'Program closed the link'],
  ]);
});

it('makes each side wait for the other, and loses nothing', async () => {
  const device = fakeDevice();
  const { visit, sink } = await listening(device, { framing: 'length:65536' });
  const client = await visit();
  const [tx, rx] = [randomBytes(2 << 20), randomBytes(3 << 20)];
  client.socket.write(Buffer.concat([hex(command('08')), escaped(tx)]));
  await until(() => sink.frames.length > 0);
  expect(sink.frames.length).toBeLessThan(8);
  expect((await device.received(tx.length)).equals(tx)).toBe(true);
  const [heard, frames] = [client.bytes().length, sink.frames.length];
  device.write(rx);
  await until(() => sink.frames.length > frames + 14);
  expect([client.bytes().length, device.channel().backlog > 1 << 20]).toEqual([heard, true]);
  client.socket.write(hex(command('09')));
  await until(() => client.bytes().length === heard + escaped(rx).length);
  expect(client.bytes().subarray(heard).equals(escaped(rx))).toBe(true);
});

it('serves one client at a time', async () => {
  const device = fakeDevice();
  const { visit, knock, sink } = await listening(device);
  let client = await visit();
  await knock().closed;
  expect(sink.warnings).toEqual([expect.stringContaining('turned away a client that came while another has the port')]);
  for (const letter of 'abcde') {
    client.socket.end(letter);
    client = await visit();
  }
  expect(String(await device.received(5))).toBe('abcde');
});

it('serves the next client when the last has left behind bytes that the port does not take', async () => {
  const { visit, sink } = await listening(openPty());
  const { socket } = await visit();
  await new Promise((resolve) => socket.write(Buffer.alloc(400_000), resolve));
  await until(() => recorded(sink, 'tx').length > 20_000);
  await once(socket.destroy(), 'close');
  await visit();
  expect(sink.warnings).toEqual([expect.stringContaining('had left before the port could take its last bytes')]);
});

describe.each([
  ['our own code', []],
  ['Node alone', ['env', `NODE_OPTIONS=--require ${scratchFile('mac.cjs', PRETEND_MAC)}`]],
])('a command that is started with %s', (_, before) => {
  const words = async (...more: string[]) => {
    const server = createServer((socket) => socket.on('error', () => {})).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const device = `tcp://127.0.0.1:${(server.address() as AddressInfo).port}`;
    return [...before, DEVCAP, 'capture', 'serial', '--device', device, '--listen', '0', ...more];
  };

  it('is awaited after a limit, keeps its exit code, and is said not to have connected', async () => {
    const script = 'until [ -e "$0" ]; do sleep 0.05; done; exit 9';
    const flag = scratchPath();
    const capture = start('env', await words('--duration', '0.1', '--', 'sh', '-c', script, flag));
    await until(() => /sh never connected; give it rfc2217:/.test(capture.stderr()));
    writeFileSync(flag, '');
    expect((await capture.done).code).toBe(9);
  });

  it('can take Ctrl-C and finish', async () => {
    const command = "trap 'echo tidying; exit 5' INT; echo ready; while :; do sleep 0.05; done";
    const line = (await words('--command', command)).map(shellWord).join(' ');
    const terminal = start('script', ['-qec', `exec env ${line}`, '/dev/null'], { stdio: 'pipe' });
    await until(() => terminal.stdout().includes('ready'));
    terminal.child.stdin?.write('\x03');
    expect(await terminal.done).toMatchObject({ code: 5, stdout: expect.stringContaining('tidying') });
  });
});

it('does not connect to itself', async () => {
  const options = { device: 'rfc2217://127.0.0.1:7000', listen: 7000, follow: 'true' };
  await expect(startSource(serial, options)).rejects.toMatchObject({ exitCode: 2 });
});

it.each([
  [
    'a web page',
    Buffer.concat([Buffer.from('POST / HTTP/1.1\r\n\r\n'), hex(WILL_COM_PORT), Buffer.from('reboot')]),
    'does not speak',
  ],
  ['silence', Buffer.alloc(0), 'does not speak'],
  ['junk', hex('ff01 6162'), 'not Telnet'],
  ['an endless command', Buffer.concat([hex('fffa2c'), Buffer.alloc(1 << 20)]), 'has no end'],
  ['requests while it takes no answers', hex(command('08') + 'fffb63'.repeat(20_000)), 'reads none of the answers'],
])('turns away %s, of which nothing reaches the device', async (_, bytes, words) => {
  const device = fakeDevice();
  const { visit, knock, sink } = await listening(device, { framing: 'read' });
  const intruder = knock();
  intruder.socket.write(bytes);
  await intruder.closed;
  expect(sink.warnings).toEqual([expect.stringContaining(words)]);
  (await visit()).socket.write('ok');
  expect([String(await device.received(2)), String(recorded(sink, 'tx'))]).toEqual(['ok', 'ok']);
});

describe.skipIf(lacks('root', 'setpriv', PYTHON))('another user', () => {
  const knockAsNobody = (port: string, then: string) => {
    const code = `import socket; s = socket.create_connection(('127.0.0.1', ${port})); s.send(b'\\xff\\xfb\\x2chello'); ${then}`;
    return [...AS_NOBODY.slice(1), PYTHON, '-c', code];
  };

  it('is turned away, also if it has left before it is judged', async () => {
    const { port, sink } = await listening(fakeDevice(), { framing: 'read' });
    await run('setpriv', knockAsNobody(port, 's.recv(1)'));
    spawnSync('setpriv', knockAsNobody(port, 's.close()'));
    await until(() => sink.warnings.length === 2);
    expect(sink.warnings.join()).toMatch(/another user \(uid 65534\).*left before its user was known/);
    expect(sink.frames).toEqual([]);
  });

  it('is served if it ran sudo', async () => {
    vi.stubEnv('SUDO_UID', '65534');
    onTestFinished(() => void vi.unstubAllEnvs());
    const device = fakeDevice();
    const { port } = await listening(device);
    await run('setpriv', knockAsNobody(port, 'f = s.makefile("rb"); f.read(22)'));
    expect(String(await device.received(5))).toBe('hello');
  });
});

it('listens on no other address, and says when the port is taken', async () => {
  const { port, knock } = await listening(fakeDevice());
  const stranger = knock('127.0.0.2');
  await expect(once(stranger.socket, 'connect')).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  await expect(listening(fakeDevice(), { listen: port })).rejects.toThrow(
    'address already in use; give --listen another',
  );
});
