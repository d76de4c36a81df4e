// The same spellings of times and escapes, in every place that takes them.
import { beforeAll, describe, expect, it } from 'vitest';
import { parseCriteria } from '../../src/capture/criteria.ts';
import { parseScript as deviceScript } from '../../src/sources/device/emulated/script/parse.ts';
import { readOptions } from '../../src/sources/kit/options/values.ts';
import { OPTIONS as NETWORK } from '../../src/sources/network/emulated/options.ts';
import { parseScript as mouseScript } from '../../src/sources/serial/mouse-emu/script.ts';
import { parseFraming } from '../../src/sources/serial/recorder/framing.ts';
import { parseScript as terminalScript } from '../../src/sources/terminal/emulated/script.ts';
import { lacks } from './needs.ts';
import { DEVCAP, output, rows } from './run.ts';
import { scratchFile } from './scratch.ts';

const mouse = (line: string) => mouseScript(line, 's', { name: 'wheel', buttons: 7 }, () => {}).next().value;
const device = (line: string) => deviceScript(`open /dev/null\n${line}`, 's')[1];
const terminal = (line: string) => [...terminalScript(line, 's')[0]({ send: (bytes) => [bytes] })];

describe('a time', () => {
  let trace: string;
  beforeAll(async () => {
    trace = scratchFile('pause.pcapng', '');
    const script = scratchFile('script', 'type a\nwait 100\nresize 90x30');
    await output(DEVCAP, ['capture', 'tty-emu', '--speed=0', '--script', script, '-w', trace]);
  });

  /** The mouse moves all the time, so its last packet comes just before the end. */
  async function captureLength(text: string) {
    const script = scratchFile('script', 'move 100000 0 100');
    const args = ['mouse-emu', '--speed=0', '--script', script, '--duration', text];
    const times = rows(await output(DEVCAP, ['capture', ...args, '-T', 'fields', '-e', 'frame.time_relative']));
    return 500 * Math.round(2 * Number(times.at(-1)));
  }

  async function longestPause(text: string) {
    const cast = await output(DEVCAP, ['replay', trace, '--asciicast', '-', '--idle-limit', text]);
    const times = rows(cast).map(([line]) => JSON.parse(line)[0]);
    return 500 * Math.round(2 * Math.max(...times.slice(2).map((time, index) => time - times[index + 1])));
  }

  async function interval(text: string, ...more: string[]) {
    const table = await output(DEVCAP, ['filter', '-r', trace, '-q', '-z', `io,stat,${text}`, ...more]);
    return 1000 * Number(/Interval: +([\d.]+) secs/.exec(table)[1]);
  }

  function gap(text: string) {
    const { amount, unit } = parseFraming('--framing', `gap:${text}`).gap;
    return unit === 'ms' ? amount : `${amount} ${unit}`;
  }

  /** What reads a text as milliseconds, and what it makes of a plain 2. */
  describe.each([
    ['--duration', captureLength, 2000],
    ['-a and -b', (text) => 1000 * parseCriteria('-a', [`duration:${text}`]).duration, 2000],
    ['--idle-limit', longestPause, 2000],
    ['-z io,stat', interval, 2000],
    ['--latency', (text) => readOptions(NETWORK, new Map([['latency', [text]]])).latency, 2],
    ['--framing', gap, '2 characters'],
    ["a mouse's wait", (text) => mouse(`wait ${text}`).duration / 1e6, 2000],
    ["a mouse's move", (text) => mouse(`move 1 1 ${text}`).duration / 1e6, 2000],
    ["a terminal's wait", (text) => terminal(`wait ${text}`)[0].waitMs, 2000],
    ["a device's wait", (text) => device(`wait ${text}`).milliseconds, 2000],
  ])('in %s', (_, read, plain) => {
    it.each([
      ['2', plain],
      ['1.5 S', 1500],
      ['2500ms', 2500],
      ['.1m', 6000],
      ['0.1min 1s500000us', 7500],
      ['0.0025h', 9000],
    ])('may be %s', async (text, milliseconds) => expect(await read(text)).toBe(milliseconds));

    it.each(['s', '5 minutes', '-5s', '1m30'])('may not be %s', async (text) => {
      await expect(async () => read(text)).rejects.toThrow(text);
    });
  });

  it.skipIf(lacks('tshark'))('reaches tshark as seconds', async () => {
    expect(await interval('1m', '--engine', 'tshark')).toBe(60_000);
  });
});

describe.each([
  ['a delimiter', (text) => parseFraming('--framing', `delimiter:${text}`).delimiter],
  ["a terminal's script", (text) => Buffer.concat(terminal(`type "${text}"`))],
  ["a device's script", (text) => device(`write "${text}"`).data],
])('an escape in %s', (_, read) => {
  it.each([
    [String.raw`\r\n\t`, '0d0a09'],
    [String.raw`\a\b\e\f\v`, '07081b0c0b'],
    [String.raw`\0a\\01`, '00615c3031'],
    [String.raw`\\n\"`, '5c6e22'],
    [String.raw`\xFf\x000é`, 'ff0030c3a9'],
  ])('may be %s', (text, hex) => expect(read(text).toString('hex')).toBe(hex));

  it.each([String.raw`\q`, String.raw`\x1`, String.raw`\E`])('may not be %s', (text) => {
    expect(() => read(text)).toThrow(`${text.slice(0, 2)} is not one of the escapes`);
  });
});

it('takes no octal escape in a script for NUL and digits', () => {
  expect(() => terminal(String.raw`type "\033[A"`)).toThrow('there are no octal escapes');
  expect(parseFraming('--framing', String.raw`delimiter:\012`).delimiter?.toString('hex')).toBe('003132');
});
