// devcap beside a real shell, pager and nohup.
import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { processTree } from '../../src/linux/processes.ts';
import { emulatedTrace } from '../support/emulated-pair.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, devcap, ROOT, run, start, until } from '../support/run.ts';
import { scratchPath } from '../support/scratch.ts';
import { PROMPT, UserTerminal } from '../support/user-terminal.ts';

const BIN = `${ROOT}dist/devcap.cjs`;
const frames = async (trace: string) => Number((await devcap('filter', '-r', trace, '--count')).stdout);
const hasLine = (path: string) => existsSync(path) && readFileSync(path, 'utf8').endsWith('\n');

describe.skipIf(lacks('less', 'nohup'))('on a terminal', () => {
  it('leaves the modes that a pager has put back', async () => {
    const [terminal, trace] = [await UserTerminal.open(), await emulatedTrace(20_000)];
    await terminal.enter(`$DEVCAP filter -r ${trace} | less`, 'DHCP');
    terminal.type('q');
    await terminal.shows(PROMPT);
    await terminal.enter('echo "[$(stty -a | grep -owE -- "-?(echo|icanon)" | xargs)]"', '[icanon echo]');
  });

  it.each(['INT', 'TERM'])('leaves the modes that were set while it ran, when SIG%s ends it', async (signal) => {
    const [terminal, fifo] = [await UserTerminal.open('dash -i'), scratchPath('fifo')];
    // Once the fifo opens, devcap is reading its rules, and has no handler of its own yet.
    await terminal.enter(`mkfifo ${fifo}; $DEVCAP check ${fifo} none & exec 3>${fifo}`, PROMPT);
    await terminal.enter(`stty intr ^G; kill -${signal} $!; wait; stty -a`, 'intr = ^G');
  });

  it('ends with its counts, and no message of a library', async () => {
    const terminal = await UserTerminal.open();
    await terminal.enter('$DEVCAP capture tty -- echo hi; echo "code $?"', 'frames captured', 'code 0');
    expect(terminal.shown).not.toContain('Failed');
  });

  it('ends in good order when the window closes', async () => {
    const [trace, code] = [scratchPath(), scratchPath('code')];
    const script = `trap : HUP; echo "${PROMPT}"; (trap : HUP; $DEVCAP capture veth-emu -w ${trace}; echo $? >${code}) & read x; kill -HUP 0; wait`;
    const terminal = await UserTerminal.open(`sh -c '${script}'`);
    await until(() => frames(trace));
    terminal.hangUp();
    await until(() => hasLine(code));
    expect(readFileSync(code, 'utf8')).toBe('0\n');
  });

  it.each([
    ['a checkout', 'bash --norc', `nohup ${DEVCAP}`],
    ['an installed devcap, from bash', 'bash --norc', `nohup ${BIN} </dev/null`],
    ['an installed devcap, from dash', 'dash -i', `nohup ${BIN}`],
    ['an installed devcap, in a script', 'dash -i', `nohup sh -c '"$@" </dev/null; :' sh ${BIN}`],
  ])('outlives the window under nohup: %s', async (_, shell, command) => {
    const [terminal, trace] = [await UserTerminal.open(shell), scratchPath()];
    await terminal.enter(`${command} capture mouse-emu --duration 100 -w ${trace} >/dev/null &`, PROMPT);
    await until(() => frames(trace));
    const pid = processTree(terminal.pid).at(-1);
    onTestFinished(() => void (existsSync(`/proc/${pid}`) && process.kill(pid)));
    terminal.hangUp();
    process.kill(pid, 'SIGHUP');
    const before = await frames(trace);
    await until(async () => (await frames(trace)) > before + 20, 'more frames');
  });
});

it('still takes SIGHUP for a request to stop when installed, without nohup', async () => {
  const trace = scratchPath();
  const { child, done } = start(BIN, ['capture', 'mouse-emu', '-w', trace]);
  await until(() => frames(trace));
  child.kill('SIGHUP');
  expect((await done).code).toBe(0);
});

it("leaves the user's own variables as they were, whatever their names", async () => {
  const env = { ...process.env, self: 'a', folder: 'b', cpu: 'c', threads: '8' };
  const command = ['sh', '-c', 'echo "$self $folder $cpu $threads"'];
  const { stdout } = await run(DEVCAP, ['capture', 'tty', '-q', '-w', scratchPath(), '--', ...command], { env });
  expect(stdout.trim()).toBe('a b c 8');
});

it("gives a command the user's certificates, and none of the launcher's variables", async () => {
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: '/no/such.pem' };
  const { stdout, stderr } = await run(DEVCAP, ['capture', 'tty', '-q', '-w', scratchPath(), '--', 'env'], { env });
  expect([stdout.match(/\w*(CA_CERTS|INHERITED)=\S*/g)?.filter((each) => /^(NODE|DEVCAP)/.test(each)), stderr]).toEqual(
    [['NODE_EXTRA_CA_CERTS=/no/such.pem'], ''],
  );
});
