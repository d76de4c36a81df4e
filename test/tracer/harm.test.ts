// A traced program runs as it would untraced, whatever becomes of devcap. The dev source stands for all that trace.
import { chmodSync, copyFileSync, existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { processStat, processTree } from '../../src/linux/processes.ts';
import { makeFifo } from '../support/fifo.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, devcap, output, run, start, until } from '../support/run.ts';
import { scratchFile, scratchFolder, scratchPath } from '../support/scratch.ts';
import { compile, traced, tracerOf, tracing } from '../support/tracing.ts';
import { PROMPT, UserTerminal } from '../support/user-terminal.ts';

const NOBODY = ['--reuid', '65534', '--regid', '65534', '--clear-groups'];

/** A shell that says its pid, waits at a fifo, and then runs `rest`. */
async function gated(rest: string, ...flags: string[]) {
  const gate = makeFifo();
  const capture = await tracing('dev', [...flags, '--command', `echo $$; read line <${gate}; ${rest}`]);
  await until(() => capture.stdout().includes('\n'));
  const open = () => output('sh', ['-c', `echo >${gate}`]);
  return { ...capture, pid: Number.parseInt(capture.stdout(), 10), open };
}

it('gives a command its streams, arguments, environment, signals and exit code', async () => {
  const script = `cat; echo "$0 $1" >&2; env | sort; grep -E '^Sig(Ign|Blk)' /proc/self/status; ls /proc/self/fd; exit 42`;
  const command = ['sh', '-c', script, 'name', ' a  b '];
  const options = { input: 'typed\n', env: { PATH: process.env.PATH, ODD: 'a=b c', PWD: process.cwd() } };
  const ours = await run(DEVCAP, ['capture', 'dev', '-q', '-w', scratchPath(), '--', ...command], options);
  expect(ours).toEqual(await run(command[0], command.slice(1), options));
  expect((await traced('dev', '--command', 'kill -SEGV $$')).code).toBe(139);
});

it('hands on further descriptors, and what nohup has set', async () => {
  const command = `sh -c 'cat <&5; grep SigIgn /proc/self/status' 5<${scratchFile('input', 'five\n')}`;
  const ours = await output('sh', ['-c', `nohup ${DEVCAP} capture dev -w ${scratchPath()} -- ${command}`]);
  expect([ours, await output('sh', ['-c', `nohup ${command}`])]).toEqual([expect.stringMatching(/^five\n.*1$/m), ours]);
});

it('runs a script without a #! line, and says when an interpreter is missing', async () => {
  const [plain, broken] = [scratchFile('plain', 'echo >/dev/full; exit 5'), scratchFile('broken', '#!/no/such')];
  for (const path of [plain, broken]) chmodSync(path, 0o755);
  const { code, lines } = await traced('dev', '--', plain);
  expect([code, await lines('dev.errno', 'dev.errno')]).toEqual([5, ['28']]);
  expect(await traced('dev', '--', broken)).toMatchObject({
    code: 127,
    stderr: expect.stringContaining('interpreter'),
  });
});

it.each(['devcap', 'the tracer'])('lets the command run on when %s is killed', async (victim) => {
  const { child, pid, open, done } = await gated('echo >/dev/null; echo alive');
  process.kill((victim === 'devcap' ? child.pid : tracerOf(pid)) as number, 'SIGKILL');
  await until(() => tracerOf(pid) === 0);
  await open();
  const { stdout, stderr } = await done;
  expect(stdout).toContain('alive');
  if (victim !== 'devcap') expect(stderr).toContain('the tracer ended (SIGKILL)');
});

it('lets go of a command when it has enough frames, and still gives its exit code', async () => {
  const { pid, open, done } = await gated('exit 9', '-c', '1');
  await until(() => tracerOf(pid) === 0);
  await open();
  expect((await done).code).toBe(9);
});

it('does not hold a command for a devcap that has stalled, and counts each frame', async () => {
  const mark = scratchPath('done');
  const { child, open, done } = await gated(
    `dd if=/dev/zero bs=64k count=200 | tail -c 1; : >${mark}`,
    '--device',
    '/dev/zero',
  );
  child.kill('SIGSTOP');
  await open();
  await until(() => existsSync(mark));
  child.kill('SIGCONT');
  const [captured, dropped] = (/(\d+) frames captured, (\d+) dropped/.exec((await done).stderr) ?? [])
    .slice(1)
    .map(Number);
  expect(dropped).toBeGreaterThan(0);
  // dd also opens and seeks, and closes twice.
  expect(captured + dropped).toBe(2 * 204);
});

it.skipIf(lacks('gcc')).each(['devcap', 'its group'])('delivers a signal to %s once', async (whom) => {
  const program = await compile(`
    int count;
    void handle(int signal) { count++; }
    int main() {
      signal(SIGINT, handle);
      write(1, "ready", 5);
      while (!count) usleep(1000);
      for (int round = 0; round < 30; round++) usleep(10000);
      return count;
    }`);
  const { child, stdout, done } = await tracing('dev', ['--', program], { detached: true });
  await until(() => stdout() === 'ready');
  process.kill((child.pid as number) * (whom === 'devcap' ? 1 : -1), 'SIGINT');
  expect((await done).code).toBe(1);
});

it.skipIf(lacks('bash'))("leaves a command its terminal and the shell's job control", async () => {
  const terminal = await UserTerminal.open();
  await terminal.enter(
    `$DEVCAP capture dev -w ${scratchPath()} -- sh -c 'echo rea""dy; exec sed "s/^/got /"'`,
    'ready',
  );
  await terminal.enter('one', 'got one');
  terminal.type('\x1a');
  await terminal.shows('Stopped');
  await terminal.shows(PROMPT);
  await terminal.enter('fg', 'exec sed');
  await terminal.enter('two', 'got two');
  terminal.type('\x03');
  await terminal.shows(PROMPT);
  await terminal.enter('echo code $?', 'code 130');
});

it('follows what a command leaves in the background', async () => {
  const { code, lines } = await traced(
    'dev',
    '--command',
    '(while kill -0 $$; do sleep 0.01; done; echo >/dev/full) & exit 3',
  );
  expect([code, await lines('dev.errno', 'dev.errno')]).toEqual([3, ['28']]);
});

it.skipIf(lacks('gcc'))('gives each thread its turn beside busy ones', async () => {
  const program = await compile(`
    void *spin(void *unused) { for (;;) getppid(); }
    int main() {
      pthread_t thread;
      for (int count = 0; count < 8; count++) pthread_create(&thread, 0, spin, 0);
      for (int count = 0; count < 200; count++) getppid();
    }`);
  expect((await traced('dev', '--', program)).code).toBe(0);
});

it.skipIf(lacks('root', 'gcc', 'bindfs', 'unshare', '/dev/fuse'))(
  'does not wait for a page that a traced FUSE daemon would have to supply',
  async () => {
    const program = await compile(`
      int main(int count, char **args) {
        char *mapped = mmap(0, 4096, PROT_READ, MAP_PRIVATE, open(args[1], O_RDONLY), 0);
        return write(open(mapped, O_WRONLY), "x", 1) != 1;
      }`);
    const [folder, mount] = [dirname(scratchFile('name', '/dev/null')), scratchFolder()];
    const script = `bindfs ${folder} ${mount}; ${program} ${mount}/name; umount ${mount}`;
    const capture = [DEVCAP, 'capture', 'dev', '--device', '/dev/null', '-Y', 'dev.command == "program"'];
    const frames = await output('unshare', ['--mount', ...capture, '--command', script], { timeout: 60_000 });
    expect(frames).toMatch(/open O_WRONLY.*write = 1 byte/s);
  },
);

// Where Yama is on, only root may trace a process that is not its descendant.
describe.skipIf(lacks('root'))('a running process', () => {
  async function running() {
    const gate = makeFifo();
    const shell = start('sh', ['-c', `exec 3>/dev/full; (read line <${gate}; echo >&3; exec sleep 100) & wait`]);
    const pid = shell.child.pid as number;
    await until(() => processTree(pid).length === 2);
    const pids = processTree(pid);
    onTestFinished(() => void process.kill(pids[1], 'SIGKILL'));
    return { pid, pids, gate };
  }

  it('is followed with its children, and left as it was', async () => {
    const { pid, pids, gate } = await running();
    const { child, done, lines } = await tracing('dev', ['--pid', String(pid), '--device', '/dev/full']);
    await output('sh', ['-c', `echo >${gate}`]);
    await until(() => processStat(pids[1])?.name === 'sleep');
    child.kill('SIGINT');
    expect(await done).toMatchObject({
      code: 0,
      stderr: expect.stringContaining(`attached to sh (pid ${pid}) and 1 more`),
    });
    expect(await lines('dev.errno', 'dev.pid', 'dev.errno')).toEqual([`${pids[1]} 28`]);
    expect(pids.map(tracerOf)).toEqual([0, 0]);
  });

  it.skipIf(lacks('setpriv'))('is refused with the cause', async () => {
    const { pid } = await running();
    const refused = await run('setpriv', [...NOBODY, DEVCAP, 'capture', 'dev', '--pid', String(pid)]);
    expect([refused.code, refused.stderr]).toEqual([3, expect.stringContaining('it runs as root; run devcap as root')]);
    await tracing('dev', ['--pid', String(pid)]);
    expect((await devcap('capture', 'dev', '--pid', String(pid))).stderr).toContain('traces it already');
  });
});

describe.skipIf(lacks('root', 'setpriv'))('for an ordinary user', () => {
  const asNobody = (...args: string[]) => run('setpriv', [...NOBODY, DEVCAP, 'capture', 'dev', ...args]);

  it('leaves a setuid program its privileges, and says that it is not seen', async () => {
    const id = scratchPath('id');
    copyFileSync('/usr/bin/id', id);
    chmodSync(dirname(id), 0o755);
    chmodSync(id, 0o4755);
    const { stdout, stderr } = await asNobody('-Y', 'dev.errno', '--command', `${id} -u; echo >/dev/full`);
    expect(stderr).toMatch(/^0$/m);
    expect(stderr).toContain(`${id} runs untraced`);
    expect(stdout).toContain('ENOSPC');
    expect(await asNobody('--', id)).toMatchObject({ code: 3, stderr: expect.stringContaining('it is setuid') });
  });

  describe.skipIf(lacks('python3'))('with a program that gains privileges', () => {
    const folder = scratchFolder();
    const python = (code: string) => `/usr/bin/python3 -c 'import ctypes, os; ${code}'`;
    const opened = (path: string) => `fd = os.open("${path}", os.O_PATH)`;
    /** Each command runs cat, as root or with CAP_NET_RAW where it gains them. */
    async function statusAfter(command: string) {
      const args = [...NOBODY, DEVCAP, 'capture', 'dev', '-q', '-w', '/dev/null', '--command', command];
      const { stdout, stderr } = await run('setpriv', args, { cwd: folder });
      return [/^CapEff:\s*0*[1-9a-f]/m.test(stdout), stderr.match(/runs untraced|has lost its privileges/g) ?? []];
    }

    beforeAll(async () => {
      const capability = 'os.setxattr("capable", "security.capability", bytes([1, 0, 0, 2, 0, 32] + [0] * 14))';
      const script = `cp /bin/cat setuid; cp /bin/cat capable; chmod 4755 setuid; ${python(capability)}
        ln -s setuid link; ln -s /proc/self/fd/99 roundabout; ln -s /proc/self/status status
        echo '#! ./link status' >script; echo '#!/bin/cat status' >plain; chmod 755 . script; chmod 4755 plain`;
      await output('sh', ['-ec', script], { cwd: folder });
    });

    it.each([
      './capable status',
      './script',
      'exec 5<setuid; /dev/fd/5 status',
      'exec 5<.; cd /; /proc/self/fd/5/capable /proc/self/status',
      python(`${opened('setuid')}; os.execve(fd, ["cat", "status"], {})`),
      python(
        `${opened('.')}; os.chdir("/"); words = (ctypes.c_char_p * 3)(b"cat", b"/proc/self/status"); ctypes.CDLL(None).execveat(fd, b"link", words, None, 0)`,
      ),
    ])('leaves them to %s', async (command) => {
      expect(await statusAfter(command)).toEqual([true, ['runs untraced']]);
    });

    it('says when it could not foresee them', async () => {
      expect(await statusAfter(`bash -c './roundabout status 99<setuid'`)).toEqual([
        false,
        ['has lost its privileges'],
      ]);
    });

    it('follows one that would not have gained them', async () => {
      expect(await statusAfter('./plain; setpriv --no-new-privs ./setuid status')).toEqual([false, []]);
    });
  });

  it.skipIf(lacks('gcc'))('still shows the calls of a program that hides its memory', async () => {
    const program = await compile(
      'int main() { int fd = open("/dev/null", O_WRONLY); prctl(PR_SET_DUMPABLE, 0); write(fd, "abc", 3); }',
    );
    chmodSync(dirname(program), 0o755);
    const { stdout, stderr } = await asNobody('--', program);
    expect(stdout).toContain('write 3 bytes (not seen)');
    expect(stderr).toContain('has made itself undumpable');
  });
});
