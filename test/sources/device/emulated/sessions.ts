// Lines for everyday tools, which must print the same on a model as on its real driver.
import { chmodSync } from 'node:fs';
import { AS_NOBODY } from '../../../support/namespaces.ts';
import { DEVCAP, run } from '../../../support/run.ts';
import { scratchFolder } from '../../../support/scratch.ts';

export const SESSION_NEEDS = 'mt-st mt-gnu cpio sfdisk mkfs.ext4 mkfs.vfat sg_inq mdir kbd_mode'.split(' ');

/** The guest's tape loses count of its files at the end of its data, and loads itself again when it is put offline. */
const TAPE = `
  export TAPE=/dev/nst0
  mt-st status
  tar cf $TAPE tree; mt-st status
  tar cbf 1 $TAPE tree/a; tar cbf 128 $TAPE tree; mt-gnu status
  mt-st rewind; tar tf $TAPE; mt-st status
  mt-st fsf 1; tar tbf 1 $TAPE; mt-st status
  mt-st asf 2; tar tf $TAPE
  mt-st asf 2; mkdir out; tar xbf 128 $TAPE -C out; diff -r tree out/tree
  mt-st eod; mt-st status | cut -d, -f2-
  mt-st bsf 2; mt-st status | cut -d, -f2-
  mt-gnu fsf 1; mt-gnu status | grep -v file
  mt-gnu eom; echo last | dd of=$TAPE status=noxfer; mt-gnu bsfm 2; dd if=$TAPE count=1 status=noxfer
  mt-st rewind; mt-st fsr 2; mt-st bsr 1; mt-st status
  mt-st fsr 99
  mt-st rewind; mt-st fsf 9
  mt-st rewind; mt-st bsf 1
  mt-st rewind; tar cf /dev/st0 tree/a; tar rf /dev/st0 tree/b; tar tf /dev/st0; mt-st status
  tar df /dev/st0
  mt-st weof 2; mt-st status
  mt-st rewind; find tree -type f | sort | cpio -o -B -O /dev/st0; cpio -it -B -I /dev/st0
  mt-st setblk 512; mt-st status
  dd if=tree/big of=/dev/st0 bs=2k count=3 status=noxfer; dd if=/dev/st0 bs=1k count=6 status=none | cksum
  echo odd | dd of=/dev/st0 status=noxfer
  mt-st setblk 0; mt-st lock; mt-st unlock
  cat tree/a >/dev/st0; dd if=/dev/st0 count=1 status=none
  (exec 3<$TAPE; mt-st status)
  sg_turs $TAPE; sg_inq $TAPE | grep -o 'device type.*'
  stat -c '%F %t:%T' /dev/st0 $TAPE
  mt-st offline; mt-st load; mt-st status`;

const DISK = `
  blockdev --getsize64 --getsz --getss --getpbsz --getiomin --getioopt --getalignoff --getro --getbsz /dev/sda
  blockdev --getdiscardzeroes --flushbufs --rereadpt /dev/sda
  sfdisk -d /dev/sda
  blkid -p /dev/sda
  printf 'label: dos\\nlabel-id: 0x12345678\\n,100M\\n,20M,c\\n,,E\\n,10M\\n,30M\\n' | sfdisk /dev/sda
  fdisk -l /dev/sda
  grep -o ' [0-9]* sda.*' /proc/partitions
  sfdisk -V /dev/sda; sfdisk -g /dev/sda; sfdisk -s /dev/sda
  for n in 1 2 3 4 5 6 7; do blockdev --getsz /dev/sda$n; done
  lsblk -o NAME,RM,SIZE,RO,TYPE,START,PKNAME,LOG-SEC,MODEL /dev/sda; partx -s /dev/sda; ls /dev/sda*
  mkfs.ext4 -L root -U $UUID /dev/sda1 -d tree
  e2fsck -fn /dev/sda1; debugfs -R 'cat a' /dev/sda1
  mkfs.vfat -i 1234abcd -n BOOT /dev/sda2; mcopy -i /dev/sda2 tree/a ::; mtype -i /dev/sda2 ::a; fsck.vfat -n /dev/sda2
  blkid -p -s TYPE -s LABEL -s UUID -s PART_ENTRY_NUMBER /dev/sda1 /dev/sda2
  dd if=/dev/sda bs=1M skip=101 count=1 status=none | tail -c +44 | head -c 4
  dd if=/dev/zero of=/dev/sda5 bs=3M status=noxfer
  wipefs /dev/sda1; wipefs -a /dev/sda1 /dev/sda2
  sfdisk --delete /dev/sda 2; blockdev --getsz /dev/sda2
  printf 'label: gpt\\nlabel-id: %s\\n,8M\\n,\\n' $UUID | sfdisk -q /dev/sda; fdisk -l /dev/sda; blockdev --getsz /dev/sda1 /dev/sda2
  delpart /dev/sda 2; addpart /dev/sda 3 20480 2048; resizepart /dev/sda 3 4096; blockdev --getsz /dev/sda3 /dev/sda2
  addpart /dev/sda 4 2048 2048
  cat /sys/class/block/sda3/size; partx -u /dev/sda; blockdev --report /dev/sda2 | cut -c10-
  (exec 3</dev/sda1; blockdev --rereadpt /dev/sda)
  wipefs -a /dev/sda; blockdev --getsz /dev/sda1
  mkfs.ext4 -q -U $UUID /dev/sda; e2fsck -fn /dev/sda
  blkdiscard -fz -l 1M /dev/sda; blkid -p /dev/sda
  mkswap -q -U $UUID /dev/sda; blkid -p /dev/sda
  blockdev --setro /dev/sda; echo x | dd of=/dev/sda status=noxfer; blockdev --getro --setrw /dev/sda
  dd if=tree/big of=/dev/sda bs=4k count=2 seek=9 oflag=direct status=noxfer; cmp -n 8192 -i 0:36864 tree/big /dev/sda
  sg_turs /dev/sda; sg_turs /dev/sg0
  sg_readcap /dev/sda; sg_readcap -lb /dev/sg0
  sg_inq /dev/sda | grep -E 'Vendor id|Product|serial|device type'
  sg_vpd -p sn /dev/sg0
  sg_dd if=tree/big of=/dev/sg0 bs=512 count=4 seek=7; sg_dd if=/dev/sg0 of=back bs=512 count=4 skip=7; cmp -n 2048 tree/big back
  sg_sync /dev/sda; sg_start -s /dev/sda; sg_requests /dev/sda; sg_luns /dev/sda
  sg_modes -p 8 /dev/sda | grep '>> Caching'; sg_modes -6 -p 8 /dev/sda | grep '>> Caching'
  sg_raw /dev/sda c9 00 00 00 00 00
  stat -c '%F %t' /dev/sda /dev/sg0`;

const OTHERS = `
  cat tree/a >/dev/lp0; echo more | dd of=/dev/lp0 status=noxfer
  blockdev --getsize64 /dev/fd0
  mkfs.fat -i 1234abcd /dev/fd0; fsck.fat -n /dev/fd0
  mcopy tree/a a:; mdir -b a:; mtype a:a
  mformat -N 1234abcd a:; minfo a: | grep -E 'sectors per|heads|cylinders'
  dd if=/dev/zero of=/dev/fd0 bs=1M seek=1 status=noxfer
  kbd_mode -C /dev/tty1; kbd_mode -f -a -C /dev/tty1; kbd_mode -C /dev/tty1; kbd_mode -C /dev/tty2; kbd_mode -f -u -C /dev/tty1
  fgconsole; chvt 3; fgconsole; chvt 1; deallocvt 3
  chvt 99
  setleds +num </dev/tty2; setleds </dev/tty2; setmetamode </dev/tty2
  stty -F /dev/tty2 size; stty -F /dev/tty2; stty -F /dev/tty2 -echo; stty -F /dev/tty2 -a
  (stty raw -echo; stty) </dev/tty4
  echo hello >/dev/tty2; test -t 0 </dev/tty2
  echo 'keycode 16 = z' | loadkeys -C /dev/tty1; dumpkeys </dev/tty1 | grep -oE '^keycode +(2|16|57) = [^ ]+'
  getkeycodes >/dev/null; kbdrate -s -r 10 -d 500 </dev/tty1
  kbdinfo -C /dev/tty1 getmode`;

const PRELUDE = `
  exec 2>&1 </dev/null
  export LC_ALL=C PATH=$PATH:/usr/sbin:/sbin UUID=0a0a0a0a-1111-4222-8333-444444444444
  mkdir tree; echo one >tree/a; echo two >tree/b; seq 20000 >tree/big
  export TAR_OPTIONS=--sort=name E2FSPROGS_SKIP_PROGRESS=1`;

/** Each script prints its lines, with their output and exit codes. It runs in an empty folder. */
export const SESSIONS = Object.fromEntries(
  Object.entries({ tape: TAPE, disk: DISK, others: OTHERS }).map(([name, text]) => {
    const lines = text.trim().split(/\n\s*/);
    return [name, [PRELUDE, ...lines.map((line) => `cat <<'END'\n$ ${line}\nEND\n${line}\necho "[$?]"`)].join('\n')];
  }),
);

/** Runs a script against the models, as an ordinary user. */
export async function emulated(script: string, ...args: string[]) {
  const cwd = scratchFolder();
  chmodSync(cwd, 0o777);
  const command = [DEVCAP, 'capture', 'dev-emu', '-q', '-w', 'trace.pcapng', '--', 'sh', '-c', script, 'sh', ...args];
  const [program, ...words] = [...(process.getuid() === 0 ? AS_NOBODY : []), ...command];
  return { ...(await run(program, words, { cwd, env: { PATH: process.env.PATH, HOME: cwd } })), cwd };
}
