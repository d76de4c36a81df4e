import { expect, it, onTestFinished, vi } from 'vitest';
import { Output } from '../../src/output/output.ts';

it('gives up on bytes that have waited, but not on those that have only just been sent', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const target = {
    backlog: 0,
    readerName: 'its disk',
    write: ({ length }) => (target.backlog += length),
    isForsaken: () => false,
    close() {},
  };
  const output = new Output(target, 'a file');
  vi.advanceTimersByTime(5000);
  output.writeText('last words');
  output.flush();
  output.abandon();
  expect(output.ended).toBe(false);
  vi.advanceTimersByTime(1000);
  output.abandon();
  expect(output.ended).toBe(true);
});
