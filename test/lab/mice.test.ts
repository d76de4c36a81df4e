// The commands of docs/guides/mouse.md, with the real QEMU and DOSBox.
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { lacks } from '../support/needs.ts';
import { DEVCAP, devcapFields, output, ROOT, start, until } from '../support/run.ts';
import { scratchFile, scratchFolder, scratchPath } from '../support/scratch.ts';
import { unpacked } from '../support/unpacked.ts';
import { SET_UP_MS } from './support/cache.ts';
import { GUEST_NEEDS, Guest } from './support/guest.ts';

async function startMouse(script: string, ...options: string[]) {
  const trace = scratchPath();
  const args = ['capture', 'mouse-emu', '--script', scratchFile('moves', script), '-w', trace, ...options];
  const mouse = start(DEVCAP, args, { timeout: undefined });
  await until(() => mouse.stderr().includes('the mouse is at'));
  return { ...mouse, trace };
}

describe.skipIf(lacks(...GUEST_NEEDS, '/usr/bin/python3'))('in a QEMU guest', () => {
  const [link, monitor] = [scratchPath('mouse'), scratchPath('monitor')];
  let mouse: Awaited<ReturnType<typeof startMouse>>;
  let guest: Guest;

  beforeAll(async () => {
    mouse = await startMouse('click right\nwait 300ms\n'.repeat(5000), '--link', link);
    const args = `-chardev serial,id=devcap,path=${link} -device isa-serial,chardev=devcap,index=2 -monitor unix:${monitor},server,nowait`;
    guest = await Guest.boot(['mouse', 'console'], args.split(' '));
  }, SET_UP_MS);

  afterAll(async () => {
    await guest?.close();
    mouse?.child.kill();
  });

  it("Linux's driver follows the emulated mouse", async () => {
    const script = `modprobe -a serport sermouse evdev
      "$1"/usr/bin/inputattach --daemon --microsoft /dev/ttyS2
      until event=$(grep -A6 'Microsoft Mouse' /proc/bus/input/devices | grep -o 'event[0-9]*'); do sleep 0.2; done
      head -c 192 /dev/input/$event | od -An -v -w24 -tu2 | awk '$9 == 1 { print $10 }' | sort -u`;
    const BTN_RIGHT = 0x111;
    expect(await guest.sh(script, await unpacked('inputattach'))).toBe(`${BTN_RIGHT}\n`);
  });

  it("devcap reads QEMU's own mouse: its ID, its PnP name and then only its motion, in order", async () => {
    const capture = guest.run(
      'devcap capture mouse --device /dev/ttyS1 -w mouse.pcapng 2>notes & echo $! >pid; wait $!',
    );
    const frames = (...fields: string[]) => devcapFields(guest.path('mouse.pcapng'), fields).catch(() => []);
    await guest.sh('timeout 150 sh -c "until grep -qs chose notes; do sleep 0.5; done"');
    const control = connect(monitor).resume();
    onTestFinished(() => void control.destroy());
    control.write('mouse_move 5 -7\n');
    await until(async () => (await frames('sermouse.dx')).flat().includes('5'));
    await guest.sh('kill $(cat pid)');
    await capture;
    const rows = await frames('sermouse.type', 'sermouse.id', 'sermouse.pnp.name', 'sermouse.dx', 'sermouse.dy');
    // What the mouse said when the port was opened may end while RTS is low.
    expect(rows.map(String).filter((row, index) => index !== 1 || !row.startsWith('5'))).toEqual([
      '4,,,,',
      '4,,,,',
      '2,M3,,,',
      '2,QMU0001,QEMU Microsoft Mouse,,',
      '1,,,5,-7',
    ]);
    expect((await frames('frame.time_delta')).flat().filter((delta) => Number(delta) < 0)).toEqual([]);
  }, 300_000);

  it.each([
    ["devcap's own code", ''],
    ['serialport', `for name in koffi @koromix; do mount -t tmpfs none "${ROOT}node_modules/$name"; done`],
  ])(
    "carries pyserial's RTS to QEMU's mouse with %s, and its ID back",
    async (_, prelude) => {
      const program = `import os, serial
port = serial.serial_for_url(os.environ['DEVCAP_PORT'] + '?timeout=60', 1200, bytesize=7, timeout=60)
port.dtr = port.rts = False; port.reset_input_buffer(); port.dtr = port.rts = True
print(port.read_until(b'M3')[-2:])`;
      const script = `${prelude}
      ip link set lo up; devcap capture serial --device /dev/ttyS1 --listen 0 -w lines.pcapng -- /usr/bin/python3 -c "$0"`;
      expect(await guest.sh('unshare --mount sh -ec "$1" "$2"', script, program)).toBe("b'M3'\n");
      const lines = await devcapFields(
        guest.path('lines.pcapng'),
        ['serial.dtr', 'serial.rts'],
        'serial.type == "modem"',
      );
      const levels = lines.map((row) => row.map((level) => Number(level === 'True')).join(''));
      expect(levels).toEqual(['11', '01', '00', '10', '11']);
    },
    300_000,
  );

  it("a wide character on an older kernel's console has no space after it", async () => {
    const script = `echo >/dev/tty2; head -c4 /dev/vcsu2 >/dev/null; printf '\\033c日本 go' >/dev/tty2
      devcap capture console --device /dev/tty2 -c 1 -q -T fields -e vcs.text`;
    expect(await guest.sh(script)).toBe('日本 go\n');
  }, 300_000);
});

/** What a DOS mouse driver does on COM1: 1200 7N1, RTS low and then high. It prints the first five bytes. */
const PROBE = `.code16
  .macro put port, value
    mov $\\port, %dx; mov $\\value, %al; out %al, %dx
  .endm
  put 0x3fb, 0x80; put 0x3f8, 96; put 0x3f9, 0; put 0x3fb, 2
  put 0x3fc, 1; put 0x3fc, 3
  mov $5, %cx
1: mov $0x3fd, %dx; in %dx, %al; test $1, %al; jz 1b
  mov $0x3f8, %dx; in %dx, %al
  mov %al, %dl; mov $2, %ah; int $0x21
  loop 1b
  ret`;

it.skipIf(lacks('dosbox', 'as', 'objcopy'))(
  'a DOS program in DOSBox raises RTS and gets the ID, then a click',
  async () => {
    const mouse = await startMouse('click right\nwait 3600', '--protocol', 'logitech', '--listen', '0');
    onTestFinished(() => void mouse.child.kill());
    const cwd = scratchFolder();
    await output('sh', ['-c', 'as -o probe.o && objcopy -O binary -j .text probe.o PROBE.COM'], {
      cwd,
      input: `${PROBE}\n`,
    });
    writeFileSync(join(cwd, 'mouse.conf'), `[serial]\n${/serial1=.*/.exec(mouse.stderr())?.[0]}\n`);
    const env = { PATH: process.env.PATH, HOME: cwd, SDL_VIDEODRIVER: 'dummy', SDL_AUDIODRIVER: 'dummy' };
    const commands = ['mount c .', 'c:', 'probe >HEARD', 'exit'].flatMap((command) => ['-c', command]);
    await output('dosbox', ['-conf', 'mouse.conf', ...commands], { cwd, env });
    expect(readFileSync(join(cwd, 'HEARD'), 'latin1')).toBe('M3\x50\0\0');
    mouse.child.kill();
    await mouse.done;
    expect((await devcapFields(mouse.trace, ['sermouse.event', 'sermouse.id'])).slice(0, 2).map(String)).toEqual([
      '2,',
      ',M3',
    ]);
  },
);
