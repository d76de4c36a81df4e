import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { CONTROL_CHARACTERS, INPUT_FLAGS, LOCAL_FLAGS, NCCS } from '../../../../src/linux/termios-flags.ts';
import { InputQueue } from '../../../../src/sources/terminal/command/input-queue.ts';

const { echo, icanon, isig } = LOCAL_FLAGS;
const MODES = { cooked: isig | icanon | echo, password: isig | icanon, editor: isig };

/** A terminal whose program is busy after each thing that it is given, until it is told to `wait`. */
function setUp(from: 'keyboard' | 'pipe') {
  const cc = new Uint8Array(NCCS);
  for (const [name, key] of [
    ['intr', 3],
    ['eof', 4],
    ['stop', 0x13],
  ] as const)
    cc[CONTROL_CHARACTERS[name]] = key;
  const settings = { iflag: INPUT_FLAGS.ixon, oflag: 0, cflag: 0, lflag: MODES.cooked, cc, ispeed: 0, ospeed: 0 };
  const typed: string[] = [];
  let waiting: 'reading' | 'polling' | undefined;
  const type = (bytes: Buffer) => {
    waiting = undefined;
    typed.push(bytes.toString());
    return bytes.length;
  };
  const queue = new InputQueue({ settings: () => settings, waiting: () => waiting, type }, from);
  const wait = (how: typeof waiting, mode: keyof typeof MODES) => {
    waiting = how;
    settings.lflag = MODES[mode];
    vi.advanceTimersByTime(110);
  };
  return { queue, typed, wait, push: (text: string) => queue.push(Buffer.from(text)) };
}

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

describe('from a keyboard', () => {
  it('types keys at once, whatever the program does', () => {
    const { push, typed } = setUp('keyboard');
    for (const key of ['a', '\x1b[A', '\r']) push(key);
    expect(typed).toEqual(['a', '\x1b[A', '\r']);
  });

  it.each([[['su\rsecret\r']], [['su\r', 'secret\r']], [['su', '\rsecret\r']]])(
    'holds what follows Enter in %j for its reader',
    (chunks) => {
      const { push, typed, wait } = setUp('keyboard');
      for (const chunk of chunks) push(chunk);
      expect(typed.join('')).toBe('su\r');
      wait('reading', 'password');
      expect(typed.at(-1)).toBe('secret\r');
    },
  );

  it('gives up on a reader after a quarter of a second', () => {
    const { push, typed } = setUp('keyboard');
    push('make\rone\rtwo\r');
    vi.advanceTimersByTime(350);
    expect(typed).toEqual(['make\r', 'one\rtwo\r']);
  });

  it.each(['\x03', '\x13'])('never holds %j, nor changes the order', (key) => {
    const { push, typed } = setUp('keyboard');
    push('make\rone\r');
    push(key);
    expect(typed.join('')).toBe(`make\rone\r${key}`);
  });
});

describe('from a pipe', () => {
  it.each([
    ['reading', 'cooked', ['one\n']],
    ['polling', 'editor', ['one\n']],
    ['polling', 'password', ['one\n']],
    ['polling', 'cooked', []],
    [undefined, 'password', []],
  ] as const)('gives a program that is %s in %s mode %j', (how, mode, expected) => {
    const { push, typed, wait } = setUp('pipe');
    push('one\ntwo\n');
    wait(how, mode);
    expect(typed).toEqual(expected);
  });

  it('waits again once a program that was given up on sets the modes', () => {
    const { queue, push, typed } = setUp('pipe');
    push('one\n');
    vi.advanceTimersByTime(2100);
    push('two\n');
    queue.modesWereSet();
    push('three\n');
    expect(typed).toEqual(['one\n', 'two\n']);
  });

  it('ends the input again for a line editor that took over unannounced', () => {
    const { queue, typed, wait } = setUp('pipe');
    queue.end();
    wait('reading', 'cooked');
    wait('polling', 'editor');
    expect(typed).toEqual(['\x04', '\x04']);
  });

  it.each([
    ['cooked', '\x04\x04\x04'],
    ['editor', '\x04'],
  ] as const)('ends three reads in %s mode with %j', (mode, expected) => {
    const { queue, typed, wait } = setUp('pipe');
    queue.end();
    for (let read = 0; read < 3; read++) wait('reading', mode);
    expect(typed.join('')).toBe(expected);
  });
});
