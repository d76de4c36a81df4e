import { chmodSync, closeSync, constants, existsSync, openSync, readFileSync, statSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { pollEvents } from '../../src/linux/fd-io.ts';
import { makeFifo, readFifo } from '../support/fifo.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, devcap, devcapFields, run, start, until } from '../support/run.ts';
import { scratchFile, scratchFolder, scratchPath } from '../support/scratch.ts';

const POLLOUT = 0x04;
const FLOOD = ['capture', 'veth-emu', '--speed', '0', '--seed', '1'];
/** One click, and then nothing. */
const idle = () => ['capture', 'mouse-emu', '--speed', '10', '--script', scratchFile('script', 'click\nwait 6000s\n')];
const hasRelease = async (trace: string) =>
  existsSync(trace) &&
  (await devcap('filter', '-r', trace, '-Y', 'sermouse.type == "motion"', '--count')).stdout === '2\n';

describe('bad input', () => {
  it.each([
    [['capture', 'mouse-emy'], 2, 'did you mean mouse-emu?'],
    [['captrue'], 2, 'did you mean capture?'],
    [['capture'], 2, 'needs a source'],
    [['capture', 'veth-emu', '--speed', '-1'], 2, '--speed must be a number from 0'],
    [['capture', 'veth-emu', '--sped', '1'], 2, 'see devcap capture veth-emu --help'],
    [['capture', 'veth-emu', '-c', '0'], 2, '-c must be a whole number of at least 1'],
    [['capture', 'veth-emu', '-c', '1', '-c', '2'], 2, 'takes one value'],
    [['capture', 'veth-emu', '--', 'ls'], 2, 'runs no command'],
    [['capture', 'tty', 'ls'], 2, 'put the command after --'],
    [['capture', 'veth-emu', '-f', 'port', '53'], 2, 'put the whole filter in quotes after -f'],
    [['capture', 'veth-emu', '-w'], 2, '-w needs a value'],
    [['capture', 'veth-emu', '-w', '/no/such/x.pcap.gz'], 2, '-w does not compress'],
    [['filter', '-r', 'a.pcap', '-Y', 'udp', 'or', 'tcp'], 2, 'put the whole filter in quotes after -Y'],
    [['filter', '-r', '.'], 3, 'cannot read .: it is a folder'],
    [['replay'], 2, 'name a file; see devcap replay --help'],
    [['capture', 'veth-emu', '-b', 'filesize:1'], 2, 'add -w FILE'],
    [['capture', 'veth-emu', '-b', 'files:2', '-w', 'x'], 2, 'add -b filesize'],
    [
      ['capture', 'veth-emu', '-w', '/no/such/x.pcapng'],
      3,
      'cannot write /no/such/x.pcapng: no such file or directory; make its folder',
    ],
  ])('%j gets one sentence', async (args, code, message) => {
    const result = await devcap(...args);
    expect(result).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(message) });
    expect(result.stderr).toMatch(/^devcap: [^\n]*\n$/);
  });

  it('leaves an existing trace alone', async () => {
    const trace = scratchFile('old.pcapng', 'precious');
    const script = scratchFile('script', 'click\njump\n');
    for (const args of [
      ['--script', script],
      ['-Y', 'no.such.field'],
      ['--script', trace],
    ]) {
      expect((await devcap('capture', 'mouse-emu', ...args, '-w', trace)).code).toBe(2);
    }
    expect(readFileSync(trace, 'utf8')).toBe('precious');
  });

  it.skipIf(lacks('script'))('writes no trace to a terminal', async () => {
    const { code, stdout } = await run('script', ['-qec', `${DEVCAP} capture veth-emu -c 1 -w -`, '/dev/null']);
    expect([code, stdout]).toEqual([2, expect.stringContaining('would garble the terminal')]);
  });
});

describe('a file', () => {
  it('is private, also where it replaces a public one', async () => {
    const [fresh, old] = [scratchPath(), scratchFile('old.pcapng', 'x'.repeat(100_000))];
    chmodSync(old, 0o644);
    for (const trace of [fresh, old]) {
      expect((await devcap(...FLOOD, '-c', '7', '-w', trace)).stderr).toContain('7 frames captured, 0 dropped');
      expect(statSync(trace).mode & 0o777).toBe(0o600);
      expect(await devcapFields(trace, ['frame.number'])).toHaveLength(7);
    }
  });

  it.each(['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGKILL'])(
    'has its frames while the source is idle, and after %s',
    async (signal) => {
      const trace = scratchPath();
      const { child, done } = start(DEVCAP, [...idle(), '-w', trace]);
      await until(() => hasRelease(trace));
      child.kill(signal);
      expect((await done).code).toBe(signal === 'SIGKILL' ? null : 0);
      expect(await hasRelease(trace)).toBe(true);
    },
  );

  it.skipIf(lacks('root', 'unshare')).each(['x.pcapng', 'x.pcap', 'x.pcapng -b filesize:30', 'x.pcap -b packets:3'])(
    'ends on a whole frame when the disk fills, and counts what it holds: -w %s',
    async (target) => {
      const disk = scratchFolder();
      const script = `mount -t tmpfs -o size=100k tmpfs ${disk} && "$@" -w ${disk}/${target}; code=$?; "$1" filter --count -r ${disk}/* && exit $code`;
      const { code, stdout, stderr } = await run('unshare', ['-m', 'sh', '-c', script, 'sh', DEVCAP, ...FLOOD]);
      expect([code, stderr.split('\n')]).toEqual([
        3,
        [
          expect.stringMatching(`^devcap: ${Number(stdout)} frames captured, 0 dropped, \\d+ more not written$`),
          expect.stringContaining('no space left on device'),
          '',
        ],
      ]);
      expect(Number(stdout)).toBeGreaterThan(3);
    },
  );
});

describe('a reader', () => {
  it('that leaves an idle fifo ends the capture', async () => {
    const fifo = makeFifo();
    const reader = readFifo(fifo);
    const { done } = start(DEVCAP, [...idle(), '-w', fifo]);
    await until(() => hasRelease(scratchFile('so-far', reader.bytes())));
    reader.socket.destroy();
    expect((await done).code).toBe(0);
  });

  it('that is killed behind an idle pipe ends the capture', async () => {
    const soFar = scratchPath();
    const script = `"$@" -w - | sh -c 'echo $$; exec cat >${soFar}'; exit $PIPESTATUS`;
    const { done, stdout } = start('bash', ['-c', script, 'sh', DEVCAP, ...idle()]);
    await until(async () => stdout() && (await hasRelease(soFar)));
    process.kill(Number(stdout()), 'SIGKILL');
    expect((await done).code).toBe(0);
  });

  /** A flood into a fifo that nobody reads, once the fifo is full and the emulator has stopped using the processor. */
  async function heldBack(command: string) {
    const fifo = makeFifo();
    const unread = openSync(fifo, constants.O_RDONLY | constants.O_NONBLOCK);
    onTestFinished(() => closeSync(unread));
    const probe = openSync(fifo, constants.O_WRONLY);
    const flood = start('sh', ['-c', `exec "$@" ${command} ${fifo}`, 'sh', DEVCAP, ...FLOOD]);
    let before: string;
    await until(() => {
      const [state, ...numbers] = readFileSync(`/proc/${flood.child.pid}/stat`, 'utf8').split(') ')[1].split(' ');
      const [earlier, userTicks] = [before, numbers[10]];
      before = userTicks;
      return pollEvents(probe, POLLOUT) === 0 && state === 'S' && userTicks === earlier;
    }, 'the emulator to wait');
    closeSync(probe);
    return { ...flood, fifo };
  }

  it('that stalls holds the source back, and cannot hold up a signal', async () => {
    const { child, done } = await heldBack('-w');
    child.kill('SIGINT');
    expect(await done).toMatchObject({ code: 3, stderr: expect.stringContaining('its reader has stalled') });
  });

  it('that leaves is not said to have got the frames that never entered the pipe', async () => {
    const { stderr } = await run('sh', ['-c', '"$@" -w - | head -c 1', 'sh', DEVCAP, ...FLOOD]);
    const [, captured, unwritten] = /(\d+) frames? captured, 0 dropped, (\d+) more not written/.exec(stderr);
    // A pipe holds 64 KiB, and a frame's block takes more than 64 bytes.
    expect([Number(captured) <= 2048, Number(unwritten) > 0]).toEqual([true, true]);
  });

  it('that is slow gets every frame', async () => {
    const { fifo, done } = await heldBack('-c 100000 -w - >');
    const reader = readFifo(fifo);
    await reader.ended;
    expect((await done).code).toBe(0);
    expect((await devcap('filter', '-r', scratchFile('all', reader.bytes()), '--count')).stdout).toBe('100000\n');
  });
});

it.each([
  [['-Y', 'udp.port == 9999'], /^devcap: warning: no frames: \d+ frames came, and none passed "udp.port == 9999"\n$/],
  [['-f', 'port 9999'], /^devcap: warning: no frames: .*\n$/],
  [['-Y', 'dns'], /^$/],
])('a capture with %j says %s', async (args, said) => {
  const { code, stderr } = await devcap(...FLOOD, '--duration', '5', '-q', ...args);
  expect([code, stderr]).toEqual([0, expect.stringMatching(said)]);
});
