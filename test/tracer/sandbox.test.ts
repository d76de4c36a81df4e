// What a program sees in an emulated run, and what it cannot reach. dev-emu stands for all that emulate.
import { readFileSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { processStat } from '../../src/linux/processes.ts';
import { makeFifo } from '../support/fifo.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, output, run, until } from '../support/run.ts';
import { scratchFile, scratchFolder, scratchPath } from '../support/scratch.ts';
import { compile, traced, tracerOf, tracing } from '../support/tracing.ts';

const emulated = (script: string) => traced('dev-emu', '-q', '--command', script);

describe('an emulated device', () => {
  it('is a device to stat, access, realpath, a listing and sysfs', async () => {
    const { stdout } = await emulated(`
      stat -c '%F %t:%T' /dev/nst0 /dev/cciss/c0d0 - </dev/sda
      test -r /dev/lp0 -a -w /dev/lp0 -a -d /dev/cpu/0 && realpath -e /dev/cpu/../cciss/./c0d0
      echo /dev/*st0 /dev/cciss/*; find /dev -name 'nst*' -type c; readlink /dev/fd/3 3</dev/fd0
      cat /sys/dev/block/8:0/dev /sys/block/fd0/size; cd /dev/cciss; /bin/pwd -P; ls ../null c0d0`);
    expect(stdout.split('\n')).toEqual([
      ...['character special file 9:80', 'block special file 68:0', 'block special file 8:0', '/dev/cciss/c0d0'],
      ...[
        '/dev/nst0 /dev/st0 /dev/cciss/c0d0',
        '/dev/nst0',
        '/dev/fd0',
        '8:0',
        '2880',
        '/dev/cciss',
        '../null',
        'c0d0',
        '',
      ],
    ]);
  });

  it('is reached by links, relative paths and /proc, and has one position in all copies of a descriptor', async () => {
    const link = scratchPath('link');
    symlinkSync('../../../../../../../dev//sda', link);
    const { stdout, lines } = await emulated(`
      exec 3>${link}; printf ab >&3; (exec 4>&3 3>&-; exec sh -c 'printf cd >&4'); printf ef >&3
      cd /dev; head -c 6 sda; head -c 2 /proc/self/fd/3; cat /dev/stdin </dev/ram0 | wc -c`);
    expect(stdout).toBe(`abcdefab${4 << 20}\n`);
    expect(await lines('dev.op == "write" && dev.result', 'dev.path', 'dev.offset')).toEqual(
      [0, 2, 4].map((offset) => `/dev/sda ${offset}`),
    );
  });

  it('is closed with its last descriptor, also by an exit or a kill', async () => {
    const { stdout } = await emulated(`
      sh -c 'exec 3>/dev/st0; echo one >&3; (true); echo two >&3; true </dev/st0 || echo busy; kill -9 $$'
      dd if=/dev/st0 bs=1k status=none`);
    expect(stdout).toBe('busy\none\ntwo\n');
  });

  const PROGRAM = `#include <poll.h>
    #include <sys/stat.h>
    #include <sys/ioctl.h>
    #include <linux/fs.h>
    void ring() {}
    int deep(void) { volatile char room[1 << 20]; room[0] = 0; return open("/dev/sda", O_RDWR | O_CLOEXEC); }
    int main() {
      char one[3] = "", two[4] = ""; struct iovec parts[] = {{one, 2}, {two, 3}}; struct stat named, opened; long long size;
      int disk = deep(), tty = open("/dev/tty1", O_RDWR), ends[2]; pipe(ends);
      pwrite(disk, "hello", 5, 600 << 20); printf("%lld ", (long long) lseek(disk, 600 << 20, SEEK_CUR));
      readv(disk, parts, 2); ioctl(disk, BLKGETSIZE64, &size); printf("%s %s %lld\\n", one, two, size);
      stat("/dev/sda", &named); fstat(disk, &opened);
      printf("%d %d %d\\n", S_ISBLK(opened.st_mode), named.st_ino == opened.st_ino, fcntl(disk, F_GETFD));
      splice(disk, 0, ends[1], 0, 1, 0); printf("%m\\n");
      read(disk, 0, 1); printf("%m\\n");
      struct pollfd ready = {disk, POLLIN | POLLOUT}; poll(&ready, 1, 0); printf("%d\\n", ready.revents);
      signal(SIGALRM, ring); siginterrupt(SIGALRM, 1); ualarm(20000, 20000); read(tty, one, 1); printf("%m\\n");
      fcntl(tty, F_SETFL, O_NONBLOCK); read(tty, one, 1); printf("%m\\n");
    }`;

  it.skipIf(lacks('gcc')).each(['-static', '-m32'])('behaves for a program that is built with %s', async (flag) => {
    const { stdout } = await traced('dev-emu', '--', await compile(PROGRAM, flag, '-D_FILE_OFFSET_BITS=64'));
    expect(stdout.split('\n')).toEqual([
      ...[`${600 << 20} he llo ${1 << 30}`, '1 1 1', 'Invalid argument', 'Bad address', '5'],
      ...['Interrupted system call', 'Resource temporarily unavailable', ''],
    ]);
  });

  it('has one lock for all who open it', async () => {
    const { stdout } = await emulated(`
      flock /dev/sda sh -c 'flock -n /dev/sda true || echo held; flock -w 0.1 /dev/sda true || echo waited'
      exec 3</dev/sda; flock 3; (exec 3<&-; flock /dev/sda echo second) & sleep 0.1; echo first; exec 3<&-; wait`);
    expect(stdout).toBe('held\nwaited\nfirst\nsecond\n');
  });

  it('keeps a shortened direct transfer to whole blocks', async () => {
    const dd = ['dd', 'if=/dev/zero', 'of=/dev/sda', 'oflag=direct', 'bs=1536', 'count=1'];
    const { code, lines } = await traced('dev-emu', '--inject', 'short nth 1 where dev.op == "write"', '--', ...dd);
    expect([code, await lines('dev.injected && dev.result', 'dev.result')]).toEqual([0, ['512']]);
  });

  it('lets an alarm end a delay', async () => {
    const program = `$SIG{ALRM} = sub { exit 9 }; open F, '>/dev/lp0'; alarm 1; syswrite F, 'x'`;
    const rule = 'delay 1h where dev.op == "write"';
    expect((await traced('dev-emu', '--inject', rule, '--', 'perl', '-e', program)).code).toBe(9);
  });

  it.each([['--'], ['--command', '']])('does not play by itself for the empty command %s', async (...words) => {
    expect(await traced('dev-emu', '--speed', '0', ...words)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('is empty'),
    });
  });

  it("has a terminal's secrets masked", async () => {
    const { lines } = await emulated(`printf 'AT+CPIN="987654"\\r' >/dev/tty1; echo plain >/dev/tty2`);
    expect(await lines('dev.data || dev.masked', 'dev.path', 'dev.masked')).toEqual(['/dev/tty1 True', '/dev/tty2']);
  });

  it('is recorded for --duration in real time', async () => {
    const gate = makeFifo();
    const script = `read line <${gate}; echo a >/dev/st0; cat /dev/st0`;
    const capture = await tracing('dev-emu', ['--duration', '0.01', '--command', script]);
    await until(() => capture.stderr().includes('the capture has ended'));
    await output('sh', ['-c', `echo >${gate}`]);
    expect([(await capture.done).stdout, await capture.lines('', 'dev.op')]).toEqual(['a\n', []]);
  });

  it('still answers after the capture has its frames', async () => {
    const { stdout, code, lines } = await traced(
      'dev-emu',
      '-c',
      '1',
      '--command',
      'echo a >/dev/st0; sleep 0.1; cat /dev/st0; exit 7',
    );
    expect([stdout, code, await lines('', 'dev.op')]).toEqual(['a\n', 7, ['1']]);
  });
});

describe('the programs of an emulated run', () => {
  it.each(['devcap', 'the tracer'])('end when %s is killed', async (victim) => {
    const script = `setsid sh -c 'echo $$; read line <${makeFifo()}' & wait`;
    const { child, stdout, done } = await tracing('dev-emu', ['--command', script], {
      env: { ...process.env, TMPDIR: scratchFolder() },
    });
    await until(() => stdout().includes('\n'));
    const pid = Number(stdout());
    process.kill((victim === 'devcap' ? child.pid : tracerOf(pid)) as number, 'SIGKILL');
    await until(() => (processStat(pid)?.state ?? 'Z') === 'Z');
    if (victim !== 'devcap')
      expect(await done).toMatchObject({ code: 3, stderr: expect.stringContaining('the programs with it') });
  });

  it('do not outlive the command', async () => {
    expect(await emulated('sleep 1000 & exit 4')).toMatchObject({
      code: 4,
      stderr: expect.stringMatching(/sleep .* killed/),
    });
  });

  it.skipIf(lacks('gcc'))('cannot leave the tracer, or hide from it', async () => {
    const program = await compile(`#include <sched.h>
      int main() {
        char zeros[256] = ""; long context = 0;
        syscall(SYS_io_uring_setup, 1, zeros); printf("%m\\n");
        syscall(SYS_io_setup, 1, &context); printf("%m\\n");
        syscall(SYS_clone3, zeros, 88); printf("%m\\n");
        syscall(SYS_clone, CLONE_UNTRACED | SIGCHLD, 0, 0, 0, 0); printf("%m\\n");
        prctl(PR_SET_DUMPABLE, 0); printf("%d %d\\n", prctl(PR_GET_DUMPABLE), system("true"));
      }`);
    const { stdout, stderr } = await traced('dev-emu', '--', program);
    expect(stdout).toBe(`${'Function not implemented\n'.repeat(3)}Operation not permitted\n1 0\n`);
    expect(stderr.match(/refused \w+/g)).toEqual(['refused io_uring_setup', 'refused io_setup', 'refused a']);
  });
});

describe.skipIf(lacks('root', 'losetup', '/dev/loop-control', 'mkfs.ext4', 'python3'))(
  'a real disk, even for root',
  () => {
    const ZEROS = Buffer.alloc(4 << 20);
    let [image, disk] = ['', ''];
    beforeAll(async () => {
      image = scratchFile('disk.img', ZEROS);
      disk = (await output('losetup', ['--find', '--show', image])).trim();
    });
    afterAll(() => output('losetup', ['-d', disk]));

    async function expectUntouched() {
      await output('blockdev', ['--flushbufs', disk]);
      expect(readFileSync(image).equals(ZEROS)).toBe(true);
    }

    it.each([
      ['its path', 'mkfs.ext4 -qF $disk'],
      ['a link', 'ln -s $disk link; echo x >link'],
      ['a relative path', 'cd /dev/pts; echo x >../$(basename $disk)'],
      ['a node of its own', 'mknod node b $(stat -c "0x%t 0x%T" $disk); echo x >node'],
      ['a name that is not UTF-8', 'name=$(printf "\\351"); ln -s $disk $name; echo x >$name'],
      ["another process's root", 'echo x >/proc/$PPID/root$disk'],
      [
        'a new root',
        `python3 -c 'import os, sys; os.chroot("/dev"); open("/../" + sys.argv[1][5:], "w").write("x")' $disk`,
      ],
      ['an inherited descriptor', 'echo x >&5'],
      ['that descriptor in /proc', 'echo x >/dev/fd/5'],
      ['a mapping of it', `python3 -c 'import mmap; mmap.mmap(5, 4096)[0] = 1'`],
      ['an ioctl on it', `python3 -c 'import fcntl; fcntl.ioctl(5, 0x4c01)'`],
      ['a splice to it', `python3 -c 'import os; os.sendfile(5, os.open("/bin/sh", 0), 0, 9)'`],
      ['a mount', 'mount -t ext4 $disk .'],
      ['sysfs', 'echo 0 >/sys/block/$(basename $disk)/queue/read_ahead_kb'],
      ['a rename onto its node', 'mknod node b $(stat -c "0x%t 0x%T" $disk); touch file; mv -f file node'],
      ['a change of mode', 'chmod $(stat -c %a $disk) $disk'],
    ])('is not reached by %s', async (_, script) => {
      const line = `exec 5<>$disk; ${DEVCAP} capture dev-emu -q -w trace --command "$0"`;
      const { code, stderr } = await run('sh', ['-c', line, script], {
        cwd: scratchFolder(),
        env: { ...process.env, disk },
      });
      expect([code > 0, stderr]).toEqual([true, expect.stringContaining('devcap: warning: refused')]);
      await expectUntouched();
    });

    it('is not reached under serial-emu, which lets reads and writes pass untraced', async () => {
      const devcap = `${DEVCAP} capture serial-emu -q -w trace --device /dev/ttyUSB7 --`;
      const options = { cwd: scratchFolder(), env: { ...process.env, disk } };
      const inherited = await run('sh', ['-c', `exec 5<>$disk; ${devcap} sh -c 'echo x >&5'`], options);
      expect(inherited.stderr).toContain(`refused ${disk}`);
      const receiver = 'import os, socket; os.write(socket.recv_fds(socket.socket(fileno=0), 1, 1)[1][0], b"x")';
      const sender = `import os, socket, subprocess, sys
ours, theirs = socket.socketpair()
socket.send_fds(ours, [b"."], [os.open(os.environ["disk"], os.O_RDWR)])
sys.exit(subprocess.call(sys.argv[1:], stdin=theirs))`;
      const sent = await run('python3', ['-c', sender, ...devcap.split(' '), 'python3', '-c', receiver], options);
      expect(sent).toMatchObject({ code: 137, stderr: expect.stringContaining(`got hold of the real ${disk}`) });
      await expectUntouched();
    });

    it('shows in the trace as it is refused', async () => {
      const { lines } = await emulated(`cat ${disk}`);
      expect(await lines('dev.errno', 'dev.path', 'dev.driver', 'dev.errno')).toEqual([`${disk} loop 13`]);
    });

    it('is not reached by a path that changes while it is opened', async () => {
      const program = await compile(`char path[64] = "/dev/null";
      void *swap(void *disk) { for (;;) { strcpy(path, disk); asm("" ::: "memory"); strcpy(path, "/dev/null"); asm("" ::: "memory"); } }
      int main(int count, char **words) {
        pthread_t other; pthread_create(&other, 0, swap, words[1]);
        for (int round = 0; round < 3000; round++) { int fd = open(path, O_WRONLY); write(fd, "x", 1); close(fd); }
      }`);
      await traced('dev-emu', '--', program, disk);
      await expectUntouched();
    });

    it('does not get a plain file in /dev in the place of a device that is missing', async () => {
      const path = join('/dev', basename(scratchFolder()));
      expect(await emulated(`echo x >${path} || test -e ${path}`)).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('not emulated'),
      });
    });
  },
);
