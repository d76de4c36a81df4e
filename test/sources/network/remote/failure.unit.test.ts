import { expect, it } from 'vitest';
import { FarFailure, quote, withWords } from '../../../../src/sources/network/remote/failure.ts';

it('keeps a sign-in code for the user, but out of the gist that a trace gets', () => {
  const lines = ['Enter the code WDJB-1234', 'ssh: connection timed out'];
  const failures = [new FarFailure('passing', quote(lines)), withWords(new FarFailure('refused', 'it said no'), lines)];
  expect(failures.map(({ message, gist }) => [message.includes('WDJB'), gist])).toEqual([
    [true, 'ssh: connection timed out'],
    [true, 'it said no'],
  ]);
});
