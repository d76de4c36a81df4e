import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { getTermios } from '../../../../src/linux/termios.ts';
import { serial } from '../../../../src/sources/serial/source.ts';
import { LAB_DEVCAP, LAB_NEEDS, Lab } from '../../../support/namespaces.ts';
import { lacks } from '../../../support/needs.ts';
import { until } from '../../../support/run.ts';
import { scratchPath } from '../../../support/scratch.ts';
import { echoingDevice, hex, openAsProgram, recorded, startSource } from '../../../support/serial-line.ts';

const DO_COM_PORT = hex('fffd2c');

/** A server on loopback. It gives HOST:PORT. */
async function peer(serve: (socket: Socket) => unknown, finished = onTestFinished) {
  const sockets: Socket[] = [];
  const server = createServer((socket) => {
    sockets.push(socket.on('error', () => {}));
    serve(socket);
  }).listen(0, '127.0.0.1');
  finished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server, 'listening');
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** Speaks RFC 2217 for a port that has only 9600 8N1. */
function stubborn(socket: Socket) {
  const answers = { '01': '6500002580', '02': '6608', '03': '6701', '04': '6801', '05': '6901' };
  socket.write(DO_COM_PORT);
  socket.on('data', (bytes) => {
    for (const [, command, value] of bytes.toString('hex').matchAll(/fffa2c(..)((?:..)*?)fff0/g)) {
      if (answers[command] && (command !== '05' || value < '04')) socket.write(hex(`fffa2c${answers[command]}fff0`));
    }
  });
}

function flood(socket: Socket, bytes: Buffer) {
  const fill = () => {
    while (socket.writable && socket.write(bytes));
  };
  socket.on('drain', fill);
  fill();
}

describe('an RFC 2217 server', () => {
  it.concurrent.for<[string, (socket: Socket) => unknown, string]>([
    ['is silent', () => {}, 'did not answer RFC 2217 within 5 s; turn on RFC 2217 there, or use tcp://'],
    ['only echoes', (socket) => socket.pipe(socket), 'did not confirm the settings'],
    ['agrees, and then stalls', (socket) => socket.write(DO_COM_PORT), 'did not confirm the settings within 5 s'],
    ['refuses the option', (socket) => socket.write(hex('fffe2c')), 'refuses RFC 2217'],
    ['sends junk', (socket) => socket.write(hex('00ff13')), 'sent bytes that are not Telnet'],
    ['floods', (socket) => flood(socket, Buffer.alloc(1 << 16)), 'sends a flood of bytes'],
    ['is busy', (socket) => socket.resume().end('Port already in use\r\n'), '(it said "Port already in use")'],
    ['refuses a setting', stubborn, 'cannot do 115200 8N1, and runs at 9600 8N1'],
  ])('is an error if it %s', async ([, serve, words], { expect, onTestFinished }) => {
    const device = `rfc2217://${await peer((socket) => serve(socket), onTestFinished)}`;
    const failure = { exitCode: 3, message: expect.stringContaining(words) };
    await expect(startSource(serial, { device, baud: 115_200 })).rejects.toMatchObject(failure);
  });

  it('that refuses a later change has that in the trace, and junk ends even --follow', async () => {
    let server: Socket;
    const address = await peer((socket) => {
      server = socket;
      stubborn(socket);
    });
    const device = `rfc2217://${address}`;
    const link = scratchPath('port');
    const { sink, done } = await startSource(serial, { device, link, follow: 'true' });
    openAsProgram(link).setSpeed(300);
    await until(() => sink.frames.length === 3);
    // CTS, and the byte 255, in pieces.
    for (const piece of ['fffa2c', '6b10ff', 'f0ff', 'ff', 'ff00'])
      await new Promise((resolve) => server.write(hex(piece), () => setImmediate(resolve)));
    await expect(done).rejects.toThrow('sent bytes that are not Telnet');
    expect(sink.column('info').slice(1)).toEqual([
      'Line 300 8N1',
      'Line 9600 8N1',
      'Modem lines: DTR RTS CTS',
      'rx 1 byte: ff',
    ]);
    expect(sink.warnings).toEqual([`warning: ${device} cannot do 300 8N1, and runs at 9600 8N1`]);
  });
});

describe('raw TCP', () => {
  it('passes the byte 255, claims no speed, and says what it cannot pass on', async () => {
    const link = scratchPath('port');
    const { sink } = await startSource(serial, {
      device: `tcp://${await peer((socket) => socket.pipe(socket))}`,
      link,
    });
    const program = openAsProgram(link);
    program.setSpeed(300);
    program.write(hex('fffb2c'));
    expect(await program.received(3)).toEqual(hex('fffb2c'));
    await until(() => recorded(sink, 'rx').length === 3);
    expect(new Set(sink.column('serial.baud'))).toEqual(new Set(['0']));
    expect(sink.warnings).toEqual([expect.stringContaining("cannot pass on the program's settings")]);
  });

  it('says that it cannot set the port, and ends with a whole trace when the server hangs up', async () => {
    const device = `tcp://${await peer((socket) => socket.end('bye'))}`;
    const { sink, done } = await startSource(serial, { device, baud: 4800 });
    await expect(done).rejects.toThrow('lost its connection: closed by the server');
    expect(String(recorded(sink, 'rx'))).toBe('bye');
    expect(sink.warnings).toEqual([expect.stringContaining('cannot set the port')]);
  });

  it('says when the server speaks Telnet', async () => {
    const { sink } = await startSource(serial, {
      device: `tcp://${await peer((socket) => socket.write(hex('fffb03 fffd2c')))}`,
    });
    await expect.poll(() => sink.warnings).toEqual([expect.stringContaining('use rfc2217://')]);
  });

  it('holds the program up for a server that stalls, and says so', async () => {
    const link = scratchPath('port');
    const { sink } = await startSource(serial, { device: `tcp://${await peer((socket) => socket.pause())}`, link });
    const program = openAsProgram(link);
    program.write(Buffer.alloc(64 << 20));
    await until(() => sink.warnings.some((text) => text.includes('has taken no bytes for 5 s')));
    expect(program.channel().backlog).toBeGreaterThan(32 << 20);
  });
});

it.each(['tcp://host', 'tcp://::1:23', 'rfc2217://host:65536', 'udp://host:1', 'rfc2217://host:1?poll_modem'])(
  'refuses the name %s',
  async (device) => {
    const refusal = { exitCode: 2, message: expect.stringContaining('rfc2217://HOST:PORT or tcp://HOST:PORT') };
    await expect(startSource(serial, { device, follow: 'true' })).rejects.toMatchObject(refusal);
  },
);

it.skipIf(lacks(...LAB_NEEDS, 'ser2net', '/usr/lib/python3/dist-packages/serial'))(
  'reaches a port behind ser2net for pyserial, over IPv6 and raw TCP, and follows it',
  async () => {
    const [lab, device] = [await Lab.create(), echoingDevice()];
    onTestFinished(() => lab.close());
    // ser2net listens only on the families of which the machine has an address other than loopback's.
    await lab.sh(
      'ip link set lo up; ip address add 192.0.2.1/32 dev lo; sysctl -qw net.ipv6.conf.lo.disable_ipv6=0; ip address add 2001:db8::1/128 dev lo',
    );
    const connections = ['telnet(rfc2217),tcp,2217', 'tcp,2218'].map(
      (accepter, at) =>
        `connection: &c${at}\n  accepter: ${accepter}\n  connector: serialdev,${device.path},19200n81,local\n`,
    );
    connections.unshift('connection: &gone\n  accepter: telnet(rfc2217),tcp,2216\n  connector: serialdev,/run/none\n');
    writeFileSync(lab.path('/run/ser2net.yaml'), connections.join(''));
    const serve = async () => {
      const server = lab.start(['ser2net', '-n', '-u', '-c', '/run/ser2net.yaml']);
      await until(async () => (await lab.sh('ss -Hltn')).includes(':2218'));
      return server;
    };
    const exchange = (url: string, baud: number) => [
      '/usr/bin/python3',
      '-c',
      `import os, serial; port = serial.serial_for_url(${url} + '?timeout=60', ${baud}, timeout=60)
port.write(b'\\xff\\r\\0\\n'); assert port.read(4) == b'\\xff\\r\\0\\n'; port.close()`,
    ];
    const capture = [LAB_DEVCAP, 'capture', 'serial', '--framing', 'line', '--listen', '7000', '--device'];
    const tap = lab.start([...capture, 'rfc2217://[::1]:2217', '--follow']);
    await until(() => tap.stderr().includes('waiting for rfc2217://[::1]:2217 to answer'));
    for (const [round, baud] of [57_600, 4800].entries()) {
      const server = await serve();
      await until(() => tap.stderr().split('is connected').length === round + 2);
      expect(getTermios(device.fd).ospeed).toBe([19_200, 57_600][round]);
      expect(await lab.run(exchange("'rfc2217://127.0.0.1:7000'", baud))).toMatchObject({ code: 0 });
      expect(getTermios(device.fd).ospeed).toBe(baud);
      server.signal('SIGKILL');
      await server.done;
    }
    tap.signal('SIGINT');
    const { code, stdout } = await tap.done;
    expect([code, stdout.match(/Port plugged in|Line \d+|.x 4 bytes/g)]).toEqual([
      0,
      [
        'Port plugged in',
        'Line 19200',
        'Line 57600',
        'tx 4 bytes',
        'rx 4 bytes',
        'Port plugged in',
        'Line 4800',
        'tx 4 bytes',
        'rx 4 bytes',
      ],
    ]);
    await serve();
    expect((await lab.run([...capture, 'rfc2217://[::1]:2216'])).stderr).toContain('it said "Device open failure');
    const raw = await lab.run([
      ...capture,
      'tcp://localhost:2218',
      '--',
      ...exchange("os.environ['DEVCAP_PORT']", 300),
    ]);
    expect(raw).toMatchObject({ code: 0, stdout: expect.stringContaining('rx 4 bytes: ff 0d 00 0a') });
  },
);
