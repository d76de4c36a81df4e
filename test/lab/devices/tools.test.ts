// Runs everyday tools on dev-emu's models and on the real drivers, and compares all that they print.
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { emulated, SESSION_NEEDS, SESSIONS } from '../../sources/device/emulated/sessions.ts';
import { lacks } from '../../support/needs.ts';
import { output } from '../../support/run.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { condaLayer, SET_UP_MS } from '../support/cache.ts';
import { GUEST_NEEDS, Guest } from '../support/guest.ts';

const DISK_NAMES = Object.entries({ vendor: 'DEVCAP', product: 'EMULATED DISK', ver: '1.0 ', serial: 'DEVCAP01' });

describe.skipIf(lacks(...GUEST_NEEDS, ...SESSION_NEEDS))('tools', { timeout: SET_UP_MS }, () => {
  let guest: Guest;

  beforeAll(async () => {
    const names = DISK_NAMES.flatMap(([name, value]) => ['-global', `scsi-hd.${name}=${value}`]);
    guest = await Guest.boot(['largeDisk', 'tape', 'floppy', 'printer', 'console'], names);
  }, SET_UP_MS);
  afterAll(() => guest?.close());

  it.each(Object.entries(SESSIONS))('print the same on the real %s as on the model', async (_, script) => {
    const [real, model] = await Promise.all([guest.sh('cd $(mktemp -d); sh -c "$1"', script), emulated(script)]);
    expect(model.stdout).toBe(real);
  });

  it("format the model's sda1 on a machine that runs from its own", async () => {
    const shown = await guest.sh(
      `echo ,50M | sfdisk -q --wipe always /dev/sda >/dev/null; mkfs.ext4 -qF -L real /dev/sda1 >/dev/null; mount /dev/sda1 /mnt
      cd /; for top in *; do
        if [ -L $top ]; then cp -d $top /mnt; elif [ -d $top -a $top != mnt ]; then mkdir -p /mnt/$top; mount --rbind $top /mnt/$top; fi
      done
      chroot /mnt devcap capture dev-emu -q -w /tmp/trace -- sh -ec "$1"; e2label /dev/sda1`,
      'echo , | sfdisk -q /dev/sda; mkfs.ext4 -q -L model /dev/sda1; e2fsck -fp /dev/sda1 >/dev/null; e2label /dev/sda1; mkswap -q /dev/sda1',
    );
    expect(shown).toBe('model\nreal\n');
  });
});

const GO_PROGRAM = `package main
import ("fmt"; "io"; "os"; "sync"; "syscall"; "unsafe")
func must[T any](value T, err error) T { if err != nil { panic(err) }; return value }
func main() {
  disk := must(os.OpenFile("/dev/sda", os.O_RDWR, 0))
  var size uint64
  syscall.Syscall(syscall.SYS_IOCTL, disk.Fd(), 0x80081272, uintptr(unsafe.Pointer(&size)))
  var group sync.WaitGroup
  for index := range 8 {
    group.Add(1)
    go func() { defer group.Done(); must(disk.WriteAt([]byte{byte('a' + index)}, int64(index))) }()
  }
  group.Wait()
  tape := must(os.Create("/dev/st0"))
  must(io.CopyN(tape, disk, 8))
  tape.Close()
  fmt.Print(size, " ", must(os.Stat("/dev/sda")).Mode().Type(), " ")
  must(io.Copy(os.Stdout, must(os.Open("/dev/st0"))))
}`;

it.skipIf(lacks('micromamba'))('runs a Go program on the models', { timeout: SET_UP_MS }, async () => {
  const [layer, cwd] = [await condaLayer('go-nocgo'), scratchFolder()];
  chmodSync(cwd, 0o755);
  writeFileSync(join(cwd, 'main.go'), GO_PROGRAM);
  const env = { GOCACHE: join(cwd, 'cache'), GOROOT: join(layer, 'usr/conda/go'), HOME: cwd, CGO_ENABLED: '0' };
  await output(join(env.GOROOT, 'bin/go'), ['build', 'main.go'], { cwd, env, timeout: SET_UP_MS });
  expect(await emulated(join(cwd, 'main'))).toMatchObject({ code: 0, stdout: '1073741824 D--------- abcdefgh' });
});
