import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { openTrace } from '../../../../src/library/index.ts';
import { applyStty, usualSettings } from '../../../../src/sources/terminal/emulated/stty.ts';
import { terminalBytes } from '../../../protocols/devices/terminal-bytes.ts';
import { until } from '../../../support/run.ts';
import { raw, recorded, testRecorder, textIn, valuesIn } from '../../../support/tty-trace.ts';

const settings = (words: string) => applyStty(usualSettings(), words);

async function decoded(direction: 'input' | 'output', pieces: Buffer[]) {
  const trace = recorded((recorder) => {
    for (const piece of pieces) recorder[direction](piece);
  });
  const fields = ['tty.seq', 'tty.seq.params', 'tty.control', 'tty.key', 'tty.text', 'tty.data'];
  const values: unknown[][] = fields.map(() => []);
  for await (const frame of openTrace(trace).frames(undefined, { fields })) {
    for (const [index, field] of fields.entries()) values[index].push(...frame.all(field));
  }
  return { names: values.slice(0, 4), text: values[4].join(''), data: Buffer.concat(values[5] as Buffer[]) };
}

const singleBytes = (bytes: Buffer) => [...bytes].map((byte) => Buffer.of(byte));

describe('split characters and sequences', () => {
  it.each([
    ['output', 'é€😀\x1b[1;31mx\x1b]0;té\x1b\\\x1b(0\x1b]P1ff8000\x1b[[A\x1b[2\rC\u009b3C'],
    ['input', 'é\x1b[1;5A\x1bOP\x1b[M !!\x1b[<0;1;2m\x1b]11;rgb:0/0/0\x1b\\\x1b\x1b[3~\x1b'],
  ] as const)('decodes %s the same, split at any byte', async (direction, text) => {
    const bytes = Buffer.from(text);
    const whole = await decoded(direction, [bytes]);
    expect(whole.names[0].length).toBeGreaterThan(6);
    for (let at = 1; at < bytes.length; at++) {
      expect(await decoded(direction, [bytes.subarray(0, at), bytes.subarray(at)])).toEqual(whole);
    }
    expect(await decoded(direction, singleBytes(bytes))).toEqual(whole);
  });

  it('decodes any output the same, a byte at a time', async () => {
    const same = async (bytes: Buffer) => {
      expect(await decoded('output', singleBytes(bytes))).toEqual(await decoded('output', [bytes]));
    };
    await fc.assert(fc.asyncProperty(terminalBytes, same), { numRuns: 200 });
  });

  it('decodes each in the frame where it ends', async () => {
    const trace = recorded((recorder) => {
      for (const piece of ['a\x1b[3', '1', 'm\xe2\x82', '\xac']) recorder.output(raw(piece));
    });
    expect(await openTrace(trace).rows(['tty.carried', 'tty.seq', 'tty.text'])).toEqual([
      ['', '', 'a'],
      ['1b5b33', '', ''],
      ['1b5b3331', 'SGR', ''],
      ['e282', '', '€'],
    ]);
  });

  it('carries only the start of a long string, and cuts a huge write into frames', async () => {
    const trace = recorded((recorder) => recorder.output(raw(`\x1b]52;c;${'A'.repeat(300_000)}\x07done`)));
    expect(await valuesIn(trace, 'tty.carried')).toMatchObject([{ length: 256 }, { length: 256 }]);
    expect(await valuesIn(trace, 'tty.seq')).toEqual(['OSC']);
    expect(await textIn(trace, 'output')).toBe('done');
  });

  it('joins nothing across an overflow', async () => {
    const trace = recorded((recorder) => {
      recorder.output(raw('\x1b[3'));
      recorder.overflow(9);
      recorder.output(raw('text'));
    });
    expect(await textIn(trace, 'output')).toBe('text');
  });
});

describe('a lone ESC', () => {
  it('is a key once nothing has followed it, with the time when it came', async () => {
    const { recorder, trace, wait } = testRecorder();
    recorder.input(raw('\x1b'));
    wait(5);
    await until(async () => (await openTrace(trace()).count()) > 0);
    recorder.input(raw('OK'));
    expect(await openTrace(trace()).rows(['frame.time_relative', 'tty.key', 'tty.text'])).toEqual([
      ['0.000000000', 'Escape', ''],
      ['5.000000000', '', 'OK'],
    ]);
  });

  it('is a key before a letter', async () => {
    expect(await decoded('input', [raw('\x1b'), raw(':q')])).toMatchObject({
      names: [[], [], ['ESC'], ['Escape']],
      text: ':q',
    });
  });
});

describe('secrets', () => {
  const typePassword = (words: string, flags = {}) =>
    recorded(
      (recorder) => {
        recorder.termios(settings(words));
        recorder.input(raw('hunter2\x1b[77'));
        recorder.input(raw('\r'));
        recorder.termios(usualSettings());
        recorder.input(raw('ls'));
      },
      { options: { 'show-secrets': false, 'no-input': false, ...flags } },
    );

  it('leaves nothing of a password in the file, not even as carried bytes', async () => {
    const trace = typePassword('-echo');
    expect(trace.toString('latin1')).not.toMatch(/hunter|\[77/);
    expect(await openTrace(trace).rows(['tty.masked', 'tty.data'], 'tty.data')).toEqual([
      ['True', '2a'.repeat(11)],
      ['True', '0d'],
      ['False', '6c73'],
    ]);
  });

  it.each([
    ['a line editor', '-echo -icanon', {}],
    ['--show-secrets', '-echo', { 'show-secrets': true }],
  ])('keeps what is typed under %s', async (_, words, flags) => {
    const trace = typePassword(words, flags);
    expect(await textIn(trace, 'input')).toBe('hunter2\rls');
    expect(await openTrace(trace).count('tty.masked == 1')).toBe(0);
  });

  it('records no keys with --no-input', async () => {
    expect(await openTrace(typePassword('echo', { 'no-input': true })).count('tty.type == "data"')).toBe(0);
  });
});

it.each([
  ['', '\x03\x1c\x1a', [2, 3, 20]],
  ['', '\x16\x03\x16\x16\x03', [2]],
  ['raw', '\x03', []],
  ['intr x susp undef', '\x03x\0', [2]],
])('finds the signals that keys raise under "%s" in %j', async (words, keys, signals) => {
  const trace = recorded((recorder) => {
    recorder.termios(settings(words));
    recorder.typed(raw(keys));
  });
  expect(await valuesIn(trace, 'tty.signal')).toEqual(signals);
});

it('records settings and sizes only when they change', async () => {
  const trace = recorded((recorder) => {
    for (const words of ['', '', 'erase ^H', 'erase ^H -echo']) recorder.termios(settings(words));
    for (const cols of [80, 80, 81]) recorder.resize({ rows: 24, cols });
  });
  expect(await openTrace(trace).rows(['tty.termios.cc.erase', 'tty.termios.changed', 'tty.cols'])).toEqual([
    ['127', '', ''],
    ['8', '', ''],
    ['8', '-echo', ''],
    ['', '', '80'],
    ['', '', '81'],
  ]);
});
