// Debian's kernel under QEMU, for the real drivers of devices that this machine lacks. The guest has no network. It sees
// this machine's files, and its changes to them stay in its memory, except in `folder`, which is its /out.
import { mkdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DEVCAP, ROOT, start } from '../../support/run.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { debianLayer } from './cache.ts';
import { armUserland, bootFiles, koffiPackage, type Userland } from './guest-files.ts';

const NEEDS = ['root', 'cpio', 'xz', 'apt-get', 'unshare'];
export const GUEST_NEEDS = [...NEEDS, 'qemu-system-x86_64', 'ip'];
export const ARM_NEEDS = [...NEEDS, 'qemu-system-aarch64', 'npm'];

const SUPPORT = join(ROOT, 'test/lab/support');
/** No guest outlives this, even if its test is abandoned. */
const SESSION_MS = 900_000;

interface Hardware {
  /** QEMU's arguments. Paths start from the guest's folder. */
  qemu?: string;
  /** Empty files to make there, with their sizes. */
  images?: Record<string, number>;
  /** modprobe's arguments, a module each. */
  modules?: string[];
  /** The file that is there once it is ready. */
  device: string;
}

const HARDWARE = {
  disk: {
    qemu: '-drive if=none,id=disk,format=raw,file=disk.img -device scsi-hd,drive=disk',
    images: { 'disk.img': 8 << 20 },
    modules: ['virtio_scsi', 'sd_mod', 'sg'],
    device: '/dev/sda',
  },
  /** In place of `disk`: one of the size of the disk that dev-emu gives programs. */
  largeDisk: {
    qemu: '-drive if=none,id=disk,format=raw,file=disk.img -device scsi-hd,drive=disk',
    images: { 'disk.img': 1 << 30 },
    modules: ['virtio_scsi', 'sd_mod', 'sg'],
    device: '/dev/sda',
  },
  /** It starts blank, and is /dev/st0 too. */
  tape: {
    qemu: '-drive if=none,id=tape,format=raw,file=iscsi://127.0.0.1/iqn.2026-01.test:tape/1 -device scsi-generic,drive=tape',
    modules: ['virtio_scsi', 'st', 'sg'],
    device: '/dev/nst0',
  },
  floppy: {
    qemu: '-drive if=floppy,format=raw,file=floppy.img',
    images: { 'floppy.img': 1440 << 10 },
    modules: ['floppy'],
    device: '/dev/fd0',
  },
  /** What it prints is in printer.out. */
  printer: { qemu: '-parallel file:printer.out', modules: ['parport_pc', 'lp'], device: '/dev/lp0' },
  /** A VGA text console. */
  console: { qemu: '-vga std', device: '/dev/vcsa1' },
  /** A Microsoft mouse on a 16550. */
  mouse: { qemu: '-chardev msmouse,id=mouse -device isa-serial,chardev=mouse,index=1', device: '/dev/ttyS1' },
  /** A 16550 whose far end is the Unix socket serial.sock. */
  serial: {
    qemu: '-chardev socket,id=far,path=serial.sock,server=on,wait=off -device isa-serial,chardev=far,index=2',
    device: '/dev/ttyS2',
  },
  /** A USB host's port, wired to the gadget's /dev/ttyGS0. */
  pair: { modules: ['dummy_hcd', 'usb_f_acm', 'g_serial', 'cdc-acm'], device: '/dev/ttyACM0' },
  cpuid: { modules: ['cpuid'], device: '/dev/cpu/0/cpuid' },
  loop: { modules: ['loop'], device: '/dev/loop0' },
  /** Of 4 MiB. */
  ramdisk: { modules: ['brd rd_nr=1 rd_size=4096'], device: '/dev/ram0' },
  /** With a chip at 0x50 that answers SMBus commands. */
  i2c: { modules: ['i2c-dev', 'i2c-stub chip_addr=0x50'], device: '/dev/i2c-0' },
  wireless: { modules: ['mac80211_hwsim radios=1'], device: '/sys/class/net/wlan0' },
} satisfies Record<string, Hardware>;

export type HardwareName = keyof typeof HARDWARE;

const MACHINE = `-accel tcg -nodefaults -nic none -display none -no-reboot -serial file:kernel.log
  -device virtio-serial-pci -chardev stdio,id=jobs,signal=off -device virtconsole,chardev=jobs
  -virtfs local,path=.,mount_tag=out,security_model=none`;
const KERNEL_OPTIONS = 'quiet panic=-1 mitigations=off cryptomgr.notests';
const PC = '-machine pc -m 1024 -device virtio-scsi-pci';
/** A Raspberry Pi 5's processor. */
const PI = '-machine virt -cpu cortex-a76 -m 1536';
/** Puts a checkout and a kernel's modules into a root folder, for this mount namespace. */
const FURNISH = 'mount --bind "$2" "$1/devcap"; mount --bind "$3/lib/modules" "$1/modules"; shift 3; exec "$@"';

function machineArgs(root: string, kernelOptions: string, ...hardware: string[]) {
  return [
    ...['-append', `${KERNEL_OPTIONS} ${kernelOptions}`],
    ...['-virtfs', `local,path=${root},mount_tag=host,security_model=none,readonly=on,multidevs=remap`],
    ...[MACHINE, ...hardware].join(' ').split(/\s+/),
  ];
}

const quoted = (word: string) => `'${word.replaceAll("'", `'\\''`)}'`;

export class Guest {
  private jobs = 0;

  private constructor(
    readonly folder: string,
    private readonly qemu: ReturnType<typeof start>,
  ) {}

  /** Give the `beforeAll` that calls this SET_UP_MS, and call `close` after. `qemuArgs` add what no name stands for. */
  static async boot(names: HardwareName[], qemuArgs: string[] = []) {
    const hardware: Hardware[] = names.map((name) => HARDWARE[name]);
    const { kernel, args } = await bootFiles('amd64');
    const tape = names.includes('tape') && (await debianLayer('tgt', 'qemu-block-extra'));

    const folder = scratchFolder();
    for (const [name, size] of hardware.flatMap(({ images = {} }) => Object.entries(images))) {
      writeFileSync(join(folder, name), '');
      truncateSync(join(folder, name), size);
    }
    const options = `console=ttyS0 tsc=reliable no_timer_check modules=${kernel}/lib/modules`;
    const command = [
      ...(tape ? ['bash', join(SUPPORT, 'guest-tape.sh'), tape] : []),
      ...['qemu-system-x86_64', ...args],
      ...machineArgs('/', options, PC, ...hardware.flatMap(({ qemu }) => qemu ?? [])),
      ...qemuArgs,
    ];
    const loads = hardware.flatMap(({ modules = [] }) => modules.map((module) => `modprobe ${module}`));
    const waits = hardware.map(({ device }) => `until [ -e ${device} ]; do sleep 0.1; done`);
    const path = `${dirname(process.execPath)}:/usr/sbin:/usr/bin:${kernel}/bin`;
    return Guest.start(folder, command, path, [
      `ln -s ${quoted(DEVCAP)} .jobs/bin/devcap`,
      ...new Set(loads),
      ...waits,
    ]);
  }

  /**
   * An arm64 kernel under either userland, as Raspberry Pi OS has them. Of this machine's files it sees only the checkout,
   * as /devcap. Its Node is /usr/bin/node. The same holds as for `boot`.
   */
  static async bootArm(userland: Userland, qemuArgs: string[] = []) {
    const [{ kernel, args }, root] = await Promise.all([bootFiles('arm64'), armUserland(userland)]);
    const command = [
      ...['sh', '-ec', FURNISH, 'sh', root, ROOT, kernel, 'qemu-system-aarch64', ...args],
      ...machineArgs(root, 'console=ttyAMA0 modules=/modules', PI),
      ...qemuArgs,
    ];
    return Guest.start(scratchFolder(), command, '/usr/sbin:/usr/bin', [
      'ln -s /devcap/extcap/devcap /usr/bin/devcap',
      `ln -s /koffi /devcap/node_modules/${koffiPackage(userland)}`,
    ]);
  }

  private static async start(folder: string, command: string[], path: string, setUp: string[]) {
    mkdirSync(join(folder, '.jobs/bin'), { recursive: true });
    const environment = `export HOME=/root LANG=C.UTF-8 PATH=${quoted(`/out/.jobs/bin:${path}`)}`;
    writeFileSync(join(folder, '.jobs/environment'), environment);
    const args = ['--net', '--mount', '--pid', '--kill-child', ...command];
    const guest = new Guest(folder, start('unshare', args, { cwd: folder, stdio: 'pipe', timeout: SESSION_MS }));
    try {
      await guest.hear(/ready/);
      await guest.sh(setUp.join('\n'));
    } catch (error) {
      await guest.close();
      throw error;
    }
    return guest;
  }

  /** Runs a script with `bash -e`, as root, in /out, with `devcap` on the PATH. Several may run at once. */
  async run(script: string, ...args: string[]) {
    const job = `.jobs/${++this.jobs}`;
    writeFileSync(this.path(job), `set -- ${args.map(quoted).join(' ')}\n${script}\n`);
    this.qemu.child.stdin?.write(`${this.jobs}\n`);
    const [, code] = await this.hear(new RegExp(`job ${this.jobs}: (\\d+)\\.`));
    return { code: Number(code), stdout: this.read(`${job}.out`), stderr: this.read(`${job}.err`) };
  }

  /** Runs a script that must succeed, and gives its stdout. */
  async sh(script: string, ...args: string[]) {
    const { code, stdout, stderr } = await this.run(script, ...args);
    if (code !== 0) throw new Error(`${script}: exit ${code}\n${stderr}`);
    return stdout;
  }

  /** Where a file of /out is on this machine. */
  path(name: string) {
    return join(this.folder, name);
  }

  read(name: string) {
    return readFileSync(this.path(name), 'utf8');
  }

  async close() {
    this.qemu.child.kill('SIGKILL');
    await this.qemu.done;
  }

  /** Emulation is slow, so only the test's own time limit ends the wait. */
  private async hear(pattern: RegExp) {
    const { child, stdout, stderr } = this.qemu;
    for (;;) {
      const match = pattern.exec(stdout());
      if (match) return match;
      if (child.exitCode !== null || child.signalCode) throw new Error(`the guest has ended: ${stderr()}${stdout()}`);
      await sleep(20);
    }
  }
}
