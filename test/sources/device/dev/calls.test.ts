import { readdirSync, readFileSync, symlinkSync, truncateSync } from 'node:fs';
import { constants } from 'node:os';
import { describe, expect, it, onTestFinished } from 'vitest';
import { makeFifo } from '../../../support/fifo.ts';
import { lacks } from '../../../support/needs.ts';
import { DEVCAP, devcap, output, run, start, until } from '../../../support/run.ts';
import { scratchFile, scratchFolder, scratchPath } from '../../../support/scratch.ts';
import { compile, linesOf, traced, tracing } from '../../../support/tracing.ts';
import { PROMPT, UserTerminal } from '../../../support/user-terminal.ts';

const RESULT = 'dev.type == "result"';
const hex = (text: string) => Buffer.from(text).toString('hex');
const dev = (...args: string[]) => traced('dev', ...args);

/** strace's line for each call that devcap shows, as `NAME PATH RESULT ERRNO`. */
async function straced(command: string[], paths: string[]) {
  const log = scratchPath('strace');
  const calls = 'openat,close,read,write,readv,writev,pread64,pwrite64,lseek,ioctl,fsync,fdatasync';
  await run('strace', ['-f', '-y', '-o', log, '-e', `trace=${calls}`, ...command]);
  return readFileSync(log, 'utf8')
    .split('\n')
    .flatMap((line) => {
      const [, name, result, errno] = /^\d+ +(\w+)\(.*\) += (-?\d+)(?: (E\w+))?/.exec(line) ?? [];
      const path = (name === 'openat' ? /"(.*?)"/ : /\(\d+<(.*?)>/).exec(line)?.[1] ?? '';
      return name && paths.includes(path) ? [name, path, result, constants.errno[errno]].filter(Boolean).join(' ') : [];
    });
}

async function expectAsStrace(command: string[], paths: string[]) {
  const expected = await straced(command, paths);
  const capture = await dev(...paths.flatMap((path) => ['--device', path]), '--', ...command);
  expect(expected.length).toBeGreaterThan(2);
  expect(await capture.lines(RESULT, 'dev.syscall', 'dev.path', 'dev.result', 'dev.errno')).toEqual(expected);
  expect(await capture.lines('dev.type == "call"', 'dev.id')).toEqual(await capture.lines(RESULT, 'dev.id'));
  return capture;
}

describe.skipIf(lacks('strace'))('beside strace', () => {
  it.each([
    ['dd if=/dev/zero of=/dev/null bs=700 count=3 skip=1 conv=fsync', '/dev/zero /dev/null'],
    ['dd if=/dev/urandom of=/dev/full count=2', '/dev/urandom /dev/full'],
    ['tar -cf - /etc/passwd >/dev/full', '/dev/full'],
    ['stty -F /dev/zero', '/dev/zero'],
  ])('%s', async (command, paths) => {
    await expectAsStrace(['sh', '-c', `exec ${command}`], paths.split(' '));
  });

  it.skipIf(lacks('root', 'losetup', 'blockdev', '/dev/loop-control'))(
    'losetup, blockdev and dd on a loop device',
    async () => {
      const image = scratchFile('disk.img', `${'-'.repeat(4096 + 1024)}third sector`);
      truncateSync(image, 1 << 20);
      const setUp = await dev('--', 'losetup', '-f', '--show', '--offset', '4096', image);
      const loop = setUp.stdout.trim();
      onTestFinished(async () => void (await output('losetup', ['-d', loop])));
      expect(
        await setUp.lines(`dev.loop_info64.lo_offset == 4096 && !(${RESULT})`, 'dev.driver', 'dev.path'),
      ).toContain(`loop ${loop}`);
      const sizes = await expectAsStrace(['blockdev', '--getsize64', '--getss', loop], [loop]);
      expect(await sizes.lines('dev.ioctl.value', 'dev.ioctl.name', 'dev.ioctl.value')).toEqual([
        `BLKGETSIZE64 ${(1 << 20) - 4096}`,
        'BLKSSZGET 512',
      ]);
      const copy = await expectAsStrace(['dd', `if=${loop}`, 'skip=2', 'count=2'], [loop]);
      const reads = await copy.lines(`${RESULT} && dev.op == "read"`, 'dev.offset', 'dev.data');
      expect(reads).toEqual([`1024 ${hex('third sector').padEnd(1024, '0')}`, `1536 ${'0'.repeat(1024)}`]);
    },
  );
});

const EVERY_CALL = `
  int main(int count, char **args) {
    char a[2], b[8];
    int ends[2], zero = open("/dev/zero", O_RDWR), null = open("/dev/null", O_WRONLY), fifo = open(args[1], O_RDWR);
    struct iovec out[] = {{"ab", 2}, {"", 0}, {"cde", 3}}, in[] = {{a, 2}, {b, 8}};
    off64_t far = 5LL << 32, from = 1;
    writev(fifo, out, 3); readv(fifo, in, 2);
    pwrite64(null, "fg", 2, far); pread64(zero, b, 3, far + 1);
    pwritev64(null, out, 3, far + 2); preadv64v2(zero, in, 1, -1, 0);
    lseek64(zero, -far, SEEK_CUR); fdatasync(null);
    mmap64(0, 4096, PROT_READ, MAP_PRIVATE, zero, 8192); mmap(0, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, zero, 0);
    pipe(ends); write(ends[1], "hij", 3);
    splice(ends[0], 0, fifo, 0, 100, 0); splice(fifo, 0, ends[1], 0, 100, 0);
    sendfile64(null, open(args[2], O_RDONLY), &from, 2);
    vmsplice(fifo, out, 1, 0); vmsplice(open(args[1], O_RDONLY), in + 1, 1, 0);
    write(fifo, (void *) 8, 5);
    dup2(ends[1], null); write(null, "not a device", 12);
    dup2(fifo, null); write(null, "k", 1);
  }`;

it.skipIf(lacks('gcc')).each([
  ['-m64', 'lseek', 'mmap', 'sendfile'],
  ['-m32', '_llseek', 'mmap2', 'sendfile64'],
])('sees every kind of transfer of a program built with %s', async (bits, lseek, mmap, sendfile) => {
  const { lines } = await dev('--', await compile(EVERY_CALL, bits), makeFifo(), scratchFile('file', 'wxyz'));
  const far = 5 * 2 ** 32;
  const filter = `dev.op != "open" && (dev.op == "read" ^^ dev.type == "call")`;
  expect(await lines(filter, 'dev.syscall', 'dev.driver', 'dev.offset', 'dev.size', 'dev.data', 'dev.unseen')).toEqual([
    `writev fifo 5 ${hex('abcde')}`,
    `readv fifo 5 ${hex('abcde')}`,
    `pwrite64 null ${far} 2 ${hex('fg')}`,
    `pread64 zero ${far + 1} 3 000000`,
    `pwritev null ${far + 2} 5 ${hex('abcde')}`,
    'preadv2 zero 2 0000',
    `${lseek} zero ${-far}`,
    'fdatasync null',
    `${mmap} zero 8192 4096`,
    `splice fifo 100 ${hex('hij')}`,
    `splice fifo 3 ${hex('hij')}`,
    `${sendfile} null 2 ${hex('xy')}`,
    `vmsplice fifo 2 ${hex('ab')}`,
    `vmsplice fifo 2 ${hex('ab')}`,
    'write fifo 5 True',
    `write fifo 1 ${hex('k')}`,
  ]);
  expect(await lines('dev.errno', 'dev.syscall', 'dev.errno')).toEqual(['fdatasync 22', 'write 14']);
});

/** A thread reads four times from one place, and is sent a signal whenever it sleeps there. */
const INTERRUPTED = `
  enum { RESTARTS, JUMPS, FAILS, JUMPS_AT_THE_END };
  sigjmp_buf out;
  volatile int fifo, how, reader, handled;
  void handle(int signal) {
    getppid();
    if (++handled == 2) write(fifo, "x", 1);
    if (how == JUMPS || how == JUMPS_AT_THE_END) siglongjmp(out, 1);
  }
  void *run(void *memory) {
    char byte;
    sigaltstack(&(stack_t){.ss_sp = memory, .ss_size = 65536}, 0);
    reader = gettid();
    sigaction(SIGURG, &(struct sigaction){.sa_handler = handle, .sa_flags = FLAGS | SA_RESTART}, 0);
    for (how = RESTARTS; how <= JUMPS_AT_THE_END; how++) {
      if (!sigsetjmp(out, 1)) read(fifo, &byte, 1);
      if (how == RESTARTS) sigaction(SIGURG, &(struct sigaction){.sa_handler = handle, .sa_flags = FLAGS}, 0);
    }
    exit(0);
  }
  int sleeps() {
    char text[99] = "";
    sprintf(text, "/proc/self/task/%d/stat", reader);
    int fd = open(text, O_RDONLY);
    read(fd, text, 98); close(fd);
    return reader && strstr(text, ") S ");
  }
  int main(int count, char **args) {
    static char below[65536];
    char above[65536];
    pthread_t thread;
    fifo = open(args[1], O_RDWR);
    pthread_create(&thread, 0, run, STACK);
    for (int sent = 0;; usleep(1000)) if (handled == sent && sleeps()) { sent++; pthread_kill(thread, SIGURG); }
  }`;

it
  .skipIf(lacks('gcc'))
  .each([
    ['-DFLAGS=0 -DSTACK=below'],
    ['-DFLAGS=SA_ONSTACK -DSTACK=below'],
    ['-DFLAGS=SA_ONSTACK -DSTACK=above'],
    ['-DFLAGS=SA_ONSTACK|SA_NODEFER -DSTACK=above -m32'],
  ])('gives an interrupted call the result that its program gets, with %s', async (flags) => {
  const { lines } = await dev('--', await compile(INTERRUPTED, ...flags.split(' ')), makeFifo());
  const results = await lines('dev.type != "call" && dev.op == "read"', 'dev.result', 'dev.errno');
  expect(results).toEqual(['1', '-1 4', '-1 4', '-1 4']);
});

it.skipIf(lacks('gcc'))('follows threads, children, and an exec from a thread', async () => {
  const program = await compile(`
    void *run(void *unused) { write(3, "t", 1); execlp("sh", "sh", "-c", "printf e >&3; (printf c >&3); exit 7", 0); }
    int main() { pthread_t thread; dup2(open("/dev/full", O_WRONLY), 3); pthread_create(&thread, 0, run, 0); pause(); }`);
  const { code, lines } = await dev('--device', '/dev/full', '--', program);
  const [pid] = await lines('frame.number == 1', 'dev.pid');
  expect(await lines('dev.data', 'dev.data', 'dev.command')).toEqual(['74 program', '65 sh', '63 sh']);
  expect(await lines(`dev.data && dev.pid == ${pid} && dev.tid != ${pid}`, 'dev.data')).toEqual(['74']);
  expect(await lines(`dev.data && dev.pid != ${pid}`, 'dev.data')).toEqual(['63']);
  expect(code).toBe(7);
});

it('shows a call that hangs at once, and its time when it returns', async () => {
  const fifo = makeFifo();
  const capture = start(DEVCAP, [
    'capture',
    'dev',
    '-Y',
    'dev.op == "open"',
    '-T',
    'fields',
    '-e',
    'dev.time',
    '--',
    'cat',
    fifo,
  ]);
  await until(() => capture.stdout() === '\n');
  const began = performance.now();
  await output('sleep', ['0.05']);
  const waited = (performance.now() - began) / 1000;
  await output('sh', ['-c', `echo text >${fifo}`]);
  const { stdout, stderr } = await capture.done;
  expect(Number(stdout)).toBeGreaterThan(waited);
  // The frames have stdout, so the command's output goes beside devcap's messages.
  expect(stderr).toContain('text\n');
});

describe('a call that never returns', () => {
  const PENDING = 'dev.type == "pending"';
  const READ = 'dev.op == "read"';
  const hanging = async (...flags: string[]) => {
    const capture = await tracing('dev', [...flags, '--command', `exec cat <>${makeFifo()}`]);
    await until(async () => (await capture.lines(READ, 'dev.pid')).length > 0);
    const pid = Number((await capture.lines(READ, 'dev.pid'))[0]);
    return { ...capture, pid };
  };

  it.each([
    ['its thread is killed', (_: number, cat: number) => process.kill(cat, 'SIGKILL')],
    ['a signal stops the capture', (capture: number) => process.kill(capture, 'SIGTERM')],
  ])('is pending when %s', async (_, end) => {
    const { child, pid, done, lines } = await hanging();
    end(child.pid, pid);
    await done;
    const [[id, asked], [pendingId, ended, time]] = (
      await lines(READ, 'dev.id', 'frame.time_relative', 'dev.time')
    ).map((line) => line.split(' ').map(Number));
    expect(pendingId).toBe(id);
    expect(time).toBeCloseTo(ended - asked, 6);
    expect(await lines(PENDING, '_ws.col.Info', 'dev.result')).toEqual([
      expect.stringMatching(/^read \d+ bytes = unanswered after [\d.]+ s, when its thread ended$/),
    ]);
  });

  /** A process that devcap leaves alone, and that sleeps in a write. */
  async function writer() {
    const fifo = makeFifo();
    const { child } = start('sh', ['-c', `exec yes 1<>${fifo}`]);
    onTestFinished(() => void child.kill('SIGKILL'));
    await until(() => /\(yes\) S/.test(readFileSync(`/proc/${child.pid}/stat`, 'utf8')));
    return ['--pid', String(child.pid), '--device', fifo];
  }

  it('is pending in the last file when the time is up, without its data again', async () => {
    const folder = scratchFolder();
    await devcap(
      'capture',
      'dev',
      ...(await writer()),
      '--duration',
      '2',
      '-b',
      'packets:1',
      '-w',
      `${folder}/t.pcapng`,
    );
    const [before, last] = readdirSync(folder)
      .sort()
      .slice(-2)
      .map((name) => `${folder}/${name}`);
    expect(await linesOf(before, 'dev.data', 'dev.type')).toEqual(['1']);
    expect(await linesOf(last, `${PENDING} && !dev.data`, '_ws.col.Info')).toEqual([
      expect.stringMatching(/^write .* when the capture ended$/),
    ]);
  });

  it('draws a warning where a limit leaves no room for its frame', async () => {
    const [fifo, gate] = [makeFifo(), makeFifo()];
    const script = `cat <>${fifo} & read go <${gate}; kill $! $(: >/dev/full)`;
    const flags = ['--device', fifo, '--device', '/dev/full', '-Y', `${READ} || dev.driver == "full"`, '-c', '2'];
    const { lines, done } = await tracing('dev', [...flags, '--command', script]);
    await until(async () => (await lines(READ, 'dev.id')).length > 0);
    await output('sh', ['-c', `sleep 1.1; echo >${gate}`]);
    expect((await done).stderr).toContain('warning: a call had waited for over a second');
  });

  it.skipIf(lacks('gcc'))('is pending when another thread execs', async () => {
    const program = await compile(`
      void *run(void *gate) { close(open(gate, O_RDONLY)); execlp("true", "true", 0); }
      int main(int count, char **args) {
        pthread_t thread; pthread_create(&thread, 0, run, args[2]); read(open(args[1], O_RDWR), &count, 1);
      }`);
    const gate = makeFifo();
    const { lines, done } = await tracing('dev', ['--', program, makeFifo(), gate]);
    await until(async () => (await lines(READ, 'dev.id')).length > 0);
    await output('sh', ['-c', `: >${gate}`]);
    await done;
    expect(await lines(PENDING, '_ws.col.Info')).toEqual([
      expect.stringMatching(/^read 1 byte = .* its thread ended$/),
    ]);
  });
});

describe.skipIf(lacks('gcc', 'python3'))('without pidfd_getfd', () => {
  const REFUSING = `#include <linux/filter.h>
    int main(int count, char **args) {
      struct sock_filter steps[] = {{0x20, 0, 0, 0}, {0x15, 0, 1, 438}, {6, 0, 0, 0x50001}, {6, 0, 0, 0x7fff0000}};
      struct sock_fprog filter = {4, steps};
      prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
      return prctl(PR_SET_SECCOMP, 2, &filter) || execvp(args[1], args + 1);
    }`;
  /** Runs devcap on a new pty, whose path is $PORT, and in which a line is waiting. */
  const ON_PTY = `import os, pty, subprocess, sys, termios, fcntl
master, slave = pty.openpty(); port = os.ttyname(slave); os.write(master, b'T=21.5\\n')
def adopt(): os.setsid(); fcntl.ioctl(slave, termios.TIOCSCTTY, 0)
sys.exit(subprocess.call([word.replace('$PORT', port) for word in sys.argv[1:]], preexec_fn=adopt))`;

  it.each([
    ['shows the input of a pty', 'head -n 1 $PORT', false, 0],
    ['masks it at a prompt', 'stty -F $PORT -echo; head -n 1 $PORT', true, 0],
    ['warns once where it cannot tell', 'dd if=/dev/tty bs=1 count=3', true, 1],
  ])('%s', async (_, script, isMasked, warnings) => {
    const trace = scratchPath();
    const capture = [DEVCAP, 'capture', 'dev', '--device', '$PORT', '-w', trace, '--command', script];
    const { stderr } = await run('python3', ['-c', ON_PTY, await compile(REFUSING), ...capture]);
    const reads = new Set(await linesOf(trace, `${RESULT} && dev.op == "read"`, 'dev.data', 'dev.masked'));
    expect([...reads]).toEqual([isMasked ? 'True' : hex('T=21.5\n')]);
    expect(stderr.match(/warning: .*input is masked/g) ?? []).toHaveLength(warnings);
  });
});

it('says so when the program used no device', async () => {
  expect((await dev('--device', '/dev/full', '--', 'true')).stderr).toContain('true made no call on /dev/full');
});

it.skipIf(lacks('gcc'))('names a thread that was stuck before it attached', async () => {
  // The parent of a vfork sleeps as a thread in a hung driver does.
  const { child } = start(
    await compile('int main() { if (!vfork()) { prctl(PR_SET_PDEATHSIG, SIGKILL); pause(); } }'),
    [],
  );
  onTestFinished(() => void child.kill('SIGKILL'));
  await until(() => /\) D /.test(readFileSync(`/proc/${child.pid}/stat`, 'utf8')));
  const { stderr } = await dev('--pid', String(child.pid), '--duration', '0.1');
  expect(stderr).toContain(`made no call on a device; thread ${child.pid} is stuck in a call that began before`);
});

it('tells a device by its number, and records an open that finds none', async () => {
  const alias = scratchPath('null');
  symlinkSync('/dev/zero', alias);
  const script = `head -c 1 ${alias} /etc/passwd /dev/no-such /no-such`;
  const [all, one] = [await dev('--command', script), await dev('--device', alias, '--command', `${script} /dev/full`)];
  const opens = [`${RESULT} && dev.op == "open"`, 'dev.path', 'dev.driver', 'dev.errno'] as const;
  expect(await all.lines(...opens)).toEqual(['/dev/zero zero', '/dev/no-such none 2']);
  expect(await one.lines(...opens)).toEqual(['/dev/zero zero']);
});

it('masks random bytes unless told not to, and cuts data to the snaplen', async () => {
  const read = async (...flags: string[]) => {
    const { lines, bytes, trace } = await dev(...flags, '--', 'dd', 'if=/dev/urandom', 'bs=64', 'count=1');
    const [line] = await lines(`${RESULT} && dev.op == "read"`, 'dev.size', 'dev.data', 'dev.masked', 'dev.cut');
    return { line, bytes, leaks: readFileSync(trace).includes(bytes.subarray(8, 16)) };
  };
  expect(await read()).toMatchObject({ line: '64 True', leaks: false });
  const whole = await read('--show-secrets');
  expect(whole.line).toBe(`64 ${whole.bytes.toString('hex')}`);
  const cut = await read('--show-secrets', '--snaplen', '8');
  expect(cut).toMatchObject({ line: `64 ${cut.bytes.toString('hex', 0, 8)} True`, leaks: false });
});

it.skipIf(lacks('dash')).each(['$(tty)', '/dev/tty'])(
  'takes a terminal only when it is named, as %s, and masks its passwords',
  async (name) => {
    const terminal = await UserTerminal.open('dash');
    await terminal.enter('$DEVCAP capture dev -- tty', 'terminals are left out', PROMPT);
    const trace = scratchPath();
    const script = scratchFile(
      'ask',
      `printf 'Name? '; head -n 1 | wc -c; stty -echo; printf 'Go! '; head -n 1 </dev/tty | wc -c
    stty echo -icanon; printf 'Password: '; head -n 1 | wc -c
    printf 'New password: ' >/dev/tty; head -n 1 | wc -c; printf 'Retype password: '; head -n 1 </dev/tty | wc -c`,
    );
    await terminal.enter(`$DEVCAP capture dev --device ${name} -w ${trace} -- sh ${script}`, 'Name? ');
    await terminal.enter('alice', 'Go! ');
    await terminal.enter('hunter2', 'Password: ');
    await terminal.enter('hunter3', 'New password: ');
    await terminal.enter('hunter4', 'Retype password: ');
    await terminal.enter('hunter5', 'frames captured');
    const bytes = readFileSync(trace);
    expect(bytes.includes('masked in the trace; --show-secrets')).toBe(true);
    expect(['alice', 'TCSETS', '/dev/tty', 'hunter'].map((text) => bytes.includes(text))).toEqual([
      true,
      true,
      true,
      false,
    ]);
  },
);

it.skipIf(lacks('gcc'))('says what it cannot see', async () => {
  const { stderr, trace } = await dev('--', await compile('int main() { syscall(425, 1, 0); syscall(425, 1, 0); }'));
  expect((await devcap('check', 'device', trace)).stdout).toMatch(/^unsure +no I\/O errors: .* uses io_uring/m);
  expect(stderr.match(/warning: program \(pid \d+\) uses io_uring/g)).toHaveLength(1);
});

it.each([
  [[], 2, 'dev follows a program'],
  [['--pid', '4194304', '--', 'true'], 2, 'remove it, or the command'],
  [['--pid', '4194304'], 3, 'no such process'],
  [['--device', '/etc/passwd', '--', 'true'], 2, 'is not a device or a named pipe'],
  [['--device', '/dev/no-such', '--', 'true'], 3, 'cannot find /dev/no-such'],
  [['--', 'no-such-command'], 127, 'command not found'],
])('refuses %j', async (args, expected, message) => {
  const { code, stderr } = await devcap('capture', 'dev', ...args);
  expect([code, stderr]).toEqual([expected, expect.stringContaining(message)]);
});
