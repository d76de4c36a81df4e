import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { openTrace } from '../../../src/library/index.ts';
import { applyStty, usualSettings } from '../../../src/sources/terminal/emulated/stty.ts';
import { lacks } from '../../support/needs.ts';
import { devcapFields, ROOT } from '../../support/run.ts';
import { scratchFile } from '../../support/scratch.ts';
import { tsharkFields } from '../../support/tshark.ts';
import { recorded, valuesIn } from '../../support/tty-trace.ts';
import { terminalBytes } from './terminal-bytes.ts';

const bytesOf = (text: string | Buffer) => [...Buffer.from(text)].map((byte) => Buffer.of(byte));

function traceOf(direction: 'input' | 'output', pieces: (string | Buffer)[], words = '') {
  return recorded((recorder) => {
    recorder.termios(applyStty(usualSettings(), words));
    for (const piece of pieces) recorder[direction](Buffer.from(piece));
    recorder.close();
  });
}

describe.each([
  ['input', '', 'sudp\x7fo ls\r', ['sudo ls']],
  ['input', '', 'café\x7fe\rone\x15two\rgone\x03cat a/b \x17c\n', ['cafe', 'two', 'cat a/c']],
  ['input', '-icanon', 'cat a/b \x17c\x1b[Ax\b\r\r', ['cat c']],
  ['input', 'erase # kill @', 'no@ab#c\r', ['ac']],
  ['output', '', '\x1b[1mbo\x1b[mld é\r\n\r\nnext\nrest', ['bold é', 'next']],
  ['output', '', '$ lx\b \bsy\b \b\r\n$ abc\b\b\r\n$ ab\b\x1b[K\r\n10%\r20%\n', ['$ ls', '$ abc', '$ a', '10%', '20%']],
] as const)('%s under "%s" of %j', (direction, words, text, lines) => {
  it('has the same lines in one frame and a byte at a time', async () => {
    expect(await valuesIn(traceOf(direction, [text], words), 'tty.line')).toEqual(lines);
    expect(await valuesIn(traceOf(direction, bytesOf(text), words), 'tty.line')).toEqual(lines);
  });

  it.skipIf(lacks('tshark'))('has them in Wireshark', async () => {
    const trace = scratchFile('lines.pcapng', traceOf(direction, bytesOf(text), words));
    expect((await tsharkFields(trace, ['tty.line'], 'tty.line')).flat()).toEqual(lines);
  });
});

it('gives the same lines of any output, however it is split', async () => {
  const same = async (bytes: Buffer) => {
    const [split, whole] = [bytesOf(bytes), [bytes]].map((pieces) => traceOf('output', [...pieces, '\n']));
    expect(await valuesIn(split, 'tty.line')).toEqual(await valuesIn(whole, 'tty.line'));
  };
  await fc.assert(fc.asyncProperty(terminalBytes, same), { numRuns: 100 });
});

describe('the macros and rules', () => {
  const rules = readFileSync(`${ROOT}filters/checks/terminal.rules`, 'utf8');
  const filler = 'x'.repeat(16_380);

  it.each([
    ['two writes', ['-----BEGIN PRIVATE ', 'KEY-----\r\n']],
    ['two writes and no line end', ['-----BEGIN PRIVATE ', 'KEY-----']],
    ['a line that is cut just there', [filler, 'PRIVATE ', 'KEY-----', filler, filler, '\n']],
  ])('find a private key in %s', async (_, pieces) => {
    const failed = await openTrace(traceOf('output', pieces)).check(rules);
    expect(failed.map(({ name }) => name)).toContain('no private keys');
  });

  it('find a command that was typed a key at a time', async () => {
    expect(await openTrace(traceOf('input', bytesOf('sudp\x7fo ls\r'))).count('$typed("sudo")')).toBe(1);
  });

  it('still match the text of a trace from before lines were kept', async () => {
    const trace = openTrace(`${ROOT}test/fixtures/c33aa87/tty.pcapng`);
    expect([await trace.count('$printed("caf")'), await trace.count('$printed("red")')]).toEqual([1, 1]);
  });
});

it('reads the stored traces that keep lines', async () => {
  const read = async (name: string, ...fields: string[]) =>
    (await devcapFields(`${ROOT}test/fixtures/0bce65d/${name}-lines.pcapng`, fields, fields.join(' || '))).map(String);
  expect(await read('tty', 'tty.charset', 'tty.line', 'tty.unfinished')).toEqual([
    'koi8-r,,',
    ',sudo,',
    ',one,two,',
    ',,three',
  ]);
  expect(await read('serial', 'serial.line')).toEqual(['AT', 'Password: ', '**']);
});
