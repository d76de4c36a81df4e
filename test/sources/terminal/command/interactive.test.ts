import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { describe, expect, it } from 'vitest';
import { processStat } from '../../../../src/linux/processes.ts';
import { lacks } from '../../../support/needs.ts';
import { until } from '../../../support/run.ts';
import { scratchFile, scratchPath } from '../../../support/scratch.ts';
import { PROMPT, UserTerminal } from '../../../support/user-terminal.ts';
import { stream, values } from '../frames.ts';

const INNER = 'inner> ';
const BASH = `env PS1=inner'> ' bash --norc --noprofile`;

/** Starts a capture from dash, which unlike bash never mends its terminal's modes. */
async function record(command: string, flags = '') {
  const terminal = await UserTerminal.open('dash');
  const trace = scratchPath();
  const { settings } = terminal;
  await terminal.enter(`$DEVCAP capture tty -q -w ${trace} ${flags} -- ${command}`);
  const endsWith = async (code: number) => {
    await terminal.shows(PROMPT);
    expect(terminal.settings).toEqual(settings);
    await terminal.enter('echo "code $?."', `code ${code}.`);
  };
  return { terminal, trace, settings, endsWith };
}

describe.skipIf(lacks('bash', 'dash'))('on a terminal', () => {
  it("passes bash's keys, job control, resizes and exit code through", async () => {
    const { terminal, trace, settings, endsWith } = await record(BASH);
    await terminal.shows(INNER);
    expect(terminal.settings).not.toEqual(settings);
    await terminal.enter('sleep 100');
    await terminal.runs('sleep');
    terminal.type('\x1a');
    await terminal.shows('Stopped');
    await terminal.shows(INNER);
    await terminal.enter('fg');
    await terminal.runs('sleep');
    terminal.type('\x03');
    await terminal.shows(INNER);
    terminal.resize(40, 120);
    await terminal.enter('until [ "$(stty size)" = "40 120" ]; do sleep 0.05; done; exit 5');
    await endsWith(5);
    expect(await values(trace, 'tty.signal', 'tty.signal')).toEqual(['20', '2']);
    expect(await values(trace, 'tty.rows', 'tty.rows', 'tty.cols')).toEqual(['30 100', '40 120']);
  });

  it("starts the command with the user's own modes", async () => {
    const terminal = await UserTerminal.open('dash');
    await terminal.enter(
      `stty erase ^H -ixon; $DEVCAP capture tty -w ${scratchPath()} -- stty -a`,
      'erase = ^H',
      '-ixon',
    );
  });

  it.skipIf(lacks('vi'))('lets vi edit, and suspends with it', async () => {
    const file = scratchFile('notes', 'first\n');
    const { terminal, trace, settings, endsWith } = await record(`vi ${file}`);
    await terminal.shows('first');
    terminal.type('osecond\x1b');
    await terminal.shows('second');
    await terminal.enter(':suspend', 'Stopped', PROMPT);
    expect(terminal.settings).toEqual(settings);
    await terminal.enter('fg', 'second');
    await terminal.enter(':wq');
    await endsWith(0);
    expect(readFileSync(file, 'utf8')).toBe('first\nsecond\n');
    expect(await stream(trace, 'input')).toBe('osecond\x1b:suspend\r:wq\r');
    expect(await values(trace, 'tty.seq == "CUP"', 'frame.number')).not.toEqual([]);
  });

  it.skipIf(lacks('less'))('lets less page', async () => {
    const lines = Array.from({ length: 200 }, (_, index) => `line ${index}.\n`).join('');
    const { terminal, trace, endsWith } = await record(`less ${scratchFile('lines', lines)}`);
    await terminal.shows('line 28.');
    terminal.type('\x1bOB');
    await terminal.shows('line 29.');
    terminal.type('q');
    await endsWith(0);
    expect(await values(trace, 'tty.key', 'tty.key')).toEqual(['Down']);
    expect(await values(trace, 'tty.termios.icanon == 0 && tty.termios.echo == 0', 'frame.number')).toHaveLength(1);
  });

  it('suspends with a plain command on Ctrl-Z, and passes its signal on', async () => {
    const { terminal, endsWith } = await record('sleep 100');
    const pid = await terminal.runs('sleep');
    terminal.type('\x1a');
    await terminal.shows(PROMPT);
    expect(processStat(pid)?.state).toBe('T');
    await terminal.enter('fg');
    await terminal.runs('sleep');
    terminal.type('\x03');
    await endsWith(130);
  });

  it('masks a password that is typed at its prompt', async () => {
    const { terminal, trace, endsWith } = await record(`bash -c 'read -sp Pass""word: secret; exit \${#secret}'`);
    await terminal.shows('Password:');
    await terminal.enter('hunter2');
    await endsWith(7);
    expect(await stream(trace, 'input', 'tty.masked == 1')).toBe('*******\r');
    expect(readFileSync(trace).includes('hunter2')).toBe(false);
  });

  it.each([
    ['SIGTERM', 143],
    ['SIGHUP', 129],
    ['SIGKILL', 137],
  ] as const)('restores the terminal and ends the command after %s', async (signal, code) => {
    const { terminal, settings, endsWith } = await record("sh -c 'echo up$((1 + 1)); exec sleep 100'");
    // A signal that comes before devcap has heard of the command only stops the capture.
    await terminal.shows('up2');
    const pid = await terminal.runs('sleep');
    process.kill(terminal.foreground, signal);
    await until(() => isDeepStrictEqual(terminal.settings, settings));
    await until(() => (processStat(pid)?.state ?? 'Z') === 'Z');
    await endsWith(code);
  });

  it('restores the terminal when the command cannot start', async () => {
    const script = scratchFile('script', '#!/no/such/shell\n');
    const terminal = await UserTerminal.open('dash');
    const { settings } = terminal;
    await terminal.enter(`chmod +x ${script}; $DEVCAP capture tty -w ${scratchPath()} -- ${script}; echo "code $?."`);
    await terminal.shows('code 127.');
    expect(terminal.settings).toEqual(settings);
  });

  it('shows the command on the terminal while the trace goes to stdout', async () => {
    const terminal = await UserTerminal.open('dash');
    const trace = scratchPath();
    await terminal.enter(`$DEVCAP capture tty -q -w - -- expr 6 '*' 7 | cat > ${trace}`, '42\r\n', PROMPT);
    expect(await stream(trace, 'output')).toBe('42\r\n');
  });

  it('prints frames in place of the output when there is no -w', async () => {
    const terminal = await UserTerminal.open('dash');
    await terminal.enter(`$DEVCAP capture tty -- expr 6 '*' 7`, 'add -w FILE', '42<CR><LF>\r\n', PROMPT);
    expect(terminal.shown).not.toContain('42\r');
  });

  it('leaves the terminal alone from the background', async () => {
    const { terminal, settings } = await record(`expr 6 '*' 7 & wait $!; echo "code $?."`);
    await terminal.shows('42');
    await terminal.shows('code 0.');
    expect(terminal.settings).toEqual(settings);
  });
});
