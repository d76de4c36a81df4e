// Real programs on real drivers. The oracles are what the programs print, and what reaches the emulated hardware.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.ts';
import { compile, linesOf } from '../support/tracing.ts';
import { tsharkFields } from '../support/tshark.ts';
import { SET_UP_MS } from './support/cache.ts';
import { GUEST_NEEDS, Guest } from './support/guest.ts';

const RESULT = 'dev.type == "result"';
const hex = (text: string) => Buffer.from(text).toString('hex');

/** Makes calls for which Debian's base system has no program, and prints what it gets. */
const CALLS = `
  #include <cpuid.h>
  #include <linux/fd.h>
  #include <linux/kd.h>
  #include <linux/lp.h>
  #include <linux/vt.h>
  #include <scsi/sg.h>
  #include <sys/ioctl.h>
  int main(int count, char **args) {
    int fd = open(args[2], args[1][0] == 'c' ? O_RDONLY : O_RDWR), value;
    unsigned char command[] = {0x12, 0, 0, 0, 96, 0}, answer[96];
    unsigned a, b, c, d;
    struct sg_io_hdr io = {'S', SG_DXFER_FROM_DEV, 6, 0, 0, 96, answer, command};
    struct floppy_struct floppy;
    struct vt_stat state;
    switch (args[1][0]) {
      case 's': ioctl(fd, SG_IO, &io); printf("%.8s", answer + 8); break;
      case 'f': ioctl(fd, FDGETPRM, &floppy); printf("%u %u %u", floppy.size, floppy.sect, floppy.track); break;
      case 'l': ioctl(fd, LPGETSTATUS, &value); printf("%d", value); break;
      case 'c': pread64(fd, answer, 16, 0x80000000); __cpuid(0x80000000, a, b, c, d); printf("0x%08x 0x%08x", a, b); break;
      case 'v': ioctl(fd, KDSETLED, LED_CAP); ioctl(fd, VT_GETSTATE, &state); printf("%d", state.v_active); break;
    }
  }`;

const SESSION = `
  echo hello >note
  mt -f /dev/nst0 rewind; tar -cf /dev/nst0 note; mt -f /dev/nst0 rewind; tar -xOf /dev/nst0 >from-tape
  mt -f /dev/nst0 fsf 5 || echo $? >fsf-failed
  dd if=note of=/dev/sda seek=3 conv=sync,fsync; blockdev --getsize64 /dev/sda >disk-size; $1 scsi /dev/sda >vendor
  dd if=note of=/dev/fd0 seek=1 conv=sync,fsync; $1 floppy /dev/fd0 >geometry; $2 floppy /dev/fd0 >geometry32
  cat note >/dev/lp0; $1 lp /dev/lp0 >printer-status
  $1 cpuid /dev/cpu/0/cpuid >registers`;

const FLASHER = `
import serial
port = serial.Serial('/dev/ttyS2', 19200, bytesize=7, parity='E')
port.dtr = False; port.rts = False; port.rts = True; port.dtr = True
port.write(b'sync\\n'); port.flush()
print(port.readline().decode(), end='')
port.send_break(); port.close()`;

/** Plays both ends of a USB cable. */
const HOST = `
import serial
gadget, port = serial.Serial('/dev/ttyGS0'), serial.Serial('/dev/ttyACM0', parity='E')
port.dtr = False; port.rts = False; port.dtr = True
port.write(b'AT+CPIN=1234\\r'); print(gadget.read(13).decode())`;

describe.skipIf(lacks(...GUEST_NEEDS, 'gcc', 'mt', 'tshark'))('in a guest', { timeout: SET_UP_MS }, () => {
  let guest: Guest;
  let program: string;
  const calls = (filter: string, ...fields: string[]) => linesOf(guest.path('dev.pcapng'), filter, ...fields);

  beforeAll(async () => {
    const programs = [await compile(CALLS), await compile(CALLS, '-m32')];
    program = programs[0];
    guest = await Guest.boot(['tape', 'disk', 'floppy', 'printer', 'cpuid', 'console', 'serial', 'pair']);
    await guest.sh('devcap capture dev -w dev.pcapng -- sh -ec "$1" sh "$2" "$3"', SESSION, ...programs);
  }, SET_UP_MS);
  afterAll(() => guest?.close());

  it('st: mt and tar', async () => {
    const operations = await calls(
      `${RESULT} && dev.driver == "st" && dev.ioctl.name == "MTIOCTOP"`,
      'dev.ioctl.subcommand',
      'dev.errno',
    );
    expect([operations, guest.read('fsf-failed')]).toEqual([['MTREW', 'MTREW', 'MTFSF 5'], '2\n']);
    const [written, read] = await calls('dev.driver == "st" && dev.data', 'dev.size', 'dev.data');
    expect([read, guest.read('from-tape')]).toEqual([written, 'hello\n']);
    expect(written).toMatch(new RegExp(`^10240 ${hex('note')}.*${hex('hello\n')}`));
  });

  it('sd: a write, the size, and a SCSI command in Wireshark', async () => {
    expect(await calls('dev.driver == "sd" && dev.op == "write" && dev.data', 'dev.offset', 'dev.data')).toEqual([
      `1536 ${readFileSync(guest.path('disk.img')).toString('hex', 1536, 2048)}`,
    ]);
    expect(await calls(`${RESULT} && dev.ioctl.name == "BLKGETSIZE64"`, 'dev.ioctl.value')).toEqual([
      guest.read('disk-size').trim(),
    ]);
    const vendors = await tsharkFields(guest.path('dev.pcapng'), ['scsi.inquiry.vendor_id'], 'scsi.inquiry.vendor_id');
    expect(vendors).toEqual([[guest.read('vendor')]]);
  });

  it('fd: a write, and the geometry for 64-bit and 32-bit programs', async () => {
    expect(await calls('dev.driver == "fd" && dev.op == "write" && dev.data', 'dev.offset', 'dev.data')).toEqual([
      `512 ${readFileSync(guest.path('floppy.img')).toString('hex', 512, 1024)}`,
    ]);
    const members = ['size', 'sect', 'track'].map((name) => `dev.floppy_struct.${name}`);
    expect(await calls(members[0], ...members)).toEqual([guest.read('geometry'), guest.read('geometry32')]);
    expect(guest.read('geometry')).toBe('2880 18 80');
  });

  it('lp: what is printed, and the status', async () => {
    expect(await calls('dev.driver == "lp" && dev.data', 'dev.data')).toEqual([hex(guest.read('printer.out'))]);
    expect(await calls(`${RESULT} && dev.ioctl.name == "LPGETSTATUS"`, 'dev.ioctl.value')).toEqual([
      guest.read('printer-status'),
    ]);
  });

  it('cpuid: the leaf and its registers', async () => {
    expect(await calls('dev.cpuid.eax', 'dev.cpuid.leaf', 'dev.cpuid.eax', 'dev.cpuid.ebx')).toEqual([
      `0x80000000 ${guest.read('registers')}`,
    ]);
  });

  it('console: KD and VT calls', async () => {
    const active = await guest.sh('devcap capture dev --device /dev/tty1 -w vt.pcapng -- $1 vt /dev/tty1', program);
    const fields = ['dev.driver', 'dev.ioctl.name', 'dev.result', 'dev.vt_stat.v_active'];
    expect(await linesOf(guest.path('vt.pcapng'), `${RESULT} && dev.ioctl`, ...fields)).toEqual([
      'console KDSETLED 0',
      `console VT_GETSTATE 0 ${active}`,
    ]);
  });

  it('16550: parity, data bits, a reset through DTR and RTS, and a break', async () => {
    const board = connect(guest.path('serial.sock'));
    const heard = once(board, 'data').finally(() => board.write('ok\n'));
    const script = 'devcap capture serial --device /dev/ttyS2 --framing line -w port.pcapng -- python3 -c "$1"';
    expect([await guest.sh(script, FLASHER), String(await heard)[0]]).toEqual(['ok\n', 's']);
    board.destroy();
    const shown = (await tsharkFields(guest.path('port.pcapng'), ['_ws.col.Info'])).flat();
    const story = shown.map((line) => line.replace(/^Modem lines: .*; |\\+n/g, ''));
    expect(story.slice(story.indexOf('Line 19200 7E1'))).toEqual([
      ...['Line 19200 7E1', 'Input discarded', 'DTR fell', 'RTS fell', 'RTS rose', 'DTR rose'],
      ...['tx 5 bytes: "sync"', 'Output drained', 'rx 3 bytes: "ok"', 'Break', 'Program closed the port'],
    ]);
  });

  it('cdc-acm: DTR and RTS come from the program, and the modem gets the PIN that the trace lacks', async () => {
    const heard = await guest.sh('devcap capture serial --device /dev/ttyACM0 -w acm.pcapng -- python3 -c "$1"', HOST);
    expect(heard.trim()).toBe('AT+CPIN=1234');
    const trace = guest.path('acm.pcapng');
    const columns = ['_ws.col.Source', '_ws.col.Info'];
    const story = (lines: string[]) =>
      lines.flatMap((line) => /^(\w+) .*((?:DTR|RTS) (?:fell|rose)|AT[^\\]*)/.exec(line)?.slice(1).join(' ') ?? []);
    const expected = ['DTR fell', 'RTS fell', 'DTR rose', 'AT+CPIN=****'].map((event) => `program ${event}`);
    expect(story(await linesOf(trace, 'serial.parity == "even"', ...columns))).toEqual(expected);
    expect(story((await tsharkFields(trace, columns)).map((row) => row.join(' ')))).toEqual(expected);
  });

  it.each([
    ['/dev/console', '/dev/ttyS0'],
    ['/dev/tty0', '/dev/tty1'],
  ])('attaching sees what goes through %s to %s', async (alias, terminal) => {
    const frames = await guest.sh(
      `rm -f /tmp/gate; mkfifo /tmp/gate
      sh -c 'read line </tmp/gate; echo through the alias' >$1 &
      devcap capture tty --device $2 2> >(read line; echo "$line" >&2; echo >/tmp/gate; cat >&2)`,
      alias,
      terminal,
    );
    expect(frames).toContain('through the alias');
  });
});
