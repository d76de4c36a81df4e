import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { namedFilter, openTrace } from '../../../../src/library/index.ts';
import { allIoctls } from '../../../../src/protocols/devices/dev/drivers.ts';
import { DevFrameEncoder } from '../../../../src/protocols/devices/dev/encoder.ts';
import { NO_BODY } from '../../../../src/protocols/devices/dev/ioctl-call.ts';
import { summariseResult } from '../../../../src/protocols/devices/dev/summary.ts';
import { Machine } from '../../../../src/sources/device/emulated/machine.ts';
import { World } from '../../../../src/sources/device/emulated/model.ts';
import { DEV_EMU_OPTIONS } from '../../../../src/sources/device/emulated/options.ts';
import { SCENARIOS } from '../../../../src/sources/device/emulated/scenarios.ts';
import { parseScript } from '../../../../src/sources/device/emulated/script/parse.ts';
import { Session } from '../../../../src/sources/device/emulated/session.ts';
import { UsageError } from '../../../../src/support/errors.ts';
import { Random } from '../../../../src/support/random.ts';
import { devcap, devcapFields, ROOT } from '../../../support/run.ts';
import { scratchFile, scratchPath } from '../../../support/scratch.ts';

const RECORDING = { snaplen: 4096, showSecrets: false };

/** The summary of each result. Lines may be parted by semicolons. */
function results(script: string) {
  const encoder = new DevFrameEncoder(RECORDING);
  const found: string[] = [];
  for (const { call, outcome, body } of new Session(new World(new Random(1)), RECORDING).play(
    parseScript(script.replaceAll('; ', '\n'), 's'),
  )) {
    if (!outcome) encoder.call(call, body);
    else found.push(summariseResult(call, outcome, body ?? NO_BODY));
  }
  return found;
}

async function capture(...args: string[]) {
  const path = scratchPath();
  const { code, stderr } = await devcap(
    'capture',
    'dev-emu',
    '--speed',
    '0',
    '--seed',
    '1',
    '--start-time',
    '0',
    '-w',
    path,
    ...args,
  );
  expect(code, stderr).toBe(0);
  return path;
}

describe('the command', () => {
  it('shows every named device, pairs each call with its result, and gives the same bytes again', async () => {
    const [path, again, other] = await Promise.all([capture(), capture(), capture('--seed', '2')]);
    expect([again, other].map((each) => readFileSync(each).equals(readFileSync(path)))).toEqual([true, false]);
    const rows = await devcapFields(path, ['dev.type', 'dev.id', 'dev.driver', 'frame.time_delta']);
    expect([...new Set(rows.map((row) => row[2]))].sort().join(' ')).toBe(
      'cciss console cpuid dsp56k fd fifo full hd initrd loop lp mem null ram random sd st wavelan zero',
    );
    const ids = (type: string) =>
      rows
        .filter((row) => row[0] === type)
        .map((row) => Number(row[1]))
        .sort((a, b) => a - b);
    expect(ids('2')).toEqual(ids('1').map((_, index) => index + 1));
    expect(rows.filter((row) => Number(row[3]) < 0)).toEqual([]);
  });

  it('offers each scenario', () => {
    expect(DEV_EMU_OPTIONS.scenario.choices.map(({ value }) => value)).toEqual(
      expect.arrayContaining(Object.keys(SCENARIOS)),
    );
  });

  it('plays once, or to a limit, or as often as it is told', async () => {
    const script = scratchFile('calls.txt', 'open /dev/null\nclose\n');
    const runs = [
      ['--scenario', 'cpuid'],
      ['--scenario', 'cpuid', '-c', '99'],
      ['--script', script, '-c', '99'],
      ['--script', script, '--rounds', '3'],
    ];
    expect(await Promise.all(runs.map(async (args) => openTrace(await capture(...args)).count('dev')))).toEqual([
      20, 99, 4, 12,
    ]);
  });

  it('masks and cuts as the dev source does', async () => {
    const read = async (...args: string[]) =>
      (
        await devcapFields(
          await capture('--scenario', 'random', ...args),
          ['dev.size', 'dev.data'],
          'dev.op == "read" && dev.result',
        )
      )[0];
    expect(await read()).toEqual(['32', '']);
    expect(await read('--show-secrets', '--snaplen', '2')).toEqual(['32', expect.stringMatching(/^\w{4}$/)]);
  });

  it('has something for each shipped filter and rule to find', async () => {
    const trace = openTrace(await capture());
    const names = [
      'device-failures',
      'slow-device-calls',
      'short-transfers',
      'unknown-ioctls',
      'device-data',
      'scsi-errors',
    ];
    for (const name of names) expect(await trace.count(namedFilter(name)), name).toBeGreaterThan(0);
    const rules = readFileSync(`${ROOT}filters/checks/device.rules`, 'utf8');
    expect((await trace.check(rules)).map(({ name }) => name)).toEqual([
      'no I/O errors',
      'it never runs out',
      'no short writes',
      'no SCSI errors',
    ]);
    expect(await openTrace(await capture('--scenario', 'loop')).check(rules)).toEqual([]);
  });
});

it('reads a stored trace', async () => {
  const fields = [
    'dev.path',
    'dev.ioctl.name',
    'dev.errno',
    'dev.loop_info64.lo_offset',
    'dev.sg_io_hdr.cmdp',
    'dev.data',
  ];
  const rows = await devcapFields(`${ROOT}test/fixtures/0bce65d/dev.pcapng`, fields, fields.slice(2).join(' || '));
  expect(rows.map((row) => row.filter(Boolean).join(' '))).toEqual([
    '/dev/loop0 LOOP_CONFIGURE 4096',
    '/dev/sda SG_IO 120000002400',
    '/dev/sda SG_IO 120000002400',
    '/dev/full 68690a',
    '/dev/full 28',
  ]);
});

describe('a model', () => {
  it.each([
    ['open /dev/nst0; write 1; write 1; ioctl MTIOCTOP MTSEEK mt_count=1; ioctl MTIOCPOS', 'MTIOCPOS = 0: mt_blkno=1'],
    ['operator eject tape; open /dev/st0', 'open O_RDWR = ENOMEDIUM'],
    [`open /dev/st0; ${'write 1M; '.repeat(16)}write 1`, 'write 1 byte = ENOSPC'],
    ['operator protect floppy; open /dev/fd0; read 1', 'read 1 byte at 0 = EBADF'],
    ['operator paper 1; open /dev/lp0; write "a\\x0cb"', 'open = fd 4'],
    ['operator paper 1; open /dev/lp0; write "a\\x0cb"; operator paper 1', 'write = 3 bytes'],
    ['operator paper 1; open /dev/lp0 O_WRONLY | O_NONBLOCK; write "a\\x0cb"', 'write = 2 bytes'],
    ['open /dev/initrd; write 1', 'write 1 byte at 0 = EPERM'],
    ['open /run/jobs as a; open /run/jobs as b; write 65K; use a; read 2K', 'write = 66560 bytes'],
    [
      'open /dev/dsp56k; ioctl DSP56K_UPLOAD len=1 bin=00:00:00; write 00:00:00:08; read 4',
      'read = 4 bytes: 00 00 00 04',
    ],
    ['socket eth1; ioctl SIOCSIWFREQ m=9; ioctl SIOCGIWFREQ', 'SIOCGIWFREQ = 0: m=248400000 e=1'],
    ['OPEN /dev/tty1 o_rdwr; ioctl kdsetmode mode = kd_graphics # note; ioctl 0x4b3b', 'KDGETMODE = 0: KD_GRAPHICS'],
    ['open /dev/sda; ioctl 0x80081272 1', 'BLKGETSIZE64 = EFAULT'],
  ])('answers %s', (script, last) => {
    expect(results(script).at(-1)).toBe(last);
  });

  it('answers every ioctl on every device, with nothing set', () => {
    const { devices, cards } = new Machine(new World(new Random(1)));
    const calls = [...allIoctls().keys()].map((name) => `ioctl ${name}`);
    for (const opening of [
      ...[...devices.keys()].map((path) => `open ${path}`),
      ...[...cards.keys()].map((name) => `socket ${name}`),
    ]) {
      expect(results([opening, ...calls].join('\n')).length).toBeGreaterThanOrEqual(calls.length);
    }
  });

  it('plays or refuses any scenario whose numbers are spoilt', () => {
    const random = new Random(1);
    const numbers = ['0', '1', '-1', '7', '255', '65535', '0x7fffffff', '0xffffffff', '0xffffffffffffffff', '1G'];
    let played = 0;
    for (const script of Object.values(SCENARIOS).flatMap((text) => Array(25).fill(text))) {
      const lines = script
        .split('\n')
        .map((line: string) =>
          random.chance(0.9) ? line : line.replace(/(?<=[ =])\d\w*(?= |$)/g, () => random.pick(numbers)),
        );
      try {
        results(lines.join('\n'));
        played++;
      } catch (error) {
        if (!(error instanceof UsageError)) throw error;
      }
    }
    expect(played).toBeGreaterThan(150);
  });
});

it.each([
  ['opne /dev/null', /^s:1: "opne" is not a command; did you mean open/],
  ['open /dev/nst1', /s:1: "\/dev\/nst1" is not an emulated device \(did you mean \/dev\/nst0/],
  ['open /dev/null O_RDWD', /"O_RDWD" is not a number or a known name \(did you mean O_RDWR/],
  ['read 1', /no file is open/],
  ['open /dev/null; close; close', /s:3: no file is open/],
  ['open /dev/null; use other', /"other" is not an open file \(use \/dev\/null\)/],
  ['open /dev/null; read 2M', /the size must be from 0 to 1048576/],
  ['open /dev/null; read 1 2', /"2" is one word too many/],
  ['open /dev/null; write hello', /text goes in double quotes/],
  ['open /dev/null; write "hello', /must end with one/],
  ['open /dev/null; write “hello”', /quot/],
  ['open /dev/null; ioctl MTIOCTPO', /did you mean MTIOCTOP/],
  ['open /dev/null; ioctl MTIOCTOP mt_cuont=1', /not a member of mtop \(did you mean mt_count/],
  ['open /dev/null; ioctl MTIOCTOP 1', /needs its member's name/],
  ['open /dev/null; ioctl MTIOCTOP mt_op=70000', /does not fit in 16 bits/],
  ['open /dev/null; ioctl LOOP_CLR_FD 1', /takes no argument/],
  ['open /dev/null; ioctl LOOP_CONFIGURE info=1', /info is a struct/],
  ['open /dev/null; ioctl CCISS_SETNODENAME a-name-that-is-too-long', /room for 16/],
  ['operator kick printer', /not something that the operator does/],
  ['wait 1s', /makes no call/],
])('refuses %s', (script, message) => {
  expect(() => results(script)).toThrow(message);
});
