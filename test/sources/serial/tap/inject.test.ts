import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { serial } from '../../../../src/sources/serial/source.ts';
import { devcap, devcapFields, until } from '../../../support/run.ts';
import { scratchPath } from '../../../support/scratch.ts';
import {
  echoingDevice,
  fakeDevice,
  hex,
  type Options,
  openAsProgram,
  recorded,
  startSource,
} from '../../../support/serial-line.ts';
import { traced, tracing } from '../../../support/tracing.ts';
import { tsharkFields } from '../../../support/tshark.ts';

async function line(inject: string, options: Options = {}) {
  const [device, link] = [fakeDevice(), scratchPath('port')];
  const capture = await startSource(serial, { device: device.path, link, inject, framing: 'line', ...options });
  const program = openAsProgram(link);
  await until(() => capture.sink.frames.length > 0);
  const infos = () => capture.sink.column('info').filter((info) => /tx|rx|unplug/.test(info));
  return { ...capture, device, program, link, infos };
}

const differingBits = (one: Buffer, other: Buffer) =>
  [...one].map((byte, at) => (byte ^ other[at]).toString(2).replaceAll('0', '')).join('').length;

describe('between a program and a port', () => {
  it('drops whole frames by their content, however they are written, and counts only matches', async () => {
    const { device, program, infos, stop, sink } = await line('drop every 2 where serial.data contains "OK"');
    for (const piece of ['OK 1\nno\nO', 'K 2\nOK 3\n', 'OK 4\nend\n']) device.write(piece);
    expect(`${await program.received(17)}`).toBe('OK 1\nno\nOK 3\nend\n');
    await stop();
    expect(infos().filter((info) => info.includes('Injected'))).toEqual([
      '[Injected drop] rx 5 bytes: "OK 2\\n"',
      '[Injected drop] rx 5 bytes: "OK 4\\n"',
    ]);
    expect(sink.column('serial.injected').slice(1)).toEqual(['', '', '1', '', '1', '']);
    expect(sink.warnings).toEqual([]);
  });

  it('flips one bit, the same for a seed, and records what arrived', async () => {
    const sent = Buffer.from('a line that is long enough for two seeds to differ\n');
    const arrived = async (options: Options) => {
      const { device, program, stop, sink } = await line('flip where serial.dir == "tx"', options);
      program.write(sent);
      const bytes = await device.received(sent.length);
      await stop();
      expect([differingBits(bytes, sent), recorded(sink, 'tx')]).toEqual([1, bytes]);
      return { bytes, seed: /--seed (\d+) repeats/.exec(sink.messages.join())?.[1] };
    };
    const first = await arrived({});
    expect(await arrived({ seed: first.seed })).toEqual({ bytes: first.bytes, seed: undefined });
    expect(await arrived({ seed: 1 })).not.toEqual(await arrived({ seed: 2 }));
  });

  it('keeps a direction in order behind a delay, settings too, while the other goes on', async () => {
    const { device, program, sink, stop } = await line('delay 1h nth 1 where serial.dir == "tx"');
    program.write('one\ntwo\n');
    device.write('three\n');
    await program.received(6);
    program.setSpeed(4800);
    device.write('four\n');
    await program.received(11);
    await stop();
    expect(`${await device.received(8)}`).toBe('one\ntwo\n');
    expect(sink.column('info').slice(1)).toEqual([
      'rx 6 bytes: "three\\n"',
      'rx 5 bytes: "four\\n"',
      '[Injected delay] tx 4 bytes: "one\\n"',
      'tx 4 bytes: "two\\n"',
      'Line 4800 8N1',
    ]);
  });

  it('adds up delays, and lets the harshest other rule have its way', async () => {
    const { device, program, sink, stop } = await line(
      'flip where serial.text contains "b"; delay 100ms where serial.text contains "b"; drop where serial.text == "b;\\n"; delay 0.2 where serial.len == 3',
    );
    device.write('a\nb;\nc\n');
    expect(`${await program.received(4)}`).toBe('a\nc\n');
    await stop();
    const [[, before], [info, after]] = sink.rows('info', 'ms').slice(1);
    expect(info).toBe('[Injected delay, drop] rx 3 bytes: "b;\\n"');
    expect(after - before).toBeGreaterThanOrEqual(300);
    expect(sink.warnings).toEqual([
      `warning: --inject 'flip where serial.text contains "b"' never fired; it matched 1 frame`,
    ]);
  });

  it('passes a prompt on, and judges and forwards a password that the trace masks', async () => {
    const { device, program, infos, stop } = await line(
      'delay 1ms where serial.text contains "hunter2"; drop nth 9 where serial',
    );
    device.write('Password: ');
    await program.received(10);
    program.write('hunter2\n');
    expect(`${await device.received(8)}`).toBe('hunter2\n');
    await stop();
    expect(infos()[1]).toBe('[Injected delay] tx 8 bytes: "*******\\n" (masked)');
  });

  it.each(['auto', 'line', 'length:1000', 'read'])(
    'passes a large transfer whole behind delays, with framing %s',
    async (framing) => {
      const { device, program } = await line('delay 2ms rate 10% where serial', { framing, baud: 115_200 });
      const sent = randomBytes(300_000);
      program.write(sent);
      device.write(sent);
      const arrived = await Promise.all([device, program].map((end) => end.received(sent.length)));
      expect(arrived.map((bytes) => bytes.equals(sent))).toEqual([true, true]);
    },
  );

  it('holds back only a frame at which a rule is due', async () => {
    // At this speed, a gap takes many seconds, so here only the other side's turn ends a frame.
    const { device, program, infos, stop } = await line('flip nth 3 where serial', { framing: 'auto', baud: 1 });
    program.write('one');
    await device.received(3);
    device.write('two');
    await program.received(3);
    program.write('three');
    await until(() => infos().length === 2);
    device.write('four');
    expect(`${await program.received(7)}`).toBe('twofour');
    expect(differingBits(await device.received(8), Buffer.from('onethree'))).toBe(1);
    await stop();
    expect(infos().map((info) => info.startsWith('[Injected flip]'))).toEqual([false, false, true, false]);
  });

  it('does not count what the device says before a program listens', async () => {
    const [device, link] = [fakeDevice(), scratchPath('port')];
    const inject = 'drop nth 1 where serial';
    const { sink } = await startSource(serial, { device: device.path, link, inject, framing: 'line' });
    device.write('unheard\n');
    await until(() => sink.frames.length > 0);
    const program = openAsProgram(link);
    device.write('a\nb\n');
    expect(`${await program.received(2)}`).toBe('b\n');
  });

  it('injects the same while the reader has stalled', async () => {
    const { device, program, sink } = await line('drop nth 2 where serial.line');
    sink.congested = true;
    device.write('a\nb\nc\n');
    expect(`${await program.received(4)}`).toBe('a\nc\n');
  });

  it('unplugs the link, which ends the capture', async () => {
    const { device, program, done, link, infos } = await line('unplug nth 2 where serial');
    program.channel();
    device.write('a\nb\nc\n');
    await done;
    expect([`${await program.received(2)}`, existsSync(link)]).toEqual(['a\n', false]);
    expect(infos().slice(1)).toEqual([
      '[Injected unplug] rx 2 bytes: "b\\n"',
      '[Injected unplug] rx 2 bytes: "c\\n"',
      '[Injected unplug] Port unplugged',
    ]);
  });
});

/** Sends each word as a line, and prints what comes back, or the error. A last line shows that nothing more will. */
const ASK = `
import serial, sys
port = serial.Serial(sys.argv[1])
try:
    for word in sys.argv[2:]:
        port.write(word.encode() + b"\\n")
        if word.islower(): print(port.readline().decode().strip())
except serial.SerialException: print("gone"); sys.exit(7)
`;

describe('with a command', () => {
  const ask = (args: string[], ...words: string[]) => {
    const link = scratchPath('port');
    const port = ['--device', echoingDevice().path, '--link', link, '--framing', 'line'];
    return traced('serial', ...port, ...args, '--', '/usr/bin/python3', '-c', ASK, link, ...words);
  };

  it('runs it on --link without rules too', async () => {
    const { code, stdout, lines } = await ask([], 'a');
    expect([code, stdout, await lines('serial.data', 'serial.data')]).toEqual([0, 'a\n', ['610a', '610a']]);
  });

  it('stands between a command and the port that it opens by its own path', async () => {
    const { path } = echoingDevice();
    const rules = 'drop where serial.text matches "^LOST"; unplug where serial.dir == "rx" && serial.text == "c\\n"';
    const command = ['--', '/usr/bin/python3', '-c', ASK, path, 'a', 'LOST', 'b', 'c'];
    const { code, stdout, lines } = await traced(
      'serial',
      '--device',
      path,
      '--framing',
      'line',
      '--inject',
      rules,
      ...command,
    );
    expect([code, stdout]).toEqual([7, 'a\nb\ngone\n']);
    expect(await lines('serial.injected', 'serial.type')).toEqual(['1', '1', '7']);
  });

  it('can be stopped while what the command has left is running', async () => {
    const command = ['--', 'sh', '-c', 'sleep 100 >&- 2>&- & echo $!'];
    const capture = await tracing('serial', [
      '--device',
      echoingDevice().path,
      '--inject',
      'drop where serial',
      ...command,
    ]);
    await until(() => capture.stdout() !== '');
    onTestFinished(() => void process.kill(Number(capture.stdout())));
    capture.child.kill('SIGTERM');
    expect((await capture.done).stderr).toContain('never fired');
  });

  it('goes on injecting after -c has ended the capture, whatever -Y keeps', async () => {
    const rule = ['--inject', 'drop where serial.text matches "^LOST"'];
    const { code, stdout, lines } = await ask([...rule, '-c', '1', '-Y', 'serial.dir == "rx"'], 'a', 'b', 'LOST', 'c');
    expect([code, stdout, await lines('serial', 'serial.data')]).toEqual([0, 'a\nb\nc\n', ['610a']]);
  });

  it('gives the exit code of a command that was unplugged, and marks the frames for Wireshark too', async () => {
    const { code, stdout, trace } = await ask(['--inject', 'unplug where serial.text == "b\\n"'], 'a', 'b');
    expect([code, stdout]).toEqual([7, 'a\ngone\n']);
    const marked = [
      [expect.stringMatching(/^\[Injected unplug\] tx 2 bytes: "b/)],
      ['[Injected unplug] Port unplugged'],
    ];
    for (const fields of [devcapFields, tsharkFields])
      expect(await fields(trace, ['_ws.col.Info'], 'serial.injected')).toEqual(marked);
  });
});

it('matches Modbus, and marks a frame that another dissector shows', async () => {
  const link = scratchPath('port');
  const [read, write] = ['01 03 0000 0001 840a', '01 06 0001 0003 980b'].map(hex);
  const send = `import serial; serial.Serial("${link}").write(bytes.fromhex("${Buffer.concat([write, read]).toString('hex')}"))`;
  const device = fakeDevice();
  const { trace } = await traced(
    'serial',
    ...[
      '--device',
      device.path,
      '--link',
      link,
      '--decode-as',
      'mbrtu',
      '--inject',
      'drop where modbus.func_code == 6',
    ],
    ...['--', '/usr/bin/python3', '-c', send],
  );
  expect(await device.received(8)).toEqual(read);
  const marked = [[expect.stringMatching(/^\[Injected drop\] .*Write Single Register/)]];
  expect(await devcapFields(trace, ['_ws.col.Info'], 'serial.injected')).toEqual(marked);
  expect(await tsharkFields(trace, ['_ws.col.Info'], 'serial.injected')).toEqual(marked);
});

it.each([
  [['--device', '/nowhere'], 'without a program it only listens'],
  [['--tx-device', '/nowhere', '--rx-device', '/elsewhere'], 'a passive tap only listens'],
  [['--device', 'tcp://127.0.0.1:1', '--command', 'true'], 'has no path at which'],
  [['--device', '/nowhere', '--pid', `${process.pid}`], 'with --pid the program has the port itself'],
])('refuses %j, where it could not tamper', async (args, why) => {
  const { code, stderr } = await devcap('capture', 'serial', ...args, '--inject', 'drop where serial');
  expect([code, stderr]).toEqual([2, expect.stringContaining(why)]);
});
