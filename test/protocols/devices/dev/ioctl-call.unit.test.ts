import { describe, expect, it } from 'vitest';
import { openTrace } from '../../../../src/library/index.ts';
import { portableOpenFlags } from '../../../../src/protocols/devices/dev/arguments.ts';
import { driverNamed, driverOf } from '../../../../src/protocols/devices/dev/drivers.ts';
import { DevFrameEncoder } from '../../../../src/protocols/devices/dev/encoder.ts';
import { IoctlCall } from '../../../../src/protocols/devices/dev/ioctl-call.ts';
import { I386, LP64 } from '../../../../src/protocols/devices/structs/layout.ts';
import { callOn, traceOf } from './calls.ts';

const BASE = 0x1000;
const DEFAULTS = { snaplen: 4096, showSecrets: false };

/** Little-endian words, each of the size before it. */
const pack = (...pairs: [size: number, value: number][]) =>
  Buffer.concat(pairs.map(([size, value]) => Buffer.from(BigInt64Array.of(BigInt(value)).buffer, 0, size)));

async function decoded(frames: Uint8Array[]) {
  const found = [];
  for await (const frame of openTrace(traceOf(frames)).frames()) found.push(frame);
  return found;
}

/** Makes one ioctl on 4 KiB of memory at BASE. `answer` is what the driver writes there. */
function ioctl(name: string, request: number, contents: Record<number, Buffer | string>, more = {}) {
  const { layout = LP64, answer = {}, errno = 0, argument = BASE, ...choices } = more;
  const memory = Buffer.alloc(0x1000);
  const put = (pieces) =>
    Object.entries(pieces).map(([at, bytes]) => Buffer.from(bytes).copy(memory, Number(at) - BASE));
  const read = (address: bigint, length: number) =>
    address < BASE ? Buffer.alloc(0) : memory.subarray(Number(address) - BASE).subarray(0, length);
  put(contents);
  const [driver, recording] = [driverNamed(name), { ...DEFAULTS, ...choices }];
  const call = callOn(driver, {
    layout,
    ioctl: new IoctlCall(driver, layout, request, BigInt(argument), read, recording),
  });
  const encoder = new DevFrameEncoder(recording);
  const first = Buffer.from(encoder.call(call, call.ioctl.atEntry()));
  put(answer);
  return decoded([first, encoder.result(call, { result: 0, errno, nanoseconds: 5 }, call.ioctl.atExit(errno !== 0))]);
}

const ascii = (frame, field: string) => frame.all(field).map((bytes) => Buffer.from(bytes).toString());

describe('a driver', () => {
  it.each([
    ['block', 7, 0, 'loop'],
    ['char', 7, 0, 'vcs'],
    ['char', 1, 9, 'random'],
    ['block', 1, 9, 'ram'],
    ['block', 1, 250, 'initrd'],
    ['char', 4, 63, 'console'],
    ['char', 4, 64, 'serial'],
    ['block', 2, 0, 'fd'],
    ['char', 10, 237, 'loop'],
    ['block', 65, 16, 'sd'],
    ['fifo', 0, 0, 'fifo'],
    ['char', 511, 0, 'char'],
  ])('of %s %i:%i is %s', (type, major, minor, name) => {
    expect(driverOf({ type, major, minor }).name).toBe(name);
  });

  it('decides what a number means', async () => {
    const names = await Promise.all(
      ['dsp56k', 'null'].map(async (name) => (await ioctl(name, 2, {}))[0].get('dev.ioctl.name')),
    );
    expect(names).toEqual(['DSP56K_SET_TX_WSIZE', 'FIGETBSZ']);
  });
});

describe.each([LP64, I386])('with longs of $longBytes bytes', (layout) => {
  const word = layout.longBytes;

  it('I2C_RDWR has what is sent on the call, and what is received on the result', async () => {
    const message = (flags: number, length: number, at: number) => pack([2, 0x50], [2, flags], [4, length], [word, at]);
    const messages = Buffer.concat([message(0, 2, 0x1200), message(1, 3, 0x1300)]);
    const memory = { 4096: pack([word, 0x1100], [4, 2]), 4352: messages, 4608: 'ab--', 4864: 'old' };
    const [call, result] = await ioctl('i2c', 0x707, memory, { layout, answer: { 4864: 'new-' } });
    expect([ascii(call, 'dev.i2c_msg.buf'), ascii(result, 'dev.i2c_msg.buf')]).toEqual([['ab'], ['new']]);
    expect(call.all('dev.i2c_msg.flags.rd')).toEqual([false, true]);
    expect(call.info).toBe('I2C_RDWR [{addr=0x50 flags=0 len=2 buf="ab"}, {addr=0x50 flags=I2C_M_RD len=3}]');
  });

  it('SPI_IOC_MESSAGE has as many transfers as its number says', async () => {
    const transfer = (tx: number, rx: number) => pack([8, tx], [8, rx], [8, 2], [8, 0]);
    const memory = {
      4096: Buffer.concat([transfer(0x1100, 0), transfer(0x1200, 0x1200), transfer(0x1100, 0)]),
      4352: 'hi',
      4608: 'tx',
    };
    const [call, result] = await ioctl('spi', 0x40406b00, memory, { layout, answer: { 4608: 'rx' } });
    expect(ascii(call, 'dev.spi_ioc_transfer.tx_buf')).toEqual(['hi', 'tx']);
    expect(ascii(result, 'dev.spi_ioc_transfer.rx_buf')).toEqual(['rx']);
  });

  it('SG_IO gathers its vectors, less the residue, and cuts only data to the snaplen', async () => {
    const header = (resid: number) =>
      pack(
        [4, 83],
        [4, -3],
        [1, 6],
        [1, 8],
        [2, 2],
        [4, 8],
        [word, 0x1100],
        [word, 0x1200],
        [word, 0x1280],
        [8, 0],
        [word, 0],
        [word, 0],
        [8, 0],
        [4, resid],
      );
    const memory = {
      4096: header(0),
      4352: pack([word, 0x1300], [word, 3], [word, 0x1400], [word, 5]),
      4608: '\x12abcde',
    };
    const answer = { 4096: header(2), 4864: 'one', 5120: 'three' };
    const [, whole] = await ioctl('sg', 0x2285, memory, { layout, answer });
    expect([ascii(whole, 'dev.sg_io_hdr.dxferp'), whole.has('dev.cut')]).toEqual([['onethr'], false]);
    const [, cut] = await ioctl('sg', 0x2285, memory, { layout, answer, snaplen: 4 });
    expect([ascii(cut, 'dev.sg_io_hdr.dxferp'), cut.has('dev.cut')]).toEqual([['onet'], true]);
    expect([ascii(cut, 'dev.sg_io_hdr.cmdp'), cut.get('dev.ioctl.subcommand')]).toEqual([['\x12abcde'], 'INQUIRY']);
  });

  it('FDRAWCMD follows a chain, and knows how much was read from what is left', async () => {
    const size = word === 8 ? 104 : 80;
    const command = (flags: number, length: number) =>
      pack([word, flags], [word, 0x1400], [word, 0], [word, 0], [word, length]);
    const memory = { 4096: command(0x100, 0), [BASE + size]: command(1, 5) };
    const [, result] = await ioctl('fd', 0x258, memory, {
      layout,
      answer: { [BASE + size]: command(1, 1), 5120: 'data?' },
    });
    expect([result.all('dev.floppy_raw_cmd.flags'), ascii(result, 'dev.floppy_raw_cmd.data')]).toEqual([
      [0x100, 1],
      ['data'],
    ]);
  });
});

describe('secrets', () => {
  it.each([
    ['added entropy', 'random', 0x40085203, { 4096: pack([4, 8], [4, 6]), 4104: 'sesame' }],
    ['a loop key', 'loop', 0x4c04, { [BASE + 184]: 'sesame' }],
    ['a loop key in a loop_config', 'loop', 0x4c0a, { [BASE + 192]: 'sesame' }],
    ['an old loop key', 'loop', 0x4c02, { [BASE + 112]: 'sesame' }],
    ['a wireless key', 'wireless', 0x8b2a, { 4112: pack([8, 0x1100], [2, 6]), 4352: 'sesame' }],
  ])('%s is in no frame unless asked for', async (_, driver, request, memory) => {
    const holds = (frames) => frames.map(({ data }) => Buffer.from(data).includes('sesame'));
    const frames = await ioctl(driver, request, memory, { errno: 22 });
    expect([holds(frames), frames[0].get('dev.masked')]).toEqual([[false, false], true]);
    expect(holds(await ioctl(driver, request, memory, { showSecrets: true }))[0]).toBe(true);
  });

  it.each([
    ['random', 'read', true],
    ['random', 'write', true],
    ['mem', 'read', true],
    ['zero', 'read', false],
  ])('on %s, a %s is masked: %s', async (name, op, isMasked) => {
    const call = callOn(driverNamed(name), { op, size: 6 });
    const [encoder, body] = [new DevFrameEncoder(DEFAULTS), { bytes: Buffer.from('sesame') }];
    const [frame] = await decoded([
      op === 'write' ? encoder.call(call, body) : encoder.result(call, { result: 6, errno: 0, nanoseconds: 0 }, body),
    ]);
    expect([Buffer.from(frame.data).includes('sesame'), frame.has('dev.masked'), frame.get('dev.size')]).toEqual([
      !isMasked,
      isMasked,
      6n,
    ]);
  });
});

it('shows the parts and the bytes of an unknown ioctl', async () => {
  const [call, result] = await ioctl('null', 0xc0047801, { 4096: 'ask.' }, { answer: { 4096: 'told.' } });
  expect(['dir', 'type', 'nr', 'size', 'name'].map((part) => call.get(`dev.ioctl.${part}`))).toEqual([
    3,
    0x78,
    1,
    4,
    undefined,
  ]);
  expect([ascii(call, 'dev.data'), ascii(result, 'dev.data')]).toEqual([['ask.'], ['told']]);
  expect(call.info).toBe("ioctl _IOWR('x', 1, 4) <61 73 6b 2e>");
});

it('repeats on a failure what was refused', async () => {
  const [, result] = await ioctl('st', 0x40086d01, { 4096: pack([4, 1], [4, 3]) }, { errno: 5 });
  expect([result.label('dev.mtop.mt_op'), result.info]).toEqual(['MTFSF', 'MTIOCTOP MTFSF mt_count=3 = EIO']);
});

it.each([0, 1, BASE + 0xffc, 2 ** 47])('survives an argument of %i', async (argument) => {
  for (const [driver, request] of [
    ['sg', 0x2285],
    ['cciss', 0xc058420b],
    ['fd', 0x258],
    ['random', 0x40085203],
    ['console', 0x541c],
  ]) {
    const [, result] = await ioctl(driver, request, {}, { argument, errno: 14 });
    expect(result.info).toMatch(/^[A-Z].* = EFAULT$/);
  }
});

it('keeps the full length of data that is cut', async () => {
  const call = callOn(driverNamed('null'), { op: 'write', size: 1 << 20 });
  const [frame] = await decoded([
    new DevFrameEncoder({ ...DEFAULTS, snaplen: 2 }).call(call, { bytes: Buffer.from('abc') }),
  ]);
  expect([ascii(frame, 'dev.data'), frame.get('dev.size'), frame.get('dev.cut')]).toEqual([['ab'], 1n << 20n, true]);
});

it("gives Arm's open flags the numbers of x86's", () => {
  const [directory, noFollow, direct, largeFile] = [0o40000, 0o100000, 0o200000, 0o400000];
  expect([directory, noFollow, direct, largeFile].map((flag) => portableOpenFlags(flag | 2, 'arm64') - 2)).toEqual([
    0o200000, 0o400000, 0o40000, 0o100000,
  ]);
});
