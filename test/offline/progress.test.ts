import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Progress } from '../../src/offline/progress.ts';

const stderr = vi.hoisted(() => ({ isTerminal: true, texts: [] as string[] }));
vi.mock('../../src/support/builtins.ts', () => ({ isTerminal: () => stderr.isTerminal }));
vi.mock('../../src/support/stderr.ts', () => ({ writeStderr: (text: string) => stderr.texts.push(text) }));

beforeEach(() => void vi.useFakeTimers().stubEnv('TERM', 'xterm'));
afterEach(() => void vi.useRealTimers().unstubAllEnvs());

it.each([
  ['a file', true, 200, 5000, ['\r\x1b[Kdevcap: 25%, 5,000 frames read', '\r\x1b[K']],
  ['a busy pipe', true, undefined, 500_000, ['\r\x1b[Kdevcap: 500,000 frames read', '\r\x1b[K']],
  ['a live capture', true, undefined, 5000, []],
  ['a log', false, 200, 5000, []],
])('after a second, for %s', (_, isTerminal, size, frames, texts) => {
  Object.assign(stderr, { isTerminal, texts: [] });
  const progress = new Progress(size);
  progress.update(frames - 1, 49);
  vi.advanceTimersByTime(1001);
  progress.update(frames, 50);
  progress.update(frames + 1, 51);
  progress.hide();
  expect(stderr.texts).toEqual(texts);
});
