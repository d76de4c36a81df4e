// Programs are recorded on real drivers in a guest, and then run here against the recording, as an ordinary user.
import { readFileSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { AS_NOBODY, LAB_DEVCAP, LAB_NEEDS, Lab } from '../support/namespaces.ts';
import { lacks } from '../support/needs.ts';
import { compile } from '../support/tracing.ts';
import { SET_UP_MS } from './support/cache.ts';
import { GUEST_NEEDS, Guest } from './support/guest.ts';

/** A keyboard that takes a step for each line that it reads: a key, and then its end. */
const KEYBOARD = `
  #include <linux/uinput.h>
  int main() {
    int fd = open("/dev/uinput", O_WRONLY);
    struct uinput_setup setup = {{BUS_USB, 0x1234, 0x5678, 1}, "Bench keyboard"};
    struct input_event events[] = {{{}, EV_KEY, KEY_A, 1}, {}, {{}, EV_KEY, KEY_A, 0}, {}};
    ioctl(fd, UI_SET_EVBIT, EV_KEY); ioctl(fd, UI_SET_KEYBIT, KEY_A);
    ioctl(fd, UI_DEV_SETUP, &setup); ioctl(fd, UI_DEV_CREATE);
    getchar(); write(fd, events, sizeof events); getchar();
  }`;
const TYPIST = `
  modprobe -a evdev uinput
  before=$(ls /dev/input/event* || true)
  await() { until grep -qs "$1" evtest.out; do sleep 0.1; done; echo; }
  { await Testing; await 'KEY_A), value 0'; } | $1 >/dev/null 2>&1 &
  until device=$(ls /dev/input/event* | grep -vxF "$before"); do sleep 0.1; done
  ln -s $device /dev/input/bench`;

const SETTINGS = ['i2cset -y 0 0x50 0x10 0x42', 'i2cset -y 0 0x50 0x20 0x1234 w', 'i2cset -y 0 0x50 0x30 1 2 3 i'];
const QUESTIONS = [
  'i2cdetect -y 0',
  'i2cdetect -F 0',
  'i2cget -y 0 0x50 0x10',
  'i2cget -y 0 0x50 0x20 w',
  'i2cget -y 0 0x50 0x30 i 3',
  'i2cget -y 0 0x50 0x30 i 2',
  'i2cget -y 0 0x50 0x10 c',
  'i2cget -y 0 0x50 0x31 c',
  'i2cget -y 0 0x51 0x10',
  'i2cget -y 7 0x50 0x10',
  ...['b', 'c', 'i'].map((mode) => `i2cdump -y 0 0x50 ${mode}`),
];
const TAR = 'tar --mtime=@0 --owner=0 --group=0 --numeric-owner --mode=644 -C / -cf /dev/nst0';
const SESSIONS = {
  i2c: [...SETTINGS, ...QUESTIONS],
  tape: [
    ...[`${TAR} etc/passwd usr/bin/tar`, `${TAR} etc/group`, 'mt -f /dev/nst0 status', 'mt -f /dev/st0 rewind'],
    ...['tar -tvf /dev/nst0', 'mt -f /dev/nst0 fsf 1', 'tar -xOf /dev/nst0', 'mt -f /dev/nst0 fsf 5'],
    ...['mt -f /dev/nst0 rewind', 'dd if=/dev/nst0 bs=512 count=1 status=none', 'mt -f /dev/nst0 status'],
  ],
  disk: [
    'echo ,2M | sfdisk -q --no-reread --no-tell-kernel /dev/sda',
    'blockdev --getsize64 /dev/sda',
    'sfdisk -l -q /dev/sda',
  ],
  evtest: ['evtest /dev/input/bench'],
};

const script = (lines: string[]) => lines.map((line) => `${line} 2>&1; echo "exit $?"`).join('\n');
const parts = (text: string) => text.split(/(?<=exit \d+\n)/);

describe.skipIf(lacks(...GUEST_NEEDS, ...LAB_NEEDS, 'gcc', 'mt', 'i2cget', 'evtest', 'sfdisk'))(
  'a replay',
  { timeout: SET_UP_MS },
  () => {
    let guest: Guest;
    let lab: Lab;

    async function replay(name: string, lines: string[], ...flags: string[]) {
      const capture = [
        LAB_DEVCAP,
        'capture',
        'dev-emu',
        '--from',
        `/run/lab/${name}.pcapng`,
        '-w',
        '/dev/null',
        ...flags,
      ];
      const { code, stdout, stderr } = await lab.run([
        ...AS_NOBODY,
        'env',
        'LANG=C.UTF-8',
        ...capture,
        '--',
        'sh',
        '-c',
        script(lines),
      ]);
      expect(code, stderr).toBe(0);
      return stdout;
    }

    beforeAll(async () => {
      [guest, lab] = await Promise.all([Guest.boot(['i2c', 'tape', 'disk']), Lab.create()]);
      const keyboard = await compile(KEYBOARD);
      for (const [name, lines] of Object.entries(SESSIONS)) {
        const record = `devcap capture dev -w ${name}.pcapng -- sh -c "$2" >${name}.out`;
        await guest.sh(name === 'evtest' ? `${TYPIST}\n${record}` : record, keyboard, script(lines));
        writeFileSync(lab.path(`/run/lab/${name}.pcapng`), readFileSync(guest.path(`${name}.pcapng`)), { mode: 0o644 });
      }
    }, SET_UP_MS);
    afterAll(() => Promise.all([guest?.close(), lab?.close()]));

    it.each([
      ['i2c', /^0x42\nexit 0\n0x1234\n.*Read failed\nexit 2/ms],
      ['tape', /File number=2.*usr\/bin\/tar\n.*^root:.*Input\/output error\nexit 2.*Cannot allocate memory/ms],
      ['disk', /8388608\n.*sda1/s],
      ['evtest', /"Bench keyboard".*KEY_A\), value 1.*KEY_A\), value 0.*No such device\nexit 1/s],
    ] as const)('of %s gives the same output and exit codes', async (name, expected) => {
      const recorded = guest.read(`${name}.out`);
      expect(recorded).toMatch(expected);
      expect(await replay(name, SESSIONS[name])).toBe(recorded);
      // sfdisk writes a new identifier each time.
      if (name !== 'disk') expect(await replay(name, SESSIONS[name], '--strict', '--speed', '0')).toBe(recorded);
    });

    it('answers i2c-tools in the other order, and twice', async () => {
      const answers = parts(guest.read('i2c.out')).slice(SETTINGS.length).reverse();
      const asked = QUESTIONS.toReversed();
      expect(parts(await replay('i2c', [...asked, ...asked]))).toEqual([...answers, ...answers]);
    });
  },
);
