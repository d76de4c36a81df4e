import { randomBytes } from 'node:crypto';
import { lstatSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { ioctl } from '../../../../src/linux/libc.ts';
import { MODEM_LINES } from '../../../../src/linux/modem-lines.ts';
import { getTermios } from '../../../../src/linux/termios.ts';
import { TerminalPort } from '../../../../src/sources/serial/ports/terminal.ts';
import { parseFraming } from '../../../../src/sources/serial/recorder/framing.ts';
import { serial } from '../../../../src/sources/serial/source.ts';
import { Connection } from '../../../../src/sources/serial/tap/connection.ts';
import { Tap } from '../../../../src/sources/serial/tap/tap.ts';
import { makeFifo, readFifo } from '../../../support/fifo.ts';
import { lacks } from '../../../support/needs.ts';
import { DEVCAP, devcapFields, start, until } from '../../../support/run.ts';
import { scratchFile, scratchPath } from '../../../support/scratch.ts';
import {
  FakeModem,
  fakeDevice,
  MemorySink,
  openAsProgram,
  recorded,
  running,
  startSource,
} from '../../../support/serial-line.ts';

const TIOCEXCL = 0x540c;
const TIOCGEXCL = 0x80045440;

const exists = (path: string) => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

async function tapped(options = {}) {
  const [device, link] = [fakeDevice(), scratchPath('port')];
  const before = getTermios(device.fd);
  return { device, link, before, ...(await startSource(serial, { device: device.path, link, ...options })) };
}

describe('the tap', () => {
  it.each([
    ['', [], [expect.stringMatching(/^warning: nothing came from \S+ at \d+ 8N1; check/)]],
    ['a', [], []],
    ['a', ['2 framing errors'], [expect.stringContaining('counted 2 framing errors, so received bytes are wrong')]],
  ])('says at the end what it could not hear, of %j with %j', async (sent, errors, warnings) => {
    // A pty counts no errors.
    const counts = vi.spyOn(TerminalPort.prototype, 'errors', 'get').mockReturnValue(errors);
    onTestFinished(() => counts.mockRestore());
    const { device, sink, stop } = await tapped();
    device.write(sent);
    await until(() => recorded(sink, 'rx').length === sent.length);
    await stop();
    expect(sink.warnings).toEqual(warnings);
  });

  it('passes and records every byte value, in both directions at once', async () => {
    const { device, link, sink, stop } = await tapped();
    const program = openAsProgram(link);
    const everyValue = Buffer.from(Array.from({ length: 256 }, (_, value) => value));
    const [tx, rx] = [0, 1].map(() => Buffer.concat([everyValue, randomBytes(1_500_000)]));
    program.write(tx);
    device.write(rx);
    expect((await device.received(tx.length)).equals(tx)).toBe(true);
    expect((await program.received(rx.length)).equals(rx)).toBe(true);
    await stop();
    expect(recorded(sink, 'tx').equals(tx) && recorded(sink, 'rx').equals(rx)).toBe(true);
  });

  it('makes a device wait for a program that does not read, and loses nothing', async () => {
    const { device, link, sink } = await tapped({ framing: 'length:65536' });
    const program = openAsProgram(link);
    const rx = randomBytes(3 << 20);
    device.write(rx);
    await until(() => sink.frames.length > 16);
    expect(device.channel().backlog).toBeGreaterThan(1 << 20);
    expect((await program.received(rx.length)).equals(rx)).toBe(true);
  });

  it("starts at the given settings, follows the program's speed, and restores the port", async () => {
    const settings = { baud: 31_250, 'data-bits': 7, parity: 'even', 'stop-bits': 2 };
    const { device, link, before, sink, stop } = await tapped(settings);
    const program = openAsProgram(link);
    expect([device.fd, program.fd].map((fd) => getTermios(fd).ospeed)).toEqual([31_250, 31_250]);
    program.write('slow');
    await device.received(4);
    program.setSpeed(115_200);
    await until(() => getTermios(device.fd).ospeed === 115_200);
    program.setSpeed(250_000);
    program.write('fast');
    await device.received(8);
    expect(getTermios(device.fd).ospeed).toBe(250_000);
    await stop();
    expect(sink.rows('info', 'serial.baud')).toEqual([
      ['Program opened the link', '31250'],
      ['tx 4 bytes: "slow"', '31250'],
      ['Line 115200 7E2', '115200'],
      ['Line 250000 7E2', '250000'],
      ['tx 4 bytes: "fast"', '250000'],
    ]);
    expect(getTermios(device.fd)).toEqual(before);
  });

  it('serves one program after another, which gets no stale bytes and no stale lock', async () => {
    const { device, link, sink } = await tapped({ framing: 'read' });
    const first = openAsProgram(link);
    ioctl(first.fd, TIOCEXCL);
    device.write('unread');
    await until(() => sink.frames.length === 2);
    writeFileSync(first.fd, 'bye');
    first.close();
    await until(() => sink.frames.length === 4);
    device.write('unheard');
    await until(() => sink.frames.length === 5);
    const second = openAsProgram(link);
    device.write('hello');
    expect(String(await second.received(5))).toBe('hello');
    expect(String(await device.received(3))).toBe('bye');
    const locked = new Int32Array(1);
    ioctl(second.fd, TIOCGEXCL, locked);
    expect(locked[0]).toBe(0);
    expect(sink.column('serial.type').join()).toBe('open,data,data,close,data,open,data');
  });

  it('stays open for one program when another closes', async () => {
    const { device, link, sink } = await tapped();
    const [reader, passing] = [openAsProgram(link), openAsProgram(link)];
    writeFileSync(passing.fd, 'x');
    passing.close();
    await until(() => sink.frames.length === 2);
    device.write('y');
    expect(String(await reader.received(1))).toBe('y');
  });

  it('records changes of the modem lines', async () => {
    const { dtr, rts, cts, dcd } = MODEM_LINES;
    const [device, modem, sink] = [fakeDevice(), new FakeModem(dtr | rts | cts), new MemorySink()];
    const port = Object.assign(new TerminalPort(device.path, {}, sink.reporter), { modem });
    const framing = parseFraming('', 'read');
    const { reporter } = sink;
    const connection = Object.assign(new Connection(device.path, {}, reporter), { port });
    running(new Tap({ device: connection, line: port.line, reporter, framings: { tx: framing, rx: framing } }), sink);
    modem.lines = dtr | rts | dcd;
    await until(() => sink.frames.length === 2);
    device.write('a');
    await until(() => sink.frames.length === 3);
    expect(sink.rows('info', 'serial.cts', 'serial.dcd')).toEqual([
      ['Modem lines: DTR RTS CTS', '1', '0'],
      ['Modem lines: DTR RTS DCD; CTS fell; DCD rose', '0', '1'],
      ['rx 1 byte: "a"', '0', '1'],
    ]);
  });

  it('only listens without a link, and names another reader', async () => {
    const device = fakeDevice();
    const other = start('sh', ['-c', 'exec 3<"$0"; echo ready; exec sleep 100', device.path]);
    onTestFinished(() => void other.child.kill());
    await until(() => other.stdout());
    const { sink } = await startSource(serial, { device: device.path, framing: 'line' });
    device.write('$GPGGA,1\r\n');
    await until(() => sink.frames.length === 1);
    expect(sink.column('info')).toEqual(['rx 10 bytes: "$GPGGA,1\\r\\n"']);
    expect(sink.warnings).toEqual([expect.stringContaining(`(pid ${other.child.pid}); two readers steal`)]);
  });
});

it.skipIf(lacks('root', 'unshare', 'python3'))("takes no container's pty of the same number for its own", async () => {
  const device = fakeDevice();
  const script = `mount -t devpts -o newinstance devpts /dev/pts
    until [ -e "$0" ]; do exec {master}<>/dev/pts/ptmx; done
    exec python3 -c 'import ctypes, os, sys, time; ctypes.CDLL(None).unlockpt(int(sys.argv[2])); os.open(sys.argv[1], os.O_RDWR | os.O_NOCTTY); print(flush=True); time.sleep(100)' "$0" $master`;
  const other = start('unshare', ['--mount', 'bash', '-ec', script, device.path]);
  onTestFinished(() => void other.child.kill());
  await until(() => other.stdout());
  expect((await startSource(serial, { device: device.path })).sink.warnings).toEqual([]);
});

describe('the link', () => {
  it('replaces no file and no link, and the port is left as it was', async () => {
    const [file, dangling, device] = [scratchFile('port', 'mine'), scratchPath('port'), fakeDevice()];
    symlinkSync('nowhere', dangling);
    const before = getTermios(device.fd);
    for (const link of [file, dangling]) {
      const refusal = { exitCode: 3, message: expect.stringContaining('devcap replaces nothing') };
      await expect(startSource(serial, { device: device.path, link, baud: 300 })).rejects.toMatchObject(refusal);
    }
    expect([readFileSync(file, 'utf8'), exists(dangling)]).toEqual(['mine', true]);
    expect(getTermios(device.fd)).toEqual(before);
  });

  it('is not removed once it has become something else', async () => {
    const { link, stop } = await tapped();
    rmSync(link);
    writeFileSync(link, 'mine');
    await stop();
    expect(readFileSync(link, 'utf8')).toBe('mine');
  });
});

describe('the command', () => {
  async function startTap(trace: string, ...options: string[]) {
    const [device, link] = [fakeDevice(), scratchPath('port')];
    const tap = start(DEVCAP, ['capture', 'serial', '--device', device.path, '--link', link, '-w', trace, ...options]);
    onTestFinished(() => void tap.child.kill());
    await until(() => exists(link));
    return { device, link, tap, program: openAsProgram(link) };
  }

  it('ends with a message, a whole trace and no link when the device is unplugged', async () => {
    const trace = scratchPath();
    const { device, link, tap, program } = await startTap(trace, '--framing', 'line');
    device.write('no end');
    await program.received(6);
    device.close();
    const { code, stderr } = await tap.done;
    expect([code, exists(link)]).toEqual([3, false]);
    expect(stderr).toContain(`${device.path} was unplugged or hung up`);
    expect(await devcapFields(trace, ['serial.text'], 'serial.data')).toEqual([['no end']]);
  });

  it('keeps the line going while its reader is stalled, and accounts for every byte', async () => {
    const fifo = makeFifo();
    const reader = readFifo(fifo);
    reader.socket.pause();
    const { device, link, tap, program } = await startTap(fifo);
    const tx = randomBytes(8 << 20);
    program.write(tx);
    expect((await device.received(tx.length)).equals(tx)).toBe(true);
    reader.socket.resume();
    await until(() => reader.bytes().includes('Overflow'));
    device.write('still here');
    await program.received(10);
    tap.child.kill('SIGINT');
    await reader.ended;
    expect([(await tap.done).code, exists(link)]).toEqual([0, false]);
    const rows = await devcapFields(scratchFile('t.pcapng', reader.bytes()), [
      'serial.dir',
      'serial.len',
      'serial.lost',
    ]);
    const total = (column: number) => rows.reduce((sum, row) => sum + (row[0] === '0' ? Number(row[column]) : 0), 0);
    expect(total(2)).toBeGreaterThan(0);
    expect(total(1) + total(2)).toBe(tx.length);
    expect(rows.at(-1)).toEqual(['1', '10', '']);
  });
});
