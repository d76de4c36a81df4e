// Raspberry Pi OS in its two forms. One command takes ten seconds under emulation, so each of these sees much at once.
import { copyFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.ts';
import { devcapFields } from '../support/run.ts';
import { tsharkFields } from '../support/tshark.ts';
import { SET_UP_MS } from './support/cache.ts';
import { executableFor } from './support/executable.ts';
import { ARM_NEEDS, Guest } from './support/guest.ts';

const SLOW = { timeout: 400_000 };
const AS_NOBODY = 'setpriv --reuid=65534 --regid=65534 --clear-groups env HOME=/tmp';

/** A pair into the namespace `far`, with pings and datagrams on it for as long as the guest runs. */
const BUSY_PAIR = `
  modprobe veth
  ip netns add far
  ip link add near0 type veth peer name far0 netns far
  ip address add 10.9.0.1/24 dev near0; ip link set near0 up
  ip -n far address add 10.9.0.2/24 dev far0; ip -n far link set far0 up
  ping -i 0.5 10.9.0.2 >/dev/null 2>&1 &
  while sleep 1; do echo hello >/dev/udp/10.9.0.2/9; done >/dev/null 2>&1 &`;
const DATAGRAMS = '-f "udp port 9" -c 2 -T fields -e ip.dst -e udp.payload';
const TWO_DATAGRAMS = '10.9.0.2\t68656c6c6f0a\n'.repeat(2);

/** The rows of a trace that the guest made, on which this machine's devcap and its tshark must agree. */
async function rowsOf(trace: string, fields: string[], filter: string) {
  const [ours, theirs] = await Promise.all([devcapFields(trace, fields, filter), tsharkFields(trace, fields, filter)]);
  expect(theirs).toEqual(ours);
  return ours;
}

describe.skipIf(lacks(...ARM_NEEDS, 'tshark'))('on arm64', SLOW, () => {
  let guest: Guest;
  beforeAll(async () => {
    guest = await Guest.bootArm('arm64');
    await guest.sh(BUSY_PAIR);
  }, SET_UP_MS);
  afterAll(() => guest?.close());

  it('captures a pair, a terminal, FUSE, and the calls of 64-bit and 32-bit programs', async () => {
    expect(await guest.sh(`devcap capture veth --netns far ${DATAGRAMS}`)).toBe(TWO_DATAGRAMS);

    await guest.sh('devcap capture tty -w tty.pcapng -- echo hello');
    expect(await rowsOf(guest.path('tty.pcapng'), ['tty.line'], 'tty.line')).toEqual([['hello']]);

    await guest.sh(`
      modprobe fuse; mkdir /tmp/files /tmp/mount; echo hello >/tmp/files/a
      (until mountpoint -q /tmp/mount; do sleep 1; done; cd /tmp/mount
        cat a; ls; dd if=a iflag=nofollow; dd if=a iflag=direct bs=4096 || true; cd /; umount /tmp/mount) &
      devcap capture fuse -w fuse.pcapng -- bindfs -f /tmp/files /tmp/mount`);
    const opens = await rowsOf(guest.path('fuse.pcapng'), ['_ws.col.Info', 'fuse.open_in.flags'], 'fuse.open_in.flags');
    expect(opens).toEqual([
      ['OPEN /a flags=O_RDONLY|O_LARGEFILE', '0x00008000'],
      ['OPENDIR / flags=O_RDONLY|O_NONBLOCK|O_LARGEFILE|O_DIRECTORY', '0x00018800'],
      ['OPEN /a flags=O_RDONLY|O_LARGEFILE|O_NOFOLLOW', '0x00028000'],
      ['OPEN /a flags=O_RDONLY|O_DIRECT|O_LARGEFILE', '0x0000c000'],
    ]);

    const program = `
      losetup --offset 4096 /dev/loop0 /tmp/disk
      perl -e 'open F, "/dev/loop0"; ioctl F, 0x4c03, $info = "\\0" x 200'
      busybox32 blockdev --getsize64 /dev/loop0
      busybox32 dd if=/dev/loop0 iflag=direct,skip_bytes skip=5G count=1 of=/tmp/sector || true
      busybox32 devmem 0`;
    // With /dev/zero in its place, devmem is a 32-bit program that maps a harmless device.
    await guest.sh('modprobe loop; truncate -s 6G /tmp/disk; mount --bind /dev/zero /dev/mem');
    await guest.sh('devcap capture dev -w dev.pcapng -- sh -ec "$1"', program);
    const dev = (fields: string[], filter: string) => rowsOf(guest.path('dev.pcapng'), fields, filter);
    const info = ['dev.abi', 'dev.loop_info.lo_offset', 'dev.loop_info.lo_name'];
    expect(await dev(info, 'dev.loop_info.lo_name')).toEqual([['3', '4096', '/tmp/disk']]);
    const narrow = (await dev(['_ws.col.Info'], 'dev.abi == 2')).flat();
    expect(narrow).toContain('BLKGETSIZE64 = 0: size=6442446848');
    expect(narrow).toContain('open O_RDONLY|O_DIRECT|O_LARGEFILE');
    expect(narrow).toContain('seek = 5368709120');
    expect(narrow).toContainEqual(expect.stringMatching(/^mmap = 0x[89a-f][\da-f]{7} /));
  });

  it('answers 64-bit and 32-bit programs for emulated devices, and injects faults', async () => {
    const program = `
      echo taped >/dev/st0; busybox32 cat /dev/st0
      for box in '' busybox32; do $box stat -c '%F %t:%T' /dev/sda; $box blockdev --getsize64 /dev/sda; done
      echo abcdef | busybox32 dd of=/dev/sda bs=512 seek=3; dd if=/dev/sda bs=1 skip=1536 count=7
      busybox32 cat /dev/kmsg 2>&1 || echo x >/dev/lp0 || echo failed`;
    const rules = `--inject 'short where dev.size == 7' --inject 'EIO where dev.op == "write" && dev.driver == "lp"'`;
    expect(await guest.sh(`devcap capture dev-emu ${rules} -w emulated.pcapng -- sh -c "$1"`, program)).toBe(
      `taped\n${`block special file 8:0\n${1 << 30}\n`.repeat(2)}abcdef\ncat: can't open '/dev/kmsg': Permission denied\nfailed\n`,
    );
    const results = await rowsOf(guest.path('emulated.pcapng'), ['dev.result'], 'dev.injected && dev.result');
    expect(results.flat()).toEqual(['3', '-1']);
  });

  it('has an executable that installs itself and captures for tshark, with no Node', async () => {
    copyFileSync(await executableFor('linux-arm64'), guest.path('download'));
    const script = `
      mount --bind /dev/null /usr/bin/node; mount -t tmpfs none /devcap
      ./download install >/dev/null
      tshark -i devcap-veth -o extcap.devcap_veth.netns:far ${DATAGRAMS}`;
    expect(await guest.sh('unshare --mount sh -ec "$1"', script)).toBe(TWO_DATAGRAMS);
  });
});

describe.skipIf(lacks(...ARM_NEEDS))('on armhf', SLOW, () => {
  let guest: Guest;
  beforeAll(async () => {
    guest = await Guest.bootArm('armhf');
    await guest.sh(BUSY_PAIR);
  }, SET_UP_MS);
  afterAll(() => guest?.close());

  it('captures pairs as root, through dumpcap and in a rootless container, and refuses to trace', async () => {
    expect(await guest.sh(`devcap capture veth --netns far ${DATAGRAMS}`)).toBe(TWO_DATAGRAMS);
    expect(await guest.run('devcap capture veth --device near0 --buffer-size 1024')).toMatchObject({
      code: 3,
      stderr: expect.stringContaining('lower --buffer-size'),
    });

    await guest.sh('setcap cap_net_raw,cap_net_admin+ep /usr/bin/dumpcap');
    expect(await guest.sh(`${AS_NOBODY} devcap capture veth --device near0 ${DATAGRAMS}`)).toBe(TWO_DATAGRAMS);

    const rootless = 'ip link add inner0 type veth peer name inner1; touch /tmp/made; exec sleep infinity';
    const rows = await guest.sh(
      `${AS_NOBODY} unshare --map-root-user --net sh -ec "$1" & until [ -e /tmp/made ]; do sleep 0.2; done
      ${AS_NOBODY} devcap --extcap-interfaces`,
      rootless,
    );
    expect(rows).toMatch(/value=devcap-veth-near0}.* in namespace far/);
    expect(rows).toMatch(/inner[01] in process .* <-> inner[01] in process/);
    expect(rows).not.toMatch(/devcap-(tty|console|dev|fuse)}/);

    expect(await guest.run('devcap capture dev -- true')).toMatchObject({
      code: 3,
      stderr: expect.stringContaining('needs 64-bit Linux'),
    });
  });

  it('offers a port with RFC 2217, through which a second devcap hears a mouse', async () => {
    const script = `
      ip link set lo up
      printf %s "$1" >/tmp/mouse.sh
      socat pty,link=/tmp/port,raw,echo=0 'exec:sh /tmp/mouse.sh' >/dev/null 2>&1 &
      until [ -e /tmp/port ]; do sleep 0.2; done
      devcap capture serial --device /tmp/port --listen 7000 -w serial.pcapng -- \\
        devcap capture mouse --device rfc2217://127.0.0.1:7000 -Y 'sermouse.dx == 5' -c 1
      stty -F /tmp/port speed
      devcap capture mouse --device /tmp/port -Y 'sermouse.dx == 5' -c 1`;
    const heard = await guest.sh(script, "while printf '\\100\\5\\3'; do sleep 0.3; done");
    expect(heard).toMatch(/dx=5 dy=3\n1200\n.*dx=5 dy=3\n$/);
    const frames = await devcapFields(guest.path('serial.pcapng'), ['_ws.col.Info']);
    expect(frames.flat()).toEqual(expect.arrayContaining(['Line 1200 8N1', 'rx 3 bytes: 40 05 03']));
  });
});
