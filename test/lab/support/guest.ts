// Debian's kernel under QEMU, for the real drivers of devices that this machine lacks. The guest has no network. It sees
// this machine's files, and its changes to them stay in its memory, except in `folder`, which is its /out.
import { mkdirSync, readFileSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DEVCAP, ROOT, start } from '../../support/run.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { cached, debianLayer } from './cache.ts';

export const GUEST_NEEDS = ['root', 'qemu-system-x86_64', 'cpio', 'xz', 'apt-get', 'unshare', 'ip'];

const SUPPORT = join(ROOT, 'test/lab/support');
/** No guest outlives this, even if its test is abandoned. */
const SESSION_MS = 900_000;

const KERNEL = `
  download() {
    apt-get -qq download kmod busybox-static $(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2 }')
    ls linux-image*.deb
  }
  download || { apt-get -qq update; download; }
  for deb in *.deb; do dpkg-deb --extract "$deb" files; done
  mkdir bin
  cp $(find files -type f -name kmod -path '*bin/*' -o -type f -name busybox -path '*bin/*') bin/
  for tool in modprobe depmod rmmod; do ln -s kmod bin/$tool; done
  mkdir lib
  mv files/lib/modules lib/ || mv files/usr/lib/modules lib/
  bin/depmod --basedir . $(ls lib/modules)
  # QEMU boots the plain ELF file, which saves unpacking it under emulation.
  start=$(LC_ALL=C grep -obUaP '\\xfd7zXZ\\x00' files/boot/vmlinuz-* | awk -F: 'NR == 1 { print $1 }')
  tail -c +$((start + 1)) files/boot/vmlinuz-* | xz --decompress --single-stream >vmlinux
  rm -r files *.deb`;

const INITRD = `
  mkdir -p tree/bin tree/modules
  cp "$1/bin/busybox" tree/bin/
  printf %s "$2" >tree/init
  chmod +x tree/init
  "$1/bin/modprobe" --dirname "$1" --set-version $(ls "$1/lib/modules") --all --show-depends \\
    virtio_pci virtio_console 9pnet_virtio 9p overlay | awk '$1 == "insmod" && !seen[$2]++ { print 100 + NR, $2 }' |
    while read -r order module; do cp "$module" tree/modules/$order.ko; done
  (cd tree && find . | cpio --quiet --create --format=newc) >initrd
  rm -r tree`;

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

const MACHINE = `-accel tcg -machine pc -m 1024 -nodefaults -nic none -display none -no-reboot -serial file:kernel.log
  -device virtio-serial-pci -chardev stdio,id=jobs,signal=off -device virtconsole,chardev=jobs -device virtio-scsi-pci
  -virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap
  -virtfs local,path=.,mount_tag=out,security_model=none`;
const KERNEL_OPTIONS = 'console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests tsc=reliable no_timer_check';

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
    const kernel = await cached('kernel', KERNEL);
    const initrd = await cached('initrd', INITRD, kernel, readFileSync(join(SUPPORT, 'guest-init.sh'), 'utf8'));
    const tape = names.includes('tape') && (await debianLayer('tgt', 'qemu-block-extra'));

    const folder = scratchFolder();
    mkdirSync(join(folder, '.jobs/bin'), { recursive: true });
    symlinkSync(DEVCAP, join(folder, '.jobs/bin/devcap'));
    const path = `/out/.jobs/bin:${dirname(process.execPath)}:/usr/sbin:/usr/bin:${kernel}/bin`;
    writeFileSync(join(folder, '.jobs/environment'), `export HOME=/root LANG=C.UTF-8 PATH=${quoted(path)}`);
    for (const [name, size] of hardware.flatMap(({ images = {} }) => Object.entries(images))) {
      writeFileSync(join(folder, name), '');
      truncateSync(join(folder, name), size);
    }

    const command = [
      ...['--net', '--mount', '--pid', '--kill-child'],
      ...(tape ? ['bash', join(SUPPORT, 'guest-tape.sh'), tape] : []),
      ...['qemu-system-x86_64', '-kernel', `${kernel}/vmlinux`, '-initrd', `${initrd}/initrd`],
      ...['-append', `${KERNEL_OPTIONS} modules=${kernel}/lib/modules`],
      ...[MACHINE, ...hardware.flatMap(({ qemu }) => qemu ?? [])].join(' ').split(/\s+/),
      ...qemuArgs,
    ];
    const guest = new Guest(folder, start('unshare', command, { cwd: folder, stdio: 'pipe', timeout: SESSION_MS }));
    try {
      await guest.hear(/ready/);
      const loads = hardware.flatMap(({ modules = [] }) => modules.map((module) => `modprobe ${module}`));
      const waits = hardware.map(({ device }) => `until [ -e ${device} ]; do sleep 0.1; done`);
      await guest.sh([...new Set(loads), ...waits].join('\n'));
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
