import { createHash, randomBytes } from 'node:crypto';
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { processStat } from '../../../../src/linux/processes.ts';
import { makeFifo, readFifo } from '../../../support/fifo.ts';
import { lacks } from '../../../support/needs.ts';
import { DEVCAP, fieldArgs, output, run, start, until } from '../../../support/run.ts';
import { scratchFile, scratchPath } from '../../../support/scratch.ts';
import { stream, values } from '../frames.ts';

/** `detached` leaves devcap without a terminal, wherever the tests are run. */
function begin(args: string[], options = {}) {
  const trace = scratchPath();
  return { trace, ...start(DEVCAP, ['capture', 'tty', '-q', '-w', trace, ...args], { detached: true, ...options }) };
}

async function capture(args: string[], options = {}) {
  const { trace, done } = begin(args, options);
  return { trace, ...(await done) };
}

const sh = (script: string, ...args: string[]) => ['--', 'sh', '-c', script, ...args];
const BASH = ['--', 'env', 'HISTFILE=', 'bash', '--norc'];

function executable(content: string) {
  const path = scratchFile('program', content);
  chmodSync(path, 0o755);
  return path;
}

describe('the command', () => {
  it('leads a session on its own terminal, with no signal ignored or blocked', async () => {
    const script = 'tty; echo $$; cut -d" " -f5,6,8 /proc/$$/stat; exec grep -E "^Sig(Ign|Blk)" /proc/self/status';
    const [tty, pid, ids, ...signals] = (await capture(sh(script))).stdout.trim().split('\r\n');
    expect(tty).toMatch(/^\/dev\/pts\/\d+$/);
    expect(ids).toBe(`${pid} ${pid} ${pid}`);
    expect(signals).toEqual(['SigBlk:\t0000000000000000', 'SigIgn:\t0000000000000000']);
  });

  it('gets the descriptors that it would get without devcap', async () => {
    const { stdout } = await capture(['--', 'ls', '-1', '/proc/self/fd']);
    expect(stdout.replaceAll('\r', '')).toBe(await output('ls', ['-1', '/proc/self/fd']));
  });

  it('gets its words as they are', async () => {
    const { stdout } = await capture(['--', 'printf', '[%s]', '-w', '007', '0x10', '1e3', '', 'a b', '--', '$HOME']);
    expect(stdout).toBe('[-w][007][0x10][1e3][][a b][--][$HOME]');
  });

  it('gets the size and the TERM that were asked for', async () => {
    const args = ['--rows', '11', '--cols', '33', '--term', 'linux', '--command', 'echo $TERM $(stty size)'];
    const { stdout, trace } = await capture(args);
    expect(stdout).toBe('linux 11 33\r\n');
    expect(await values(trace, 'tty.type == "resize"', 'tty.rows', 'tty.cols', 'tty.term')).toEqual(['11 33 linux']);
  });

  it('is $SHELL by default, also when that is a script without #!', async () => {
    const { stdout } = await capture([], { env: { ...process.env, SHELL: executable('echo the shell\n') } });
    expect(stdout).toBe('the shell\r\n');
  });

  it.each([
    ['exit 0', 0, 'tty.exit.code == 0'],
    ['exit 200', 200, 'tty.exit.code == 200'],
    ['kill -TERM $$', 143, 'tty.exit.signal == 15'],
    ['kill -KILL $$', 137, 'tty.exit.signal == 9'],
  ])('passes on the end of `%s`', async (script, expected, filter) => {
    const { code, trace } = await capture(sh(script));
    expect(code).toBe(expected);
    expect(await values(trace, `tty.type == "close" && ${filter}`, 'frame.number')).toHaveLength(1);
  });

  it.each([
    [['--', 'devcap-no-such-command'], 127, 'command not found'],
    [['--', '/dev/null'], 126, 'not an executable file'],
    [['--command', 'true', '--', 'true'], 2, 'two commands'],
    [
      ['--password-prompt', '(code', '--password-prompt', 'x', '--', 'true'],
      2,
      'must be a regular expression, not "(code"',
    ],
    [['--device', '/dev/null', '--', 'true'], 2, 'remove the words after --'],
  ])('is refused for %j before a trace is made', async (args, expected, message) => {
    const { code, stderr, trace } = await capture(args);
    expect([code, existsSync(trace)]).toEqual([expected, false]);
    expect(stderr).toContain(message);
  });

  it('gives 127 when its interpreter is missing', async () => {
    const { code, stderr } = await capture(['--', executable('#!/no/such/shell\n')]);
    expect([code, stderr]).toEqual([127, expect.stringContaining('interpreter is missing')]);
  });
});

describe('output', () => {
  it('is whole to the last byte, valid or not, behind a reader that stalls', async () => {
    const bytes = randomBytes(3_000_000);
    const { child, done, trace } = begin(sh('stty raw; exec cat "$0"', scratchFile('bytes', bytes)));
    child.stdout?.pause();
    await until(() => child.stdout?.readableLength);
    child.stdout?.resume();
    expect((await done).bytes.equals(bytes)).toBe(true);
    expect((await stream(trace, 'output')) === bytes.toString('latin1')).toBe(true);
  });

  it('decodes a split character and a split sequence once, where they end', async () => {
    const { child, done, stdout, trace } = begin(
      sh("stty -echo -icanon; printf 'a\\033[3'; read x; printf '1mb\\342\\202'; read x; printf '\\254'"),
      { stdio: 'pipe' },
    );
    for (const text of ['a', 'b']) {
      await until(() => stdout().includes(text));
      child.stdin?.write('\n');
    }
    await done;
    expect(await values(trace, 'tty.dir == "output"', 'tty.text', 'tty.seq')).toEqual(['a', 'b SGR', '€']);
  });

  it('stays out of a trace that goes to stdout', async () => {
    const { bytes } = await run(DEVCAP, ['capture', 'tty', '-w', '-', '--', 'echo', 'hello'], { detached: true });
    expect(await stream(scratchFile('trace', bytes), 'output')).toBe('hello\r\n');
  });

  it('gives way to frames when there is no -w', async () => {
    const args = ['capture', 'tty', '-Y', 'tty.text', ...fieldArgs(['tty.text']), '--', 'printf', 'hello'];
    expect(await output(DEVCAP, args, { detached: true })).toBe('hello\n');
  });

  it('ends the command when nothing reads it any more', async () => {
    const script = `"$0" capture tty -q -w "$1" -- yes | head -n 1`;
    expect(await output('sh', ['-c', script, DEVCAP, scratchPath()], { detached: true })).toBe('y\r\n');
  });
});

describe('events', () => {
  it('are recorded for modes, sizes, flow and signals', async () => {
    const script = 'stty -icrnl tostop; echo set; read x; stty rows 7; echo sized; exec sleep 100';
    const { child, done, stdout, trace } = begin(sh(script), { stdio: 'pipe' });
    const recorded = (filter: string) => async () => (await values(trace, filter, 'frame.number')).length > 0;
    await until(() => stdout().includes('set'));
    child.stdin?.write('\n');
    await until(() => stdout().includes('sized'));
    for (const [key, event] of [
      ['\x13', 'stop'],
      ['\x11', 'start'],
    ]) {
      child.stdin?.write(key);
      await until(recorded(`tty.flow.${event} == 1`));
    }
    child.stdin?.write('\x03');
    expect((await done).code).toBe(130);
    expect(await values(trace, 'tty.termios.tostop == 1', 'tty.termios.changed')).toEqual(['-icrnl,tostop']);
    expect(await values(trace, 'tty.rows || tty.signal', 'tty.rows', 'tty.signal')).toEqual(['24', '7', '2']);
    expect(await recorded('tty.flow.flushread == 1')()).toBe(true);
  });
});

describe('piped input', () => {
  it.each([
    ['nothing', '', 'wc -c; wc -c', '0\r\n0\r\n'],
    ['a line', 'abc\n', 'wc -c', 'abc\r\n4\r\n'],
    ['an unfinished line', 'abc', 'wc -c; wc -c', 'abc3\r\n0\r\n'],
  ])('ends after %s, for each reader', async (_, input, script, expected) => {
    expect((await capture(sh(script), { input })).stdout).toBe(expected);
  });

  it('is not given to a command that reads nothing, when it is /dev/null', async () => {
    expect(await stream((await capture(sh('stty raw; echo a'))).trace, 'input')).toBe('');
  });

  it('arrives whole in bulk', async () => {
    const input = Array.from({ length: 100_000 }, (_, index) => `line ${index}\n`).join('');
    const sum = scratchPath('sum');
    await capture(sh('sha256sum > "$0"', sum), { input });
    expect(readFileSync(sum, 'utf8')).toContain(createHash('sha256').update(input).digest('hex'));
  });

  it.skipIf(lacks('bash'))('drives a line editor to its exit', async () => {
    const { code, stdout } = await capture(BASH, { input: 'echo $((6 * 7))\n(exit 9)' });
    expect([code, stdout]).toEqual([9, expect.stringContaining('42\r\n')]);
  });
});

describe('a password that is piped in ahead of its prompt', () => {
  const prompt = sh(
    'read user; stty -echo; read secret; stty echo; read more; echo $user $(expr $secret : ".*") $more',
  );
  const input = 'alice\nhunter2\nthanks\n';

  it.each([
    [[], 'alice\n*******\nthanks\n'],
    [['--show-secrets'], input],
    [['--no-input'], ''],
  ])('with %j is recorded as %j', async (flags, expected) => {
    const { stdout, trace } = await capture([...flags, ...prompt], { input });
    expect(stdout).toBe('alice\r\nthanks\r\nalice 7 thanks\r\n');
    expect(await stream(trace, 'input')).toBe(expected);
    expect(readFileSync(trace).includes('hunter2')).toBe(expected === input);
  });

  it.skipIf(lacks('bash'))('is masked behind a shell that reads its commands from the same pipe', async () => {
    const { stdout, trace } = await capture(BASH, {
      input: `${'read -s secret\nhunter2\n'.repeat(20)}echo length \${#secret}\n`,
    });
    expect(stdout).toContain('length 7');
    expect(readFileSync(trace).includes('hunter2')).toBe(false);
  });
});

describe('a capture that stops first', () => {
  it.each([
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ] as const)('passes %s on', async (signal, expected) => {
    const { child, done, stdout } = begin(sh('echo ready; exec sleep 100'));
    await until(() => stdout());
    child.kill(signal);
    expect((await done).code).toBe(expected);
  });

  it('hangs up after -c frames, and gives 0', async () => {
    const { code, stdout, trace } = await capture(['-c', '3', ...sh('echo $$; exec sleep 100')]);
    expect([code, processStat(Number(stdout))]).toEqual([0, undefined]);
    expect(await values(trace, 'tty', 'frame.number')).toEqual(['1', '2', '3']);
  });

  it('does not wait for a command that ignores the hang-up', async () => {
    const { code, stdout } = await capture(['-c', '3', ...sh('trap "" HUP; echo $$; exec sleep 100')]);
    expect([code, stdout]).toEqual([0, expect.stringMatching(/^\d+\r\n$/)]);
    process.kill(Number(stdout), 'SIGKILL');
  });
});

it('runs under Wireshark with no terminal, in silence', async () => {
  const fifo = makeFifo();
  const reader = readFifo(fifo);
  const args = ['--capture', '--extcap-interface', 'devcap-tty', '--fifo', fifo, '--device', 'new'];
  const env = { ...process.env, TERM: undefined };
  const result = await run(DEVCAP, [...args, '--command', 'echo $TERM $(stty size)'], { detached: true, env });
  await reader.ended;
  expect(result).toMatchObject({ code: 0, stdout: '', stderr: '' });
  expect(await stream(scratchFile('trace', reader.bytes()), 'output')).toBe('xterm-256color 24 80\r\n');
});
