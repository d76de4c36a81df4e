import { existsSync, symlinkSync, truncateSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { AS_NOBODY } from '../../../support/namespaces.ts';
import { lacks } from '../../../support/needs.ts';
import { DEVCAP, devcap, devcapFields, output, run, start, until } from '../../../support/run.ts';
import { scratchFile, scratchPath } from '../../../support/scratch.ts';
import { compile, traced, tracerOf, tracing } from '../../../support/tracing.ts';
import { tsharkFields } from '../../../support/tshark.ts';

const WRITE = 'dev.op == "write"';
const inject = (rule: string, ...args: string[]) => traced('dev', '--inject', rule, ...args);

/** Writes each word to /dev/null, and prints those that were taken. */
const writing = (...words: string[]) => [
  '--',
  'sh',
  '-c',
  'for word; do echo $word >/dev/null 2>&- && printf "$word "; done; true',
  'sh',
  ...words,
];

it.skipIf(lacks('root', 'setpriv'))("fails an ordinary user's third write", async () => {
  const dd = ['dd', 'if=/dev/zero', 'of=/dev/null', 'count=9'];
  const [program, ...args] = [...AS_NOBODY, DEVCAP, 'capture', 'dev', '--inject', `EIO nth 3 where ${WRITE}`];
  const { code, stdout, stderr } = await run(program, [...args, '--', ...dd]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/Input\/output error\n3\+0 records in\n2\+0 records out/)]);
  expect(stdout.match(/\[Injected.{0,27}/g)).toEqual([
    '[Injected EIO] write 512 bytes: 00 0',
    '[Injected EIO] write 512 bytes = EIO',
  ]);
});

it('marks the call and its result, for Wireshark too', async () => {
  const { trace } = await inject(
    `ENOSPC nth 2 where ${WRITE}; delay 50ms where dev.data contains "b"`,
    ...writing('a', 'b'),
  );
  for (const fields of [devcapFields, tsharkFields])
    expect(await fields(trace, ['dev.type', 'dev.errno', 'dev.injected'], 'dev.injected')).toEqual([
      ['1', '', expect.stringMatching(/1|True/)],
      ['2', '28', expect.stringMatching(/1|True/)],
    ]);
  expect(await devcapFields(trace, ['_ws.col.Info'], 'dev.injected && dev.time >= 0.05')).toEqual([
    ['[Injected delay, ENOSPC] write 2 bytes = ENOSPC'],
  ]);
});

it('injects the same whatever the trace keeps, and after it has ended', async () => {
  const rule = 'EIO where dev.data contains "bad"';
  const { stdout, lines } = await inject(rule, '-c', '1', '-Y', WRITE, '--snaplen', '1', ...writing('a', 'b'));
  expect([stdout, await lines('dev', 'dev.data')]).toEqual(['a b ', ['61']]);
  const later = 'echo a >/dev/null; read line; echo too bad >/dev/null || echo failed';
  const capture = await tracing('dev', ['--inject', rule, '-c', '1', '--snaplen', '1', '--', 'sh', '-c', later], {
    stdio: 'pipe',
  });
  await until(() => capture.stderr().includes('the capture has ended'));
  capture.child.stdin.end('\n');
  expect((await capture.done).stdout).toBe('failed\n');
});

it('says the seed that repeats a run, and which rules never fired', async () => {
  const words = writing(...Array.from({ length: 40 }, (_, index) => `${index}`));
  const rule = `EIO rate 50% where ${WRITE}; EPERM nth 41 where ${WRITE}`;
  const first = await inject(rule, ...words);
  const [, seed] = /--seed (\d+) repeats/.exec(first.stderr);
  expect(first.stderr).toContain(`--inject 'EPERM nth 41 where ${WRITE}' never fired; it matched 40 calls`);
  expect((await inject(rule, '--seed', seed, ...words)).stdout).toBe(first.stdout);
  expect((await inject(rule, '--seed', `${(seed ^ 1) >>> 0}`, ...words)).stdout).not.toBe(first.stdout);
});

const CALLS = `
#define SHOW(name, call) do { long result = call; printf("%s %ld %d\\n", name, result, result < 0 ? errno : 0); } while (0)
int main(int count, char **args) {
  char bytes[100];
  struct iovec parts[] = {{bytes, 30}, {bytes + 30, 70}};
  int zero = open("/dev/zero", O_RDONLY), null = open("/dev/null", O_WRONLY), ends[2];
  SHOW("read", read(zero, bytes, 100));
  SHOW("one", read(zero, bytes, 1));
  SHOW("readv", readv(zero, parts, 2));
  SHOW("writev", writev(null, parts, 2));
  SHOW("vectors", parts[0].iov_len + parts[1].iov_len);
  SHOW("pwrite", pwrite(null, bytes, 100, 7));
  pipe(ends);
  write(ends[1], bytes, 100);
  SHOW("splice", splice(ends[0], 0, null, 0, 1 << 30, 0));
  SHOW("sendfile", sendfile(null, open(args[0], O_RDONLY), 0, 100));
  SHOW("ioctl", isatty(null) - 1);
  SHOW("close", close(null));
  SHOW("again", close(null));
  SHOW("missing", open("/dev/no-such-device", O_RDONLY));
  SHOW("link", open(args[1], O_RDONLY));
  dup2(zero, 0);
  SHOW("stdin", open("/dev/stdin", O_RDONLY | O_NONBLOCK));
}`;

it.skipIf(lacks('gcc')).each([[[]], [['-m32']]])('tampers with every kind of call, built with %j', async (flags) => {
  const link = scratchPath('link');
  symlinkSync('/dev/full', link);
  const rules = [
    'short where dev',
    'EBUSY where dev.ioctl.name == "TCGETS"',
    'EIO where dev.op == "close"',
    'EACCES where dev.path in {"/dev/no-such-device", "/dev/full"}',
    'ENXIO where dev.op == "open" && dev.open.flags.nonblock == 1',
  ];
  const { stdout, stderr } = await inject(rules.join(';'), '-q', '--', await compile(CALLS, ...flags), link);
  expect(stderr).toBe('');
  expect(stdout.trim().split('\n')).toEqual([
    ...['read 50 0', 'one 1 0', 'readv 50 0', 'writev 50 0', 'vectors 100 0', 'pwrite 50 0', 'splice 50 0'],
    ...['sendfile 50 0', 'ioctl -1 16', 'close -1 5', 'again -1 9', 'missing -1 13', 'link -1 13', 'stdin -1 6'],
  ]);
});

it.skipIf(lacks('root', 'losetup', '/dev/loop-control'))('cuts a direct transfer at a whole block', async () => {
  const image = scratchFile('disk.img', '');
  truncateSync(image, 1 << 20);
  const loop = (await output('losetup', ['-f', '--show', '--sector-size', '4096', image])).trim();
  onTestFinished(async () => void (await output('losetup', ['-d', loop])));
  const dd = (options: string) => `dd if=${loop} of=/dev/null count=1 ${options}`;
  const script = ['bs=12k iflag=direct', 'bs=4k iflag=direct', 'bs=4k'].map(dd).join(' && ');
  const { code, lines } = await inject('short where dev', '--device', loop, '--', 'sh', '-c', script);
  expect([code, await lines('dev.requested', 'dev.size', 'dev.injected')]).toEqual([
    0,
    ['4096 True', '4096', '2048 True'],
  ]);
});

it('tampers with a running process, and says when that ends', async () => {
  const script = 'while read word; do echo $word >/dev/null 2>&- && echo took $word || echo lost $word; done';
  const shell = start('sh', ['-c', script], { stdio: 'pipe' });
  onTestFinished(() => void shell.child.kill());
  const capture = await tracing('dev', ['--pid', `${shell.child.pid}`, '--inject', `EIO where ${WRITE}`]);
  shell.child.stdin.write('a\n');
  await until(() => shell.stdout() !== '');
  capture.child.kill('SIGINT');
  expect((await capture.done).stderr).toContain('runs on, and meets no more faults');
  await until(() => !tracerOf(shell.child.pid));
  shell.child.stdin.end('b\n');
  expect((await shell.done).stdout).toBe('lost a\ntook b\n');
});

it('can be stopped while what the command has left is running', async () => {
  const capture = await tracing('dev', [
    '--inject',
    'EIO nth 99 where dev',
    '--',
    'sh',
    '-c',
    'sleep 100 >&- 2>&- & echo $!',
  ]);
  await until(() => capture.stdout() !== '');
  onTestFinished(() => void process.kill(Number(capture.stdout())));
  capture.child.kill('SIGTERM');
  expect((await capture.done).stderr).toContain('never fired');
});

it('refuses a bad rule before the command starts and before the trace is made', async () => {
  const touched = scratchPath('touched');
  const { code, trace } = await inject('EIO where dev.errno', '--', 'touch', touched);
  expect([code, existsSync(touched), existsSync(trace)]).toEqual([2, false, false]);
});

describe('dev-emu', () => {
  it.skipIf(lacks('root', 'setpriv', 'tar'))(
    'fails, shortens and delays what a command does to the models',
    async () => {
      const script = `printf abcdef | dd of=/dev/st0 status=none
      dd if=/dev/st0 status=none; echo; tar cf /dev/nst0 -C /etc passwd; echo $?; : </dev/lp0`;
      const rules = [
        `short nth 1 where ${WRITE}`,
        'ENOSPC where dev.command == "tar" && dev.size > 0',
        'delay 10ms where dev.path == "/dev/lp0"',
        'EBUSY where dev.path == "/dev/lp0"',
        'EIO nth 2 where dev.op == "ioctl" && dev.path == "/dev/fd0"',
      ];
      const [program, ...args] = [
        ...AS_NOBODY,
        DEVCAP,
        'capture',
        'dev-emu',
        '-q',
        '-w',
        '/dev/null',
        '--inject',
        rules.join(';'),
      ];
      const { stdout, stderr } = await run(program, [...args, '--', 'sh', '-c', script]);
      expect(stdout).toBe('abcdef\n2\n');
      expect(stderr).toMatch(/No space left.*resource busy.*never fired; it matched 0 calls\n$/s);
    },
  );

  it("lets a script's calls meet the same faults, on emulated time", async () => {
    const calls = [
      'open /dev/ram0',
      'write "abcdef"',
      'write "gh"',
      'seek 0',
      'read 4',
      'close',
      'open /dev/zero',
      'read 1',
    ];
    const rules = `short nth 1 where ${WRITE}; delay 1h where dev.op == "seek"; EIO nth 1 where dev.op == "close"; EPERM where dev.path == "/dev/zero" && dev.op == "open"`;
    const { lines } = await traced(
      'dev-emu',
      '--script',
      scratchFile('calls', calls.join('\n')),
      '--speed',
      '0',
      '--inject',
      rules,
    );
    expect((await lines('dev.type == "result"', '_ws.col.Info')).slice(1)).toEqual([
      '[Injected short] write = 3 bytes',
      'write = 2 bytes',
      '[Injected delay] seek = 0',
      'read = 4 bytes: "abcg"',
      '[Injected EIO] close = EIO',
      '[Injected EPERM] open O_RDWR = EPERM',
      'read 1 byte = EBADF',
    ]);
    expect(await lines('dev.time > 3600', 'dev.syscall')).toEqual(['lseek']);
  });

  it('refuses rules for a scenario without device calls', async () => {
    const { code, stderr } = await devcap('capture', 'dev-emu', '--scenario', 'fuse', '--inject', 'EIO where dev');
    expect([code, stderr]).toEqual([2, expect.stringContaining('makes no device calls')]);
  });
});
