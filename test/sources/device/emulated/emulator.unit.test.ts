import { describe, expect, it } from 'vitest';
import { allIoctls } from '../../../../src/protocols/devices/dev/drivers.ts';
import { DevFrameEncoder } from '../../../../src/protocols/devices/dev/encoder.ts';
import { NO_BODY } from '../../../../src/protocols/devices/dev/ioctl-call.ts';
import { summariseResult } from '../../../../src/protocols/devices/dev/summary.ts';
import { Machine } from '../../../../src/sources/device/emulated/machine.ts';
import { World } from '../../../../src/sources/device/emulated/model.ts';
import { SCENARIOS } from '../../../../src/sources/device/emulated/scenarios.ts';
import { parseScript } from '../../../../src/sources/device/emulated/script/parse.ts';
import { Session } from '../../../../src/sources/device/emulated/session.ts';
import { UsageError } from '../../../../src/support/errors.ts';
import { Random } from '../../../../src/support/random.ts';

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
