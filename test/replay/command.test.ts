import { readFileSync, statSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { emulatedTrace } from '../support/emulated-pair.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, devcap, output, run, start, until } from '../support/run.ts';
import { scratchFile, scratchPath } from '../support/scratch.ts';
import { raw, recorded } from '../support/tty-trace.ts';

const HOUR = 3600;

const bytes = recorded((recorder, wait) => {
  recorder.resize({ rows: 3, cols: 20 });
  recorder.output(raw('\x1b[?25lone\x1b[6n\r\ncaf\xc3'));
  wait(HOUR);
  recorder.input(raw('q'));
  recorder.resize({ rows: 4, cols: 20 });
  wait(0.5);
  recorder.output(raw('\xa9\x1b]52;c;aGk=\x07'));
});
const trace = scratchFile('tty.pcapng', bytes);
const replay = (...args: string[]) => output(DEVCAP, ['replay', ...args]);

const eventsOf = (cast: string) =>
  cast
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

describe('playing', () => {
  it('keeps to the timing, drops what is unsafe, and restores the cursor', async () => {
    const started = performance.now();
    const shown = await replay(trace, '--idle-limit', '1', '--speed', '2');
    expect(performance.now() - started).toBeGreaterThan(750);
    expect(shown).toContain('\x1b[?25lone\r\ncafé\x1b[?25h');
  });

  it('restores the terminal when it is interrupted', async () => {
    const player = start(DEVCAP, ['replay', trace]);
    await until(() => player.stdout().includes('one'));
    player.child.kill('SIGINT');
    expect(await player.done).toMatchObject({ code: 130, stderr: '', stdout: expect.stringContaining('caf\x1b[?25h') });
  });

  it.skipIf(lacks('/dev/ptmx'))('keeps a bare line feed bare on a real terminal', async () => {
    const stairs = scratchFile(
      'stairs.pcapng',
      recorded((recorder) => recorder.output(raw('a\nb'))),
    );
    const outer = scratchPath();
    await output(DEVCAP, ['capture', 'tty', '--term', 'xterm', '-w', outer, '--', DEVCAP, 'replay', stairs]);
    expect(await replay(outer, '--screen')).toBe('a\n b\n');
  });
});

describe('--screen', () => {
  it('prints the end as text', async () => expect(await replay(trace, '--screen')).toBe('one\ncafé\n'));

  it('prints a frame as JSON, from stdin', async () => {
    const json = await output(DEVCAP, ['replay', '-', '--screen', '--json', '--frame', '2'], { input: bytes });
    expect(JSON.parse(json)).toEqual({ lines: ['one', 'caf', ''], cursor: [3, 1] });
  });

  it('prints what a cut file holds, and fails', async () => {
    const result = await run(DEVCAP, ['replay', '-', '--screen'], { input: bytes.subarray(0, -8) });
    expect(result).toMatchObject({ code: 3, stdout: 'one\ncaf\n' });
  });
});

describe('--asciicast', () => {
  it('writes version 2 to a private file', async () => {
    const cast = scratchPath('out.cast');
    expect(await replay(trace, '--asciicast', cast)).toBe('');
    expect(eventsOf(readFileSync(cast, 'utf8'))).toEqual([
      { version: 2, width: 20, height: 3, timestamp: 1_700_000_000, env: { TERM: 'xterm' } },
      [0, 'o', '\x1b[?25lone\x1b[6n\r\ncaf'],
      [HOUR, 'i', 'q'],
      [HOUR, 'r', '20x4'],
      [HOUR + 0.5, 'o', 'é\x1b]52;c;aGk=\x07'],
    ]);
    expect(statSync(cast).mode & 0o777).toBe(0o600);
  });

  it('applies --idle-limit, then --speed', async () => {
    const events = eventsOf(await replay(trace, '--asciicast', '-', '--idle-limit', '2', '--speed', '4')).slice(1);
    expect(events.map(([time]) => time)).toEqual([0, 0.5, 0.5, 0.625]);
  });
});

it.each([
  [[trace, '--screen', '--frame', '6'], 2, 'has only 5 frames'],
  [[trace, '--speed', '-1'], 2, '--speed must be a number of at least 0'],
  [[trace, '--json'], 2, '--json is a form of --screen'],
  [[trace, '--asciicast', trace], 2, 'would overwrite the trace'],
  [[scratchPath('absent')], 3, 'no such file'],
])('refuses bad usage (%#)', async (args, code, message) => {
  expect(await devcap('replay', ...args)).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(message) });
});

it('says when a trace holds no terminal, and leaves the output file alone', async () => {
  const cast = scratchFile('old.cast', 'old');
  const result = await devcap('replay', await emulatedTrace(5), '--asciicast', cast);
  expect(result).toMatchObject({ code: 3, stderr: expect.stringContaining('has no tty or console frames') });
  expect(readFileSync(cast, 'utf8')).toBe('old');
});
