// What signals do to devcap, to its helpers and to what they leave behind.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { processStat, processTree, readProcFile } from '../../src/linux/processes.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, output, ROOT, run, start, until } from '../support/run.ts';
import { scratchFile, scratchFolder, scratchPath } from '../support/scratch.ts';
import { UserTerminal } from '../support/user-terminal.ts';

const INSTALLED = `${ROOT}dist/devcap.cjs`;
const listening = (pid: number) => (readProcFile(pid, 'net/tcp') + readProcFile(pid, 'net/tcp6')).match(/ 0A /g);

async function emulated(frames: number) {
  const trace = scratchPath();
  await output(DEVCAP, ['capture', 'veth-emu', '--speed', '0', '-c', `${frames}`, '-w', trace]);
  return trace;
}

describe.skipIf(lacks('root', 'unshare', 'ip', 'bash'))('SIGUSR1', () => {
  const isolated = (...command: string[]) => ['-n', 'sh', '-c', 'ip link set lo up; exec "$@"', 'sh', ...command];

  it('would be seen to open a debugger', async () => {
    const { child, stdout } = start('unshare', isolated('node', '-e', 'console.log(1); setInterval(() => {}, 99)'));
    onTestFinished(() => void child.kill());
    await until(stdout);
    child.kill('SIGUSR1');
    await until(() => listening(child.pid as number));
  });

  it.each([DEVCAP, INSTALLED])('opens none in %s or in its helpers, and ends nothing', async (launcher) => {
    const terminal = await UserTerminal.open(undefined, `unshare -n sh -c 'ip link set lo up; exec "$@"' sh`);
    const inner = `${launcher} capture dev -q -w ${scratchPath()} -- sh -c 'trap "" USR1; exec cat'`;
    await terminal.enter(`${launcher} capture tty -q -w ${scratchPath()} -- ${inner}; echo "code $?"`);
    await terminal.runs('cat');
    const nodes = processTree(terminal.pid).filter((pid) => processStat(pid)?.name.match(/^node|MainThread/));
    // Two devcaps, the session's leader and the tracer.
    expect(nodes).toHaveLength(4);
    for (const pid of nodes) process.kill(pid, 'SIGUSR1');
    await terminal.enter('again', 'again', 'again');
    expect(listening(terminal.pid)).toBeNull();
    terminal.type('\x04');
    await terminal.shows('code 0');
    expect(terminal.shown).not.toMatch(/debugger|inspector/i);
  });

  it.each([
    [DEVCAP, /Starting inspector .* failed/],
    [INSTALLED, /Debugger listening/],
  ])('leaves none open when it comes before any code of %s', async (launcher, said) => {
    const early = scratchFile(
      'early.cjs',
      "process.kill(process.pid, 'SIGUSR1'); require('child_process').execSync('sleep 1');",
    );
    const [trace, env] = [scratchPath(), { ...process.env, NODE_OPTIONS: `--require ${early}` }];
    const { child, stderr, done } = start('unshare', isolated(launcher, 'capture', 'veth-emu', '-w', trace), { env });
    // Node opens it once more in the first turn of its event loop, when the file is there already but has no frames.
    await until(() => existsSync(trace) && statSync(trace).size > 2000 && said.test(stderr()));
    expect(listening(child.pid as number)).toBeNull();
    child.kill();
    expect((await done).code).toBe(0);
  });
});

describe.skipIf(lacks('tshark', 'nohup'))('a run that tshark does', () => {
  const env = (TMPDIR: string) => ({ ...process.env, DEVCAP_ENGINE: 'tshark', TMPDIR });
  const rules = () => scratchFile('rules', 'a: some tcp\nb: some udp\n');

  it.each([
    ['filter', 'SIGINT'],
    ['filter', 'SIGHUP'],
    ['filter', 'SIGQUIT'],
    ['filter', 'SIGUSR2'],
    ['check', 'SIGTERM'],
  ])('of %s ends at %s, and leaves no copy of the traces', async (command, signal) => {
    const [trace, folder] = [await emulated(500), scratchFolder()];
    const args = command === 'check' ? [rules(), '--join', trace, '-'] : ['-r', trace, '-'];
    const { child, done } = start(DEVCAP, [command, ...args], { env: env(folder), stdio: 'pipe' });
    child.stdin?.on('error', () => {}).write(readFileSync(trace));
    const copies = () => readdirSync(folder, { recursive: true }).filter((name) => name.includes('joined'));
    await until(() => copies().some((name) => statSync(`${folder}/${name}`).size > 1.9 * statSync(trace).size));
    child.kill(signal);
    const ending = await done;
    expect(ending).toMatchObject(
      signal === 'SIGUSR2' ? { signal } : { code: 3, stdout: '', stderr: expect.stringContaining(`${signal} stopped`) },
    );
    expect(readdirSync(folder)).toEqual([]);
  });

  it.each([DEVCAP, INSTALLED])('outlives a hang-up of the whole job under nohup %s', async (launcher) => {
    const args = ['-c', 'nohup "$@" 0>/dev/null', 'sh', launcher, 'filter', '-r', await emulated(5000)];
    const { child, done } = start('sh', ['-c', 'trap "" HUP; exec sh "$@"', 'sh', ...args], {
      env: env(scratchFolder()),
      detached: true,
    });
    // The pipe fills, which keeps tshark there until the signal has been sent.
    child.stdout?.pause();
    await until(() => child.stdout?.readableLength);
    process.kill(-(child.pid as number), 'SIGHUP');
    child.stdout?.resume();
    const { code, stdout } = await done;
    expect([code, stdout.match(/\n/g)?.length]).toEqual([0, 5000]);
  });

  it('names a temporary folder that cannot be used', async () => {
    const { code, stderr } = await run(DEVCAP, ['filter', '-r', await emulated(1)], { env: env('/no/such') });
    expect([code, stderr]).toEqual([3, expect.stringMatching(/^devcap: cannot make a folder in .no.such: .*TMPDIR/)]);
  });
});

it('names a bad temporary folder before it starts ssh', async () => {
  const bin = scratchFolder();
  const env = { PATH: bin, TMPDIR: '/no/such' };
  const { code, stderr } = await run(process.execPath, [INSTALLED, 'capture', 'ssh', '--host', 'localhost'], { env });
  expect([code, stderr]).toEqual([3, expect.stringMatching(/^devcap: cannot make a folder in .no.such: .*TMPDIR/)]);
});

it.skipIf(lacks('bash'))('puts the terminal back when a signal that it does not handle ends a replay', async () => {
  const [terminal, trace] = [await UserTerminal.open('dash -i'), scratchPath()];
  await output(DEVCAP, ['capture', 'tty-emu', '--speed', '0', '--duration', '100', '-w', trace]);
  const before = terminal.settings;
  await terminal.enter(`$DEVCAP replay ${trace}; echo "code $?"`);
  await until(() => terminal.settings.lflag !== before.lflag);
  process.kill(terminal.foreground, 'SIGUSR2');
  await terminal.shows('code 140');
  expect(terminal.settings).toEqual(before);
});
