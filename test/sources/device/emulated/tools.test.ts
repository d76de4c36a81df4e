// Unchanged programs on the models. The lab compares the sessions with the real drivers.
import { chmodSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, it } from 'vitest';
import { lacks } from '../../../support/needs.ts';
import { ROOT } from '../../../support/run.ts';
import { compile } from '../../../support/tracing.ts';
import { emulated, SESSION_NEEDS } from './sessions.ts';

const STRICTLY = 'set -e; PATH=$PATH:/usr/sbin:/sbin; export TAPE=/dev/nst0;';

const PROGRAM = `
  #include <linux/fs.h>
  #include <linux/hdreg.h>
  #include <scsi/sg.h>
  #include <sys/ioctl.h>
  #include <sys/mtio.h>
  int main() {
    int disk = open("/dev/sda", O_RDWR), tape = open("/dev/nst0", O_RDWR);
    unsigned char command[] = {0x28, 0, 0, 0, 0, 1, 0, 0, 1, 0}, sector[512];
    struct sg_io_hdr io = {'S', SG_DXFER_FROM_DEV, 10, 0, 0, 512, sector, command};
    struct mtop mark = {MTWEOF, 2};
    struct mtget status;
    struct hd_geometry geometry;
    unsigned long long size;
    memset(&status, 0xff, sizeof status);
    lseek64(disk, 512, SEEK_SET); write(disk, "text", 4);
    ioctl(disk, SG_IO, &io); ioctl(disk, BLKGETSIZE64, &size); ioctl(disk, HDIO_GETGEO, &geometry);
    ioctl(tape, MTIOCTOP, &mark); ioctl(tape, MTIOCGET, &status);
    printf("%s %llu %d %d %ld ", sector, size, geometry.sectors, status.mt_fileno, status.mt_resid);
    printf("%d %s", posix_fadvise(disk, 0, 0, POSIX_FADV_DONTNEED), ioctl(disk, BLKGETSIZE64, 8) < 0 ? strerror(errno) : "");
  }`;

describe.skipIf(lacks(...SESSION_NEEDS))('on the models', () => {
  it('a tape holds a source tree, is appended to, and is taken out', async () => {
    const script = `${STRICTLY} tar cf /dev/st0 -C "$1" src; tar rf /dev/st0 -C "$1" docs; tar xf /dev/st0
      diff -r src "$1/src"; diff -r docs "$1/docs"
      mt-st weof 3; mt-st rewind; mt-st eod; mt-gnu status | grep file; mt-st offline; tar tf $TAPE`;
    expect(await emulated(script, ROOT)).toMatchObject({
      code: 2,
      stdout: 'file number = 3\n',
      stderr: expect.stringMatching(/^tar: .*No medium found/),
    });
  });

  it('a disk is partitioned, and its partition holds a file system', async () => {
    const script = `${STRICTLY} mkdir in; echo kept >in/file; printf 'label: gpt\\n,9M\\n,\\n' | sfdisk -q /dev/sda
      mkfs.ext4 -q -d in /dev/sda2; e2fsck -fn /dev/sda2 >/dev/null; debugfs -R 'cat file' /dev/sda2
      blkid -p -O 10M -o value -s TYPE /dev/sda; lsblk -nro NAME,SIZE /dev/sda; wipefs -a /dev/sda >/dev/null; ls /dev/sda*`;
    expect(await emulated(script)).toMatchObject({
      code: 0,
      stdout: 'kept\next4\nsda 1G\nsda1 9M\nsda2 1013M\n/dev/sda\n',
    });
  });

  it('zeros fill the disk and the tape, and take no memory', async () => {
    const script = `for device in sda st0; do dd if=/dev/zero of=/dev/$device bs=4M 2>&1 | grep -o '^[0-9]* bytes'; done
      awk '/VmHWM/ { print $2 < 400000 }' /proc/$(awk '/TracerPid/ { print $2 }' /proc/$$/status)/status`;
    expect((await emulated(script)).stdout).toBe('1073741824 bytes\n1073741824 bytes\n1\n');
  });

  it.skipIf(lacks('gcc')).each(['-static', '-m32', '-m32 -static'])('a program built with %s', async (flags) => {
    const program = await compile(PROGRAM, ...flags.split(' '));
    chmodSync(dirname(program), 0o755);
    expect(await emulated(program)).toMatchObject({ code: 0, stdout: 'text 1073741824 61 2 0 0 Bad address' });
  });
});
