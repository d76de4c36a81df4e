// What a traced or a recorded command gets of the user's signals and descriptors.
import { readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { processStat } from '../../src/linux/processes.ts';
import { makeFifo } from '../support/fifo.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, output, ROOT, start, until } from '../support/run.ts';
import { scratchFile, scratchPath } from '../support/scratch.ts';
import { compile, linesOf, tracing } from '../support/tracing.ts';
import { PROMPT, UserTerminal } from '../support/user-terminal.ts';

const INSTALLED = `${ROOT}dist/devcap.cjs`;
const capture = (source: string, launcher = DEVCAP) => `${launcher} capture ${source} -q -w ${scratchPath()} --`;
const lines = (text: string) => text.trim().split(/\r?\n/);

/** Says each signal that it gets, and ends on SIGTERM. */
const reporter = () =>
  compile(`
    void say(int number) {
      char line[] = { '<', '0' + number / 10, '0' + number % 10, '>', '\\n' };
      write(1, line, 5);
      close(open("/dev/zero", O_RDONLY));
      if (number == SIGTERM) _exit(7);
    }
    int main() {
      int numbers[] = { SIGINT, SIGUSR1, SIGUSR2, SIGALRM, SIGTERM, SIGTSTP, 40 };
      for (int at = 0; at < 7; at++) signal(numbers[at], say);
      write(1, "<ready>\\n", 8);
      for (;;) pause();
    }`);

describe.skipIf(lacks('gcc', 'bash')).each(['dev', 'tty'])('a command under %s', (source) => {
  it.each(['sh', 'bash'])('keeps the signals that %s has it ignore', async (shell) => {
    const ignored = (prefix: string) =>
      output(shell, ['-c', `trap '' HUP USR2 PIPE TSTP 40; ${prefix} grep SigIgn /proc/self/status & wait`]);
    expect(lines(await ignored(''))).toEqual(['SigIgn:\t0000008000081807']);
    expect(lines(await ignored(capture(source)))).toEqual(['SigIgn:\t0000008000081807']);
  });

  it.each([DEVCAP, INSTALLED])('gets every descriptor of %s, and none of its own', async (launcher) => {
    const [file, fifo] = [scratchFile('file', ''), makeFifo()];
    // Both ends of one pipe are how make hands on its job slots.
    const opens = `exec 3<${file} 7>/dev/null 11<${file} 12</dev/null 40<>${fifo} 41< <(:) 42>/dev/fd/41`;
    const open = (prefix: string) =>
      output('bash', ['-c', `${opens}; ${prefix} sh -c 'ls -1 /proc/$$/fd' 13< <(:); :`]);
    expect(lines(await open(capture(source, launcher)))).toEqual(lines(await open('')));
  });

  it.each([
    ['devcap', 1],
    ['its job', -1],
  ])('gets once each signal that is sent to %s and means nothing to devcap', async (_, sign) => {
    const { child, stdout, done } = await tracing(source, ['-q', '--', await reporter()], { detached: true });
    await until(() => stdout().includes('<ready>'));
    for (const signal of [10, 12, 14, 10, 15]) {
      const before = stdout().length;
      process.kill(sign * (child.pid as number), signal);
      await until(() => stdout().includes(`<${signal}>`, before));
    }
    expect(await done).toMatchObject({ code: 7, stderr: '' });
    expect(lines(stdout())).toEqual(['<ready>', '<10>', '<12>', '<14>', '<10>', '<15>']);
  });

  it('is spared by Ctrl-C on the script that started it with &', async () => {
    const gate = makeFifo();
    const command = `sh -c 'echo ready; read line <${gate}; echo survived'`;
    const { child, stdout, done } = start('sh', ['-c', `${capture(source)} ${command} & wait`], { detached: true });
    await until(() => stdout().includes('ready'));
    process.kill(-(child.pid as number), 'SIGINT');
    await until(() => child.signalCode === 'SIGINT');
    await output('timeout', ['30', 'sh', '-c', `echo >${gate}`]);
    expect(lines((await done).stdout)).toEqual(['ready', 'survived']);
  });

  it('still ends when that script sends SIGINT to devcap', async () => {
    const gate = makeFifo();
    const script = `${capture(source)} sh -c 'echo >${gate}; exec sleep 100' & read line <${gate}; kill -INT $!; wait $!`;
    expect((await start('sh', ['-c', script]).done).code).toBe(130);
  });
});

describe.skipIf(lacks('gcc', 'bash'))('a traced command', () => {
  it('is followed on after a Ctrl-C, a Ctrl-Z and a real-time signal that it handles', async () => {
    const [terminal, trace] = [await UserTerminal.open(), scratchPath()];
    await terminal.enter(`$DEVCAP capture dev -w ${trace} -- ${await reporter()}; echo "code $?"`, '<ready>');
    const [job, pid] = [terminal.foreground, await terminal.runs('program')];
    terminal.type('\x03');
    await terminal.shows('<02>');
    terminal.type('\x1a');
    await terminal.shows('<20>');
    process.kill(-job, 40);
    await terminal.shows('<40>');
    // Nothing tells of a stop that does not come. It would come a second after Ctrl-C.
    await output('sleep', ['1.5']);
    process.kill(pid, 'SIGTERM');
    await terminal.shows('code 7');
    expect(terminal.shown).not.toMatch(/Stopped|untraced/);
    expect(await linesOf(trace, 'dev.op == "open" && dev.type == "result"', 'dev.path')).toHaveLength(4);
  });

  it.each(['TSTP', 'STOP'])('gives the shell the terminal when it suspends itself with %s', async (signal) => {
    const terminal = await UserTerminal.open();
    await terminal.enter(`${capture('dev')} sh -c 'kill -${signal} $$; echo "went"" on"; exit 5'`, 'Stopped', PROMPT);
    await terminal.enter('fg; echo "code $?"', 'went on', 'code 5');
  });

  it.each([
    ['SIGCONT', 'Exit 5'],
    ['SIGKILL', 'Exit 137'],
  ])('does not leave devcap suspended when it alone gets %s', async (signal, ending) => {
    const [terminal, pidFile] = [await UserTerminal.open(), scratchPath('pid')];
    await terminal.enter(`${capture('dev')} sh -c 'echo $$ >${pidFile}; kill -STOP $$; exit 5'`, 'Stopped', PROMPT);
    const pid = Number(readFileSync(pidFile, 'utf8'));
    const devcap = processStat(pid)?.parent as number;
    onTestFinished(() => void (processStat(devcap)?.state === 'T' && process.kill(devcap, 'SIGKILL')));
    process.kill(pid, signal);
    await until(() => processStat(devcap) === undefined);
    await terminal.enter('', ending);
  });
});
