// What a traced or a recorded command gets of the user's signals and descriptors.

import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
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
      int numbers[] = { SIGINT, SIGUSR1, SIGUSR2, SIGALRM, SIGTERM, SIGTSTP, SIGPROF, 40 };
      for (int at = 0; at < 8; at++) signal(numbers[at], say);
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

  it('keeps a limit on open files that was set for devcap alone', async () => {
    expect(lines(await output('sh', ['-c', `ulimit -Sn 555; exec ${capture(source)} sh -c 'ulimit -Sn'`]))).toEqual([
      '555',
    ]);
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
    await sleep(1500);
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

  it('gets the terminal back when it is a shell that has suspended itself', async () => {
    const terminal = await UserTerminal.open();
    await terminal.enter(`PS1='in''ner> ' ${capture('dev')} bash --norc -i`, 'inner> ');
    await terminal.enter('suspend', 'Stopped', PROMPT);
    await terminal.enter('fg; echo "code $?"', 'inner> ');
    await terminal.enter('exit 6', 'code 6');
  });

  it('gets the keys when it has made a group of its own', async () => {
    const terminal = await UserTerminal.open();
    await terminal.enter(`${capture('dev')} timeout 100 sleep 100`);
    await terminal.runs('sleep');
    terminal.type('\x03');
    await terminal.enter('echo "code $?"', 'code 130');
  });

  it('leaves devcap free to be suspended once only its children are left', async () => {
    const [terminal, gate] = [await UserTerminal.open(), makeFifo()];
    await terminal.enter(`${capture('dev')} sh -c '(read line <${gate}; echo "went"" on") & echo "pid $$."'`, 'pid ');
    await until(() => /pid \d+\./.test(terminal.shown));
    await until(() => processStat(Number(/pid (\d+)/.exec(terminal.shown)?.[1])) === undefined);
    terminal.type('\x1a');
    await terminal.shows('Stopped');
    await terminal.enter('fg; echo "code $?"');
    await output('sh', ['-c', `echo >${gate}`]);
    await terminal.shows('went on');
    await terminal.shows('code 0');
  });

  it('is suspended and continued by signals to devcap alone', async () => {
    const terminal = await UserTerminal.open();
    await terminal.enter(`${capture('dev')} sleep 100 &`);
    const pid = await terminal.runs('sleep');
    const devcap = processStat(pid)?.parent as number;
    process.kill(devcap, 'SIGTSTP');
    await until(() => processStat(devcap)?.state === 'T');
    expect(processStat(pid)?.state).toMatch(/t/i);
    process.kill(devcap, 'SIGCONT');
    await until(() => processStat(pid)?.state === 'S');
  });

  it('can be stopped and continued by another program once the capture has ended', async () => {
    const [terminal, gate] = [await UserTerminal.open(), makeFifo()];
    const command = `$DEVCAP capture dev --duration 0.1 -w ${scratchPath()} -- cat ${gate}`;
    await terminal.enter(`sh -c "${command}; :"; echo "code $?"`, 'runs on untraced');
    const pid = await terminal.runs('cat');
    process.kill(pid, 'SIGSTOP');
    await until(() => processStat(pid)?.state === 'T');
    // Time for devcap to do the wrong thing.
    await sleep(300);
    process.kill(pid, 'SIGCONT');
    await output('sh', ['-c', `echo >${gate}`]);
    await terminal.shows('code 0');
  });

  it('still ends on SIGTERM after a burst of signals that it handles', async () => {
    const { child, stdout, done } = await tracing('dev', ['-q', '--', await reporter()], { detached: true });
    await until(() => stdout().includes('<ready>'));
    for (let round = 0; round < 200; round++) {
      process.kill(-(child.pid as number), ['SIGTSTP', 'SIGUSR1', 'SIGPROF'][round % 3]);
      await sleep(round % 5);
    }
    child.kill('SIGTERM');
    expect(await done).toMatchObject({ code: 7, stderr: '' });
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
