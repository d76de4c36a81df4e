import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { dirname } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { processStat, processTree } from '../../../../src/linux/processes.ts';
import { listTerminals } from '../../../../src/sources/terminal/devices.ts';
import { explainRefusal } from '../../../../src/tracer/refusal.ts';
import { lacks } from '../../../support/needs.ts';
import { DEVCAP, devcap, output, run, start, until } from '../../../support/run.ts';
import { scratchFile, scratchPath } from '../../../support/scratch.ts';
import { compile, tracerOf } from '../../../support/tracing.ts';
import { PROMPT, UserTerminal } from '../../../support/user-terminal.ts';
import { stream, values } from '../frames.ts';

async function attach(terminal: UserTerminal, ...flags: string[]) {
  const trace = scratchPath();
  const capture = start(DEVCAP, ['capture', 'tty', '--device', terminal.path, '-w', trace, ...flags]);
  onTestFinished(() => void capture.child.kill('SIGKILL'));
  await until(() => existsSync(trace) || capture.child.exitCode !== null);
  const stop = async () => {
    capture.child.kill('SIGINT');
    expect(await capture.done).toMatchObject({ code: 0 });
  };
  return { ...capture, trace, stop };
}

// Where Yama is on, only root may trace a process that is not its descendant.
describe.skipIf(lacks('root', 'bash', 'dash'))('attaching', () => {
  it('records a shell and its children with their pids, to the close', async () => {
    const terminal = await UserTerminal.open();
    const { trace, done } = await attach(terminal);
    const other = scratchPath('other');
    const lines = [
      `printf '%x' 3735928559 > ${other}; cat ${other} | cat > /dev/null`,
      `sh -c 'echo "pid $$" > /dev/tty; exec stty tostop rows 9'`,
    ];
    for (const line of lines) await terminal.enter(line, PROMPT);
    const child = /pid (\d+)/.exec(terminal.shown)?.[1];
    await terminal.enter('exit 4');
    expect((await done).code).toBe(0);
    expect(await stream(trace, 'input', `tty.pid == ${terminal.pid}`)).toBe(`${lines.join('\r')}\rexit 4\r`);
    expect(await stream(trace, 'output', `tty.pid == ${child}`)).toBe(`pid ${child}\n`);
    expect(await values(trace, `tty.pid == ${child} && !tty.data`, 'tty.rows', 'tty.termios.changed')).toEqual([
      '9',
      'tostop',
    ]);
    expect(await values(trace, 'tty.type == "close"', 'tty.exit.code', 'tty.pid')).toEqual([`4 ${terminal.pid}`]);
    expect((await values(trace, 'tty.term', 'tty.term'))[0]).toBe('xterm');
    expect(readFileSync(trace).includes('deadbeef')).toBe(false);
  });

  it('sees readv, writev, long writes and other threads, and nothing on another terminal', async () => {
    const [terminal, elsewhere] = [await UserTerminal.open('dash'), await UserTerminal.open('dash')];
    const script = scratchFile(
      'vectors.cjs',
      `const fs = require('node:fs');
      const parts = [Buffer.alloc(2), Buffer.alloc(0), Buffer.alloc(100)];
      fs.writevSync(1, ['a'.repeat(20000), '', 'b'.repeat(20000), '?'].map((text) => Buffer.from(text)));
      fs.readvSync(0, parts);
      fs.writeFileSync('${elsewhere.path}', 'elsewhere');
      fs.write(1, 'thread of ' + process.pid, () => {});`,
    );
    const { trace, stop } = await attach(terminal);
    await terminal.enter(`${process.execPath} ${script}`, '?');
    await terminal.enter('answer', PROMPT);
    await stop();
    const pid = /thread of (\d+)/.exec(terminal.shown)?.[1];
    const expected = `${'a'.repeat(20000)}${'b'.repeat(20000)}?thread of ${pid}`;
    expect(await stream(trace, 'output', `tty.pid == ${pid}`)).toBe(expected);
    expect(await stream(trace, 'input', `tty.pid == ${pid}`)).toBe('answer\n');
    await elsewhere.shows('elsewhere');
  });

  it.each([
    [[], '*******\n'],
    [['--show-secrets'], 'hunter2\n'],
    [['--no-input'], ''],
  ])('with %j records a prompt that was already waiting as %j', async (flags, expected) => {
    const terminal = await UserTerminal.open('dash');
    await terminal.enter('stty -echo; echo Pass""word:; head -n 1 < /dev/tty | wc -c; stty echo', 'Password:');
    await terminal.runs('head');
    const { trace, stop } = await attach(terminal, ...flags);
    await terminal.enter('hunter2', '8', PROMPT);
    await stop();
    expect(await stream(trace, 'input')).toBe(expected);
  });

  it.skipIf(lacks('gcc'))('records spliced input and output, a file that is sent, and the EOF key', async () => {
    const program = await compile(`
      int main(int count, char **args) {
        int ends[2];
        pipe(ends);
        sendfile(1, open(args[1], O_RDONLY), 0, 100);
        while (splice(0, 0, ends[1], 0, 100, 0) > 0) splice(ends[0], 0, 1, 0, 100, 0);
      }`);
    const terminal = await UserTerminal.open('dash');
    const { trace, stop, stderr } = await attach(terminal);
    await terminal.enter(`${program} ${scratchFile('prompt', 'say:')}`, 'say:');
    const pid = await terminal.runs('program');
    await terminal.enter('word', 'word', 'word');
    terminal.type('\x04');
    await terminal.shows(PROMPT);
    await stop();
    expect(await stream(trace, 'input', `tty.pid == ${pid}`)).toBe('word\n\x04');
    expect(await stream(trace, 'output', `tty.pid == ${pid}`)).toBe('say:word\n');
    expect(stderr()).toContain(' 0 dropped');
  });

  it.skipIf(lacks('gcc', 'setpriv'))(
    'counts the bytes of a program that hides them from an ordinary user',
    async () => {
      const program = await compile('int main() { prctl(PR_SET_DUMPABLE, 0); write(1, "hidden", 6); }');
      chmodSync(dirname(program), 0o755);
      const asNobody = ['--reuid', '65534', '--regid', '65534', '--clear-groups'];
      const terminal = await UserTerminal.open('dash', `setpriv ${asNobody.join(' ')}`);
      const capture = start('setpriv', [...asNobody, DEVCAP, 'capture', 'tty', '--device', terminal.path]);
      await until(() => capture.stderr());
      await terminal.enter(`${program}; exit`, 'hidden');
      const { stdout, stderr } = await capture.done;
      expect(stdout).toMatch(/Overflow.* 6 bytes/);
      expect(stderr).toContain('has made itself undumpable');
    },
  );

  it('leaves job control working, and records the signals of keys once', async () => {
    const terminal = await UserTerminal.open();
    const { trace, stop } = await attach(terminal);
    await terminal.enter('sleep 100 | cat');
    const [pid] = [await terminal.runs('sleep'), await terminal.runs('cat')];
    terminal.type('\x1a');
    await terminal.shows('Stopped');
    await terminal.enter('fg');
    await terminal.runs('sleep');
    terminal.type('\x03');
    await until(() => processStat(pid) === undefined);
    terminal.resize(40, 120);
    await terminal.enter('echo $((6 * 7))', '42', PROMPT);
    await stop();
    expect(await values(trace, 'tty.signal', 'tty.signal')).toEqual(['20', '2']);
    expect(await values(trace, 'tty.rows', 'tty.rows')).toEqual(['30', '40']);
  });

  it.each(['SIGINT', 'SIGKILL'] as const)('leaves every process as it was after %s', async (signal) => {
    const terminal = await UserTerminal.open();
    await terminal.enter('sleep 100 & kill -STOP $!; cat /dev/zero > /dev/null &', PROMPT);
    const pids = processTree(terminal.pid);
    const { child, done, trace } = await attach(terminal);
    expect(pids.map(tracerOf)).not.toContain(0);
    child.kill(signal);
    await done;
    await until(() => pids.every((pid) => tracerOf(pid) === 0));
    await terminal.enter('echo $((6 * 7))', '42');
    await until(() => /^STR$/.test(pids.map((pid) => processStat(pid)?.state).join('')));
    if (signal === 'SIGINT') expect(await values(trace, 'tty.type == "detach"', 'frame.number')).toHaveLength(1);
  });

  it('lets the terminal run on while devcap is stopped, and accounts for every byte', async () => {
    const terminal = await UserTerminal.open('dash');
    const { child, trace, stop, stderr } = await attach(terminal, '--no-input');
    child.kill('SIGSTOP');
    await terminal.enter(`head -c 2000000 /dev/zero | tr '\\0' x; exec sleep 100`);
    await terminal.runs('sleep');
    child.kill('SIGCONT');
    await stop();
    const lost = Number(await values(trace, 'tty.type == "overflow"', 'tty.lost'));
    expect(lost).toBeGreaterThan(0);
    expect((await stream(trace, 'output')).length + lost).toBe(2_000_000);
    expect(stderr()).toMatch(/[1-9]\d* dropped/);
  });

  it('ends when the terminal closes, though a process outlives it', async () => {
    const terminal = await UserTerminal.open('dash');
    await terminal.enter('trap "" HUP; exec sleep 100');
    await terminal.runs('sleep');
    const { done, trace } = await attach(terminal);
    terminal.hangUp();
    expect((await done).code).toBe(0);
    expect(await values(trace, 'tty.type == "close"', 'frame.number')).toHaveLength(1);
    expect(tracerOf(terminal.pid)).toBe(0);
  });

  it('names the tracer that is in its way', async () => {
    const terminal = await UserTerminal.open('dash');
    await attach(terminal);
    const { code, stderr } = await devcap('capture', 'tty', '--device', terminal.path);
    expect([code, stderr]).toEqual([3, expect.stringContaining(`(pid ${tracerOf(terminal.pid)}) traces it already`)]);
  });

  it.skipIf(lacks('setpriv'))("says what it takes to trace another user's shell", async () => {
    const terminal = await UserTerminal.open('dash', 'setpriv --reuid 65534');
    const args = ['--bounding-set', '-sys_ptrace', DEVCAP, 'capture', 'tty', '--device', terminal.path];
    const { code, stderr } = await run('setpriv', args);
    expect([code, stderr]).toEqual([3, expect.stringMatching(/cannot trace dash .* runs as nobody; .*CAP_SYS_PTRACE/)]);
  });

  it('takes its own terminal only from the background, into a file', async () => {
    const terminal = await UserTerminal.open('dash');
    const trace = scratchPath();
    const capture = `$DEVCAP capture tty --device ${terminal.path}`;
    await terminal.enter(`${capture} | cat & wait`, 'feed on itself', PROMPT);
    await terminal.enter(`${capture} -w ${trace}`, 'feed on itself', PROMPT);
    await terminal.enter(`${capture} -w ${trace} &`, 'attached to 1 process');
    await terminal.enter(`expr 6 '*' 7; kill $!; wait`, 'frames captured');
    expect(await stream(trace, 'output')).toBe('42\n');
  });
});

it.each([
  ['/dev/null', 'is not a terminal'],
  ['/dev/tty', 'is not a terminal'],
  ['/dev/pts/no-such', 'no such file'],
])('refuses --device %s', async (device, message) => {
  const { code, stderr } = await devcap('capture', 'tty', '--device', device);
  expect([code, stderr]).toEqual([3, expect.stringContaining(message)]);
});

it.each([
  [{ yamaScope: 1 }, 'ptrace_scope is 1; run devcap as root, or with CAP_SYS_PTRACE, or run sysctl'],
  [{ yamaScope: 3, hasCapability: true }, 'until a reboot'],
  [{ isProtected: true }, 'setuid'],
  [{}, '--cap-add SYS_PTRACE'],
  [{ yamaScope: 2, hasCapability: true }, 'allow ptrace in that policy'],
])('explains a refusal under %j', (circumstances, expected) => {
  expect(explainRefusal({ isProtected: false, hasCapability: false, yamaScope: 0, ...circumstances })).toContain(
    expected,
  );
});

it.skipIf(lacks('dash'))("lists each terminal's user and foreground command", async () => {
  const terminal = await UserTerminal.open('dash');
  await terminal.enter('sleep 100');
  const pid = await terminal.runs('sleep');
  const user = userInfo().username;
  expect(listTerminals()).toContainEqual({
    name: terminal.path,
    description: `${user}: sleep 100`,
    details: { user, command: 'sleep 100', pid },
  });
  const config = await output(DEVCAP, ['--extcap-config', '--extcap-interface', 'devcap-tty']);
  expect(config).toContain(`{value=${terminal.path}}{display=${terminal.path}  ${user}: sleep 100}`);
});
