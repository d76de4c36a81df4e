import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { OPEN_FLAGS, WHENCE } from '../../../../../src/protocols/devices/dev/arguments.ts';
import { I386, LP64 } from '../../../../../src/protocols/devices/structs/layout.ts';
import type { Members } from '../../../../../src/protocols/devices/structs/types.ts';
import { ARENA_ADDRESS } from '../../../../../src/sources/device/emulated/arena.ts';
import { Failure, type Model, OpenFile, WAITING, World } from '../../../../../src/sources/device/emulated/model.ts';
import { recordedDevices } from '../../../../../src/sources/device/emulated/recorded/devices.ts';
import { loadRecording } from '../../../../../src/sources/device/emulated/recorded/load.ts';
import { Random } from '../../../../../src/support/random.ts';
import { ROOT } from '../../../../support/run.ts';
import { scratchFile, scratchPath } from '../../../../support/scratch.ts';
import { le, udpTrace } from '../../../../support/trace-bytes.ts';
import { BenchTrace, bytes, deviceAt, type Given, ioctlCall, type Path } from './bench-trace.ts';

const hex = (data: unknown) => Buffer.from(data as Uint8Array).toString('hex');
const number = (direction: number, type: string, nr: number, size: number) =>
  ((direction << 30) | (size << 16) | (type.charCodeAt(0) << 8) | nr) >>> 0;

/** What a call gives, or its errno. */
function outcome<Result>(call: () => Result) {
  try {
    return call();
  } catch (thrown) {
    if (thrown instanceof Failure) return thrown.errno;
    if (thrown === WAITING) return 'waits';
    throw thrown;
  }
}

async function replay(trace: BenchTrace | string, { strict = false, speed = 0 } = {}) {
  const [warnings, misses]: string[][] = [[], []];
  const reporter = { note() {}, tell() {}, warn: (text: string) => void warnings.push(text) };
  const file = scratchPath('recording');
  await loadRecording(typeof trace === 'string' ? trace : trace.save(), file, reporter);
  const world = new World(new Random(1));
  const { devices, finish } = recordedDevices(file, world, { strict, speed }, (text) => misses.push(text));
  const open = (path: Path, flags = 2) => {
    const model = devices.get(path) as Required<Model>;
    const file = new OpenFile(path, flags);
    return {
      errno: outcome(() => model.open(file)),
      readyAt: () => model.readyAt(file) / 1e6,
      seek: (offset: number, whence = 0) => outcome(() => model.seek(file, offset, whence)),
      read: (size: number) => outcome(() => hex(model.read(file, size))),
      write: (data: string) => outcome(() => model.write(file, bytes(data))),
      /** Gives the result, and the argument's bytes and members afterwards. */
      ioctl(name: string | number, given: Given = {}) {
        const { call, arena } = ioctlCall(deviceAt(path), LP64, name, given, 16);
        const write = (at: bigint, data: Uint8Array) => arena.bytes.set(data, Number(at) - ARENA_ADDRESS);
        const result = outcome(() => model.control(file, call, { read: arena.read, write }));
        const members: Members = call.declared?.gives ? arena.load(call.declared.gives) : {};
        return { result, members, hex: Buffer.isBuffer(given) ? hex(arena.bytes.subarray(0, given.length)) : '' };
      },
    };
  };
  return { open, warnings, misses, devices, finish, at: (ms: number) => (world.time = ms * 1e6) };
}

describe('I2C', () => {
  const BUS = '/dev/i2c-91';
  const smbus = (isRead: number, command: number, size: number, data: string) => ({
    read_write: isRead,
    command,
    size,
    data: Buffer.concat([bytes(data)], 34),
  });
  const getting = (trace: BenchTrace, command: number, value: string) =>
    trace.ioctl('I2C_SMBUS', smbus(1, command, 2, 'ee'), smbus(1, command, 2, value));
  const chip = (run: Awaited<ReturnType<typeof replay>>, address: number) => {
    const file = run.open(BUS);
    file.ioctl('I2C_SLAVE', address);
    const get = (command: number, size = 2, data = '77', length = 1) => {
      const { result, members } = file.ioctl('I2C_SMBUS', smbus(1, command, size, data));
      return result === 0 ? hex(members.data).slice(0, 2 * length) : result;
    };
    return { ...file, get };
  };
  function twoChips() {
    const trace = new BenchTrace().open(BUS).ioctl('I2C_SLAVE', 0x48);
    getting(getting(trace, 0, '11'), 0, '12').ioctl('I2C_SLAVE', 0x49);
    return getting(trace, 0, '21').ioctl('I2C_SMBUS', smbus(1, 5, 2, '00'), undefined, 'ENXIO');
  }

  it('answers by address, in any order, in turn and then the last again', async () => {
    const run = await replay(twoChips());
    const [a, b] = [chip(run, 0x48), chip(run, 0x49)];
    expect([b.get(5), b.get(0), a.get(0), b.get(0), a.get(0), a.get(0)]).toEqual('ENXIO 21 11 21 12 12'.split(' '));
    expect([run.misses, run.warnings]).toEqual([[], []]);
  });

  it('shows what it cannot answer beside the nearest request, once', async () => {
    const run = await replay(twoChips());
    expect([chip(run, 0x4a).get(5), chip(run, 0x4a).get(5)]).toEqual(['EIO', 'EIO']);
    const request = 'I2C_SMBUS read_write=I2C_SMBUS_READ command=0x5 size=I2C_SMBUS_BYTE_DATA';
    expect(run.misses).toEqual([
      `${BUS}: no recorded answer to ${request} at 0x4a; the nearest recorded request is ${request} at 0x49`,
    ]);
    for (let command = 10; command < 22; command++) chip(run, 0x48).get(command);
    run.finish?.();
    expect(run.misses.slice(10)).toEqual(['the recording could not answer 3 more calls']);
  });

  it('wants the recorded order, and all of it, when strict', async () => {
    const run = await replay(twoChips(), { strict: true });
    const a = chip(run, 0x48);
    expect([a.get(0), a.get(0), run.misses, a.get(0)]).toEqual(['11', '12', [expect.anything()], 'EIO']);
    run.finish?.();
    expect(run.misses).toEqual([
      expect.stringMatching(/asked I2C_SMBUS .* at 0x48, but the recording next has I2C_SLAVE addr=0x49$/),
      `${BUS}: --strict: the program left out 3 recorded requests, from I2C_SLAVE addr=0x49 on`,
    ]);
  });

  it('reads on from the register that was written', async () => {
    const trace = new BenchTrace().open(BUS).ioctl('I2C_SLAVE', 0x48);
    trace.write(bytes('00')).read(1, bytes('a0')).read(1, bytes('a1')).write(bytes('07')).read(1, bytes('b0'));
    const a = chip(await replay(trace.write(bytes('09'))), 0x48);
    const from = (register: string, count: number) =>
      a.write(register) && Array.from({ length: count }, () => a.read(1));
    expect([from('07', 2), from('00', 3), from('00', 1), from('09', 1)].join(' ')).toBe('b0,b0 a0,a1,a1 a0 EIO');
  });

  it('prefers the answer that followed the same command', async () => {
    const trace = new BenchTrace().open(BUS).ioctl('I2C_SLAVE', 0x48);
    for (const channel of '12') getting(trace.ioctl('I2C_SMBUS', smbus(0, 1, 2, `0${channel}`)), 0, `c${channel}`);
    const a = chip(await replay(trace), 0x48);
    const sample = (channel: string) => a.ioctl('I2C_SMBUS', smbus(0, 1, 2, channel)) && a.get(0);
    expect(['02', '01', '02'].map(sample)).toEqual(['c2', 'c1', 'c2']);
  });

  it("tells blocks by their length, and not by what follows them in the program's buffer", async () => {
    const trace = new BenchTrace()
      .open(BUS)
      .ioctl('I2C_SLAVE', 0x48)
      .ioctl('I2C_SMBUS', smbus(0, 1, 5, '01 aa 99'));
    for (const block of ['01 0a', '02 0a 0b']) trace.ioctl('I2C_SMBUS', smbus(1, 0, 8, '00'), smbus(1, 0, 8, block));
    const a = chip(await replay(trace), 0x48);
    expect([a.get(0, 8, '02', 3), a.get(0, 8, '01', 2), a.get(0, 8, '03')]).toEqual(['020a0b', '010a', 'EIO']);
    expect(['01 aa 55', '01 ab 99'].map((data) => a.ioctl('I2C_SMBUS', smbus(0, 1, 5, data)).result)).toEqual([
      0,
      'EIO',
    ]);
  });

  it('keeps the address over a fork, and takes any after attaching', async () => {
    const forked = new BenchTrace().open(BUS).ioctl('I2C_SLAVE', 0x48);
    const run = await replay(getting(Object.assign(forked, { pid: 101, fd: 0 }), 0, '11'));
    expect([chip(run, 0x48).get(0), chip(run, 0x49).get(0)]).toEqual(['11', 'EIO']);
    const attached = new BenchTrace().use(BUS).write(bytes('01')).read(1, bytes('a1')).write(bytes('02'));
    for (const strict of [false, true]) {
      const a = chip(await replay(attached, { strict }), 0x33);
      expect([a.write('01'), a.read(1), a.write('02'), a.read(1)]).toEqual([1, 'a1', 1, 'EIO']);
    }
  });

  it('passes over the results that are timing, and refuses probes in silence', async () => {
    const trace = new BenchTrace().open(BUS).ioctl('I2C_SLAVE', 0x48).ioctl('TCGETS', {}, {}, 'EINVAL');
    for (const errno of ['EAGAIN', 'ERESTARTSYS']) trace.ioctl('I2C_SMBUS', smbus(1, 0, 2, '00'), undefined, errno);
    const run = await replay(getting(trace, 0, '11'), { strict: true });
    const a = chip(run, 0x48);
    expect([a.get(0), a.ioctl('TIOCGWINSZ').result, a.ioctl('TCGETS').result]).toEqual(['11', 'ENOTTY', 'EINVAL']);
    run.finish?.();
    expect(run.misses).toEqual([]);
  });
});

describe('a known ioctl', () => {
  it('is the same whatever its outputs hold, and keeps what is the program’s own', async () => {
    const inquiry = { interface_id: 83, dxfer_direction: -3, cmd_len: 2, dxfer_len: 4, cmdp: bytes('1200') };
    const trace = new BenchTrace(I386).open('/dev/sg91');
    trace.ioctl('SG_IO', { ...inquiry, usr_ptr: 1 }, { ...inquiry, dxferp: bytes('aabbcc'), resid: 1, usr_ptr: 1 });
    const file = (await replay(trace)).open('/dev/sg91');
    const own = { ...inquiry, dxferp: bytes('99999999'), status: 9, resid: 9, pack_id: 5, usr_ptr: 7 };
    const answered = { dxferp: bytes('aabbcc99'), status: 0, resid: 1, pack_id: 5, usr_ptr: 7 };
    expect(file.ioctl('SG_IO', own).members).toMatchObject(answered);
    expect(file.ioctl('SG_IO', { ...own, dxfer_len: 3 }).result).toBe('EIO');
  });

  it('is told by as much of its data as the recording kept', async () => {
    const message = (data: string) => ({ transfers: [{ tx_buf: bytes(data), rx_buf: 0, len: 4 }] });
    const trace = new BenchTrace(LP64, 2)
      .open('/dev/spidev9.0')
      .ioctl('SPI_IOC_MESSAGE', message('01020304'), undefined, 4);
    const run = await replay(trace.write(bytes('050607')).read(3, bytes('080910')));
    const file = run.open('/dev/spidev9.0');
    const results = ['0102ffff', '01ff0304'].map((data) => file.ioctl('SPI_IOC_MESSAGE', message(data)).result);
    expect([...results, file.write('0506ff'), file.read(3)]).toEqual([4, 'EIO', 3, 'EIO']);
    expect(run.warnings).toEqual([expect.stringContaining('has 4 frames with data that was cut short')]);
    expect(run.misses[1]).toContain('lacks some or all of the data that answered read of 3 bytes');
  });
});

describe('an unknown ioctl', () => {
  it('is told by its value, but not by a pointer', async () => {
    const trace = new BenchTrace().open('/dev/widget').ioctl(0x7701, 5, 5, 50).ioctl(0x7701, 6, 6, 60);
    const run = await replay(trace.ioctl(0x7702, 0x7ffe_0000_1000, 0, 1).ioctl(number(1, 'w', 3, 4), 1));
    const file = run.open('/dev/widget');
    const calls: [number, Given][] = [
      [0x7701, 6],
      [0x7701, 7],
      [0x7702, bytes('00')],
      [0x7702, 3],
      [number(1, 'w', 3, 4), 1],
      [number(1, 'w', 3, 4), 0],
    ];
    expect(calls.map((call) => file.ioctl(...call).result)).toEqual([60, 'EIO', 1, 'EIO', 0, 'EIO']);
    expect(run.warnings).toEqual([expect.stringContaining('has 1 unknown ioctl with what may be a pointer')]);
  });

  it('is told by its inputs, and keeps its pointers', async () => {
    const [request, doubling] = [number(3, 'w', 1, 16), number(3, 'w', 2, 4)];
    const trace = new BenchTrace().open('/dev/widget').ioctl(doubling, bytes('05000000'), bytes('0a000000'));
    for (const key of '12')
      trace.ioctl(
        request,
        bytes(`0${key}000000 00000000 10203040fd7f0000`),
        bytes(`0${key}000000 a${key}000000 10203040fd7f0000`),
      );
    const file = (await replay(trace)).open('/dev/widget');
    expect(file.ioctl(request, bytes('02000000 deadbeef 80706050fe7f0000')).hex).toBe(
      '02000000a200000080706050fe7f0000',
    );
    expect(file.ioctl(request, bytes('03000000 00000000 10203040fd7f0000')).result).toBe('EIO');
    expect([file.ioctl(doubling, bytes('05000000')).hex, file.ioctl(doubling, bytes('06000000')).result]).toEqual([
      '0a000000',
      'EIO',
    ]);
  });

  it('keeps an input that follows an output', async () => {
    const [request, trace] = [number(3, 'w', 1, 2), new BenchTrace().open('/dev/widget')];
    for (const key of '01') trace.ioctl(request, bytes(`000${key}`), bytes(`a${key}0${key}`));
    const file = (await replay(trace)).open('/dev/widget');
    expect(['7701', '7700', '7702'].map((given) => file.ioctl(request, bytes(given)).hex)).toEqual([
      'a101',
      'a000',
      '7702',
    ]);
  });

  it('fills a buffer of another length, if the recording has enough', async () => {
    const [name, bits] = [6, 0x21].map((nr) => (size: number) => number(2, 'E', nr, size));
    const trace = new BenchTrace().open('/dev/input/event91').ioctl(name(8), bytes('00'), bytes('61620055'), 3);
    const file = (await replay(trace.ioctl(bits(2), bytes('00'), bytes('0102'), 2))).open('/dev/input/event91');
    const got = [name(4), name(2), bits(2), bits(1), bits(3)].map((request) => file.ioctl(request, bytes('99999999')));
    expect(got.map(({ result, hex }) => `${result} ${hex}`).join()).toBe(
      '3 61620099,2 61629999,2 01029999,1 01999999,EIO 99999999',
    );
  });

  it('gets a HID feature report by its number', async () => {
    const feature = number(3, 'H', 7, 4);
    const trace = new BenchTrace().open('/dev/hidraw91');
    for (const id of '12') trace.ioctl(feature, bytes(`0${id}000000`), bytes(`0${id}f${id}0000`), 2);
    expect((await replay(trace)).open('/dev/hidraw91').ioctl(feature, bytes('02999999')).hex).toBe('02f29999');
  });
});

describe('data that comes unasked', () => {
  const PAD = '/dev/input/event91';
  const event = (code: number, long = le.u64) => Buffer.concat([long(7), long(8), le.u16(1), le.u16(code), le.u32(1)]);
  const events = (...codes: number[]) => Buffer.concat(codes.map((code) => event(code)));
  const typing = () => new BenchTrace().open(PAD).wait(100).read(48, events(1, 2)).wait(200).read(48, events(3));

  it('comes at its time from the open, scaled, and only once', async () => {
    const run = await replay(typing().read(48, 'EAGAIN').read(48, 'ERESTARTSYS'), { speed: 2 });
    run.at(1000);
    const [file, other] = [run.open(PAD), run.open(PAD, OPEN_FLAGS.O_NONBLOCK)];
    expect([file.readyAt(), file.read(48), other.read(48)]).toEqual([1050, 'waits', 'EAGAIN']);
    run.at(1050);
    expect([file.read(8), file.read(30), file.read(48), file.readyAt()]).toEqual([
      'EINVAL',
      hex(event(1)),
      hex(event(2)),
      1150,
    ]);
    run.at(9000);
    expect([file.read(48), file.read(48), file.readyAt(), run.misses]).toEqual([hex(event(3)), 'waits', Infinity, []]);
  });

  it('joins in a larger buffer, and is a miss beyond what the recorded program read', async () => {
    const run = await replay(typing());
    const file = run.open(PAD);
    expect([file.read(240), file.read(240), run.misses.length]).toEqual([hex(events(1, 2, 3)), 'EIO', 1]);
  });

  it('ends as it did, and must all be read when strict', async () => {
    const run = await replay(typing().read(48, 'ENODEV'), { strict: true });
    const file = run.open(PAD);
    file.read(48);
    run.finish?.();
    expect(run.misses).toEqual([`${PAD}: --strict: the program left 24 recorded bytes unread`]);
    expect([file.read(48), file.read(48), file.read(48), run.open(PAD).read(48)]).toEqual([
      hex(event(3)),
      'ENODEV',
      'ENODEV',
      'ENODEV',
    ]);
  });

  it('comes again to each new file if it had an end', async () => {
    const run = await replay(new BenchTrace().open('/dev/widget').read(9, bytes('0102')).read(9, bytes('')));
    const all = (file = run.open('/dev/widget')) => [file.read(1), file.read(9), file.read(9), file.read(9)].join();
    expect([all(), all()]).toEqual(['01,02,,', '01,02,,']);
  });

  it("has the live program's size of event", async () => {
    const trace = new BenchTrace(I386).open(PAD).read(16, event(1, le.u32));
    expect((await replay(trace)).open(PAD).read(1024)).toBe(hex(event(1)));
  });

  it('is ready without a recorded read only on a clock', async () => {
    const run = await replay(new BenchTrace().open('/dev/rtc9').open(PAD));
    expect([run.open('/dev/rtc9').readyAt(), run.open(PAD).readyAt()]).toEqual([0, Infinity]);
  });

  it('follows its request, in any order, a report at a time', async () => {
    const trace = new BenchTrace().open('/dev/hidraw91').write(bytes('01')).read(64, bytes('a1a2')).overtake();
    trace.write(bytes('02')).wait(10).read(64, bytes('b1')).read(64, bytes('b2')).wait(500).read(64, bytes('ff'));
    const file = (await replay(trace)).open('/dev/hidraw91', 2 | OPEN_FLAGS.O_NONBLOCK);
    const ask = (request: string, size = 64) => file.write(request) && Array.from({ length: 3 }, () => file.read(size));
    expect([file.read(64), ask('02'), ask('01', 1), ask('02')].join(' ')).toBe(
      'EAGAIN b1,b2,ff a1,EAGAIN,EAGAIN b1,b2,EAGAIN',
    );
  });
});

it('an unknown device reads where it was sent, in a buffer of any size', async () => {
  const trace = new BenchTrace().open('/dev/widget').seek(1).read(1, bytes('a1')).read(1, bytes('a2'));
  const file = (await replay(trace.seek(2).read(9, bytes('b1')).read(9, bytes('b2')))).open('/dev/widget');
  expect([file.seek(2), file.read(99), file.read(99), file.seek(1), file.read(2), file.seek(3)].join()).toBe(
    '2,b1,b2,1,a1a2,EIO',
  );
});

describe('a disk', () => {
  function trace() {
    const calls = new BenchTrace().open('/dev/sdz').ioctl('BLKGETSIZE64', {}, { size: 65_540 });
    calls.read(4, bytes('a0a1a2a3'), 65_532).read(4, bytes('a4a5a6a7'), 65_536).read(4, 'EIO', 8);
    return calls.write(bytes('c0c1'), 2, 0).read(4, bytes('c0c1b2b3'), 0);
  }

  it('reads any of the recorded bytes, up to its end, and fails where it failed', async () => {
    const run = await replay(trace());
    const file = run.open('/dev/sdz');
    expect([file.seek(-6, WHENCE.SEEK_END), file.read(3), file.read(99), file.read(1)]).toEqual([
      65_534,
      'a2a3a4',
      'a5a6a7',
      '',
    ]);
    expect([file.seek(8), file.read(4), run.misses]).toEqual([8, 'EIO', []]);
    expect([file.seek(2), file.read(3), run.misses.length]).toEqual([2, 'EIO', 1]);
  });

  it('takes zeros anywhere, and shows what became of a write', async () => {
    const discarded = trace().ioctl('BLKDISCARD', { length: 2 }).read(2, bytes('0000'), 0);
    const file = (await replay(discarded)).open('/dev/sdz');
    expect([file.write('c0c1'), file.seek(0), file.read(2)]).toEqual([2, 0, '0000']);
    expect([file.seek(99), file.write('0000'), file.seek(100), file.read(1)]).toEqual([99, 2, 100, '00']);
  });

  it('gives back what was written where the recording wrote, and nothing that it has not seen', async () => {
    const file = (await replay(trace())).open('/dev/sdz');
    expect([file.read(2), file.write('d0d1'), file.write('d2')]).toEqual(['EIO', 2, 'EIO']);
    expect([file.seek(1), file.read(2), file.seek(0), file.read(4)]).toEqual([1, 'd1b2', 0, 'd0d1b2b3']);
  });
});

it('a tape gives the record at its place', async () => {
  const [rewind, forward] = [6, 1].map((mt_op) => ({ mt_op, mt_count: 1 }));
  const trace = new BenchTrace().open('/dev/nst9').read(9, bytes('a1a1')).read(9, bytes('a2')).read(9, bytes(''));
  trace.read(9, bytes('b1')).ioctl('MTIOCTOP', rewind).ioctl('MTIOCTOP', forward).close().open('/dev/st9').close();
  const run = await replay(trace);
  const file = run.open('/dev/nst9');
  const after = (motion: Members, ...sizes: number[]) => file.ioctl('MTIOCTOP', motion) && sizes.map(file.read);
  expect([after(forward, 9), after(rewind, 99, 9, 9, 9), after(rewind, 1, 1)].join(' ')).toBe(
    'b1 a1a1,a2,,b1 ENOMEM,a2',
  );
  run.open('/dev/st9');
  expect([run.open('/dev/nst9').read(9), run.misses]).toEqual(['a1a1', []]);
  expect([after(forward), after(forward, 9), run.misses.length]).toEqual([[], ['EIO'], 1]);
});

it('a tape ends a written file, though the trace has no close', async () => {
  const trace = new BenchTrace().open('/dev/nst9').close().write(bytes('01'));
  const run = await replay(trace.open('/dev/nst9').ioctl('MTIOCGET', {}, { mt_fileno: 1 }));
  expect([run.open('/dev/nst9').write('01'), run.open('/dev/nst9').ioctl('MTIOCGET').members.mt_fileno]).toEqual([
    1, 1,
  ]);
});

describe('a recording', () => {
  it('fails the opens that failed, and has the links that they went through', async () => {
    const trace = new BenchTrace().open('/dev/widget', { errno: 'EROFS' }).open('/dev/sdz', { errno: 'EACCES' });
    const run = await replay(
      trace
        .open('/dev/widget', { flags: 0, link: '/dev//by-id/widget' })
        .open('/dev/widget', { flags: 0, link: '/dev/..' })
        .open('/dev/null'),
    );
    const errors = [run.open('/dev/widget'), run.open('/dev/widget', 0), run.open('/dev/sdz', 0)].map(
      ({ errno }) => errno,
    );
    expect(errors).toEqual(['EROFS', undefined, 'EACCES']);
    expect([...run.devices.keys()]).toEqual(['/dev/widget', '/dev/by-id/widget', '/dev/sdz']);
  });

  it('holds one thread to its order over several devices, when strict', async () => {
    const trace = new BenchTrace().open('/dev/widget').write(bytes('01')).open('/dev/hidraw91').write(bytes('02'));
    Object.assign(trace, { pid: 101 }).open('/dev/spidev9.0').write(bytes('03'));
    const { open } = await replay(trace, { strict: true });
    const [first, second, free] = [open('/dev/widget'), open('/dev/hidraw91'), open('/dev/spidev9.0')];
    expect([free.write('03'), second.write('02'), first.write('01'), second.write('02')]).toEqual([1, 'EIO', 1, 1]);
  });

  it('says that it is masked, and gives no zeros in its place', async () => {
    const run = await replay(new BenchTrace().open('/dev/hwrng').read(2, bytes('0102')));
    expect([run.open('/dev/hwrng').read(2), run.misses.length]).toEqual(['EIO', 1]);
    expect(run.warnings).toEqual([expect.stringMatching(/1 frame with masked data.*--show-secrets/)]);
  });

  it('may be compressed, cut short, or of an earlier release', async () => {
    const whole = readFileSync(new BenchTrace().open('/dev/widget').read(1, bytes('01')).close().save());
    const run = await replay(scratchFile('cut.pcapng.gz', gzipSync(whole.subarray(0, -9))));
    expect([run.open('/dev/widget').read(1), run.warnings.length]).toEqual(['01', 2]);
    expect((await replay(`${ROOT}test/fixtures/0bce65d/dev.pcapng`)).devices.size).toBeGreaterThan(0);
  });

  it.each([
    [() => `${ROOT}test/fixtures/0bce65d/serial.pcapng`, 'serial-emu --from'],
    [() => scratchFile('udp.pcap', udpTrace(53)), 'has no dev frames'],
    [() => new BenchTrace().open('/dev/null').save(), 'has no device to replay'],
    [() => '/no/such/trace', 'cannot read /no/such/trace'],
  ])('is refused if it cannot serve: %#', async (trace, message) => {
    await expect(replay(trace())).rejects.toThrow(message);
  });
});
