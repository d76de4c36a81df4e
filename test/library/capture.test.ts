import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { FaultError, openTrace, startCapture, UsageError } from '../../src/library/index.ts';
import { SOURCES } from '../../src/sources/registry.ts';
import { ROOT, run, start, until } from '../support/run.ts';
import { scratchFolder } from '../support/scratch.ts';

const READ_ZEROS = 'head -c 3 /dev/zero >/dev/null';
const quiet = { onWarning() {} };
const isAlive = (pid: string) => existsSync(`/proc/${pid}`) && !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
const inNode = (script: string) => [
  '--input-type=module',
  '-e',
  `import { startCapture } from '${ROOT}dist/index.js'; ${script}`,
];

describe('startCapture', () => {
  it('waits for a scenario, with flags of every kind', async () => {
    const options = { scenario: 'ping', seed: 1, speed: 0, count: 5, filter: 'icmp' } as const;
    const capture = await startCapture('veth-emu', options);
    const trace = await capture.wait();
    expect([await trace.count(), await trace.count('icmp'), capture.exitCode]).toEqual([5, 5, 0]);
    expect(await capture.stop()).toBe(trace);
    expect(() => capture.port).toThrow('offers no port');
  });

  it('gives a link that exists at once, and is gone after the stop', async () => {
    const cwd = scratchFolder();
    const capture = await startCapture('mouse-emu', { link: 'mouse', cwd, write: 'kept.pcapng', ...quiet });
    expect([capture.port, existsSync(capture.port)]).toEqual([join(cwd, 'mouse'), true]);
    const [one, other] = await Promise.all([capture.stop(), capture.stop()]);
    expect(one).toBe(other);
    expect(await one.count()).toBe(await openTrace(join(cwd, 'kept.pcapng'), quiet).count());
    expect(readdirSync(cwd)).toEqual(['kept.pcapng']);
  });

  it('tells the port that it listens on', async () => {
    const capture = await startCapture('mouse-emu', { listen: 0, ...quiet });
    const socket = connect(Number(new URL(capture.port).port), '127.0.0.1');
    await once(socket, 'connect');
    socket.destroy();
    await capture.stop();
    await expect(once(connect(Number(new URL(capture.port).port), '127.0.0.1'), 'connect')).rejects.toThrow(
      'ECONNREFUSED',
    );
  });

  it('plays a device, and rejects for a request that its recording cannot answer', async () => {
    const [write, link] = ['modem.pcapng', 'port'].map((name) => join(scratchFolder(), name));
    const ask = (request: string, then: string) =>
      `exec 3<>"$0"; stty raw -echo <&3; printf '${request}\\r' >&3; ${then}`;
    const answered = ask('ATI', 'grep -qm1 OK <&3');
    const modem = await startCapture('serial-emu', { scenario: 'modem', link, write });
    expect((await run('sh', ['-c', answered, modem.port])).code).toBe(0);
    expect(await (await modem.stop()).count('serial.data contains "ATI"')).toBeGreaterThan(0);

    const replayed = await startCapture('serial-emu', { from: write, link });
    expect((await run('sh', ['-c', answered, replayed.port])).code).toBe(0);
    await replayed.stop();

    const failure = { exitCode: 1, message: expect.stringContaining('ATZ') };
    // The stop comes at once, so the request is still on its way.
    const asked = await startCapture('serial-emu', { from: write, link });
    await run('sh', ['-c', ask('ATZ', 'true'), asked.port]);
    await expect(asked.stop()).rejects.toMatchObject(failure);

    const command = ['sh', '-c', ask('ATZ', 'echo sent; exec sleep 100'), '/dev/ttyUSB7'];
    const server = await startCapture('serial-emu', { from: write, device: '/dev/ttyUSB7', command });
    await until(() => server.stdout);
    await expect(server.stop()).rejects.toMatchObject(failure);
  });

  it('runs a command on the models, and stops one', async () => {
    const backup = await startCapture('dev-emu', { command: ['tar', 'cf', '/dev/nst0', 'package.json'], cwd: ROOT });
    expect(await (await backup.wait()).values('dev.result', 'dev.op == "write"')).toEqual([10_240n]);
    const reader = await startCapture('dev-emu', { command: 'exec 3</dev/tty9; echo; exec cat <&3' });
    await until(() => reader.stdout);
    expect(await (await reader.stop()).values('dev.path')).toContain('/dev/tty9');
  });

  it("runs a command with its own output, and none of the library's descriptors or variables", async () => {
    const line = `${READ_ZEROS}; ls -l /proc/self/fd/ | grep -c ' [3-9][0-9]* -> socket:'; echo $GIVEN $DEVCAP_CALLER $NODE_CHANNEL_FD >&2`;
    const capture = await startCapture('dev', { command: line, device: '/dev/zero', env: { GIVEN: '-é' } });
    expect(await (await capture.wait()).values('dev.path')).toContain('/dev/zero');
    expect([capture.stdout, capture.stderr]).toEqual(['0\n', '-é\n']);
  });

  it('rejects when the command fails, unless it is told not to', async () => {
    const command = ['sh', '-c', `${READ_ZEROS}; echo broken >&2; exit 2`];
    const failing = await startCapture('dev', { command });
    const error = await failing.wait().catch((thrown) => thrown);
    expect(error).toMatchObject({
      name: 'DevcapError',
      exitCode: 2,
      message: expect.stringMatching(/code 2\nbroken$/),
    });
    await expect(failing.stop()).rejects.toBe(error);
    await failing[Symbol.asyncDispose]();

    const allowed = await startCapture('dev', { command, reject: false });
    expect([await (await allowed.wait()).count('dev.data'), allowed.exitCode]).toEqual([2, 2]);

    const block = async () => {
      await using unheeded = await startCapture('dev', { command });
      await until(() => unheeded.exitCode);
    };
    await expect(block()).rejects.toThrow('broken');
  });

  it.each([
    ['veth-emu', { scenario: 'nope' }, /--scenario/],
    ['veth-emu', { sped: 0 }, /sped/],
    ['veth-emu', { filter: 'ip.nope' }, /ip\.nope/],
    ['veth-emu', { command: ['true'] }, /runs no command/],
    ['veth-emu', { V: true }, /no option "V"/],
    ['veth-emu', { seed: null }, /seed cannot be null/],
    ['veth-emu', { decodeAs: ['nope'] }, /nope/],
    ['dev-emu', { command: [] }, /command is empty/],
    ['veht', {}, /source/],
  ])('refuses %s with %o', async (source, options, message) => {
    const error = await startCapture(source, options).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UsageError);
    expect(error.message).toMatch(message);
  });

  it('rejects for a fault, before the capture or in it', async () => {
    const link = join(scratchFolder(), 'none', 'link');
    await expect(startCapture('mouse-emu', { link })).rejects.toThrow(link);
    await expect(startCapture('mouse-emu', { cwd: link })).rejects.toThrow(link);
    const killed = await startCapture('dev', { command: 'kill -KILL $PPID', reject: false });
    await expect(killed.wait()).rejects.toBeInstanceOf(FaultError);
  });

  it('hands on its warnings', async () => {
    const heard = [];
    const capture = await startCapture('mouse-emu', { listen: 0, onWarning: (text) => heard.push(text) });
    await capture.stop();
    expect([heard, capture.warnings]).toEqual(Array(2).fill([expect.stringContaining('no frames')]));
  });

  it('stops a command and what that has started, which is no failure', async () => {
    const stop = new AbortController();
    const capture = await startCapture('dev', { command: 'sleep 100 & echo $!; wait', signal: stop.signal });
    await until(() => capture.stdout);
    stop.abort();
    await capture.wait();
    expect(capture.exitCode).toBe(0);
    await until(() => !isAlive(capture.stdout.trim()));
  });

  it('kills a command that will not stop, and says so', async () => {
    const capture = await startCapture('dev', { command: 'trap "" TERM; echo $$; sleep 100' });
    await until(() => capture.stdout);
    await expect(capture.stop()).rejects.toThrow('was killed');
    await until(() => !isAlive(capture.stdout.trim()));
  });

  it('ends with a caller that is killed, and leaves no file', async () => {
    const [cwd, TMPDIR] = [scratchFolder(), scratchFolder()];
    const script = `await startCapture('mouse-emu', { link: 'mouse' });
      await (await startCapture('dev', { command: 'sleep 100 & echo $PPID $$ $! >$TMPDIR/pids; wait' })).wait();`;
    const { child } = start(process.execPath, inNode(script), { cwd, env: { ...process.env, TMPDIR } });
    const pids = () => (existsSync(join(TMPDIR, 'pids')) ? readFileSync(join(TMPDIR, 'pids'), 'utf8') : '');
    await until(pids);
    child.kill('SIGKILL');
    await until(() => !pids().trim().split(' ').some(isAlive) && readdirSync(cwd).length === 0);
    expect(readdirSync(TMPDIR)).toEqual(['pids']);
  });

  it('neither keeps its caller alive nor listens for its signals', async () => {
    const cwd = scratchFolder();
    const script = `await startCapture('mouse-emu', { link: 'mouse' }); console.log(process.listenerCount('SIGINT'));`;
    expect(await run(process.execPath, inNode(script), { cwd })).toMatchObject({ code: 0, stdout: '0\n' });
    await until(() => readdirSync(cwd).length === 0);
  });

  it('has types for every source', async () => {
    const file = join(scratchFolder(), 'consumer.mts');
    writeFileSync(
      file,
      `import { type SourceName, startCapture } from '${ROOT}dist/types/library/index.js';
      export const names: SourceName[] = ${JSON.stringify(SOURCES.map(({ name }) => name))};
      await using port = await startCapture('serial', { device: 'x', 'data-bits': 7, pid: 1, duration: '1s' });
      await startCapture('dev', { device: ['a', 'b'], 'show-secrets': true, command: ['true'] });
      // @ts-expect-error: it is another source's flag.
      await startCapture('dev', { baud: 1 });
      // @ts-expect-error: there is no such parity.
      await startCapture('serial', { parity: 'some' });`,
    );
    const flags = ['--ignoreConfig', '--noEmit', '--strict', '--module', 'nodenext', '--types', 'node'];
    expect(await run(`${ROOT}node_modules/.bin/tsc`, [...flags, file])).toMatchObject({ code: 0, stdout: '' });
  });
});
