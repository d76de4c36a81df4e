import { createRequire } from 'node:module';
import type { Terminal } from '@xterm/headless';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { SafeOutput } from '../../src/replay/safe-output.ts';
import { terminalBytes } from '../protocols/devices/terminal-bytes.ts';

const xterm: { Terminal: typeof Terminal } = createRequire(import.meta.url)('@xterm/headless');

const UNSAFE = [
  ...[
    '\x05',
    '\x1bZ',
    '\x1b[c',
    '\x1b[>c',
    '\x1b[6n',
    '\x1b[6\0n',
    '\u009b6n',
    '\x1b[21t',
    '\x1b[>q',
    '\x1b[?u',
    '\x1b[?1$p',
  ],
  ...[
    '\x1bP$qm\x1b\\',
    '\x1b]52;c;aGk=\x07',
    '\x1b]52;c;?\x1b\\',
    '\x1b]11;?\x07',
    '\x1b]0;title\x07',
    '\x1b_Ga=q\x1b\\',
  ],
  ...['\x1b[?1000h', '\x1b[?1004h', '\x1b[?2004h', '\x1b[>4;2m', '\x1b=', '\x1b[5i', '\x1b[3J', '\x1b[1;1;1;1;1T'],
  ...['\x1b[12;1]', '\x1b]P1ff8000', '\x1b%@', '\x1b[3g', '\u009d'],
];

it.each(UNSAFE)('drops %j, whole or split', (sequence) => {
  const text = `a${sequence}b`;
  const safe = new SafeOutput();
  expect([safe.filter(text), [...text].map((character) => safe.filter(character)).join('')]).toEqual(['ab', 'ab']);
});

it('passes what draws', () => {
  const text =
    'é漢\r\n\t\b\x07\x1b[1;38:5:9m\x1b[2;3H\x1b[K\x1b[2J\x1b7\x1bM\x1b(0\x1b[?1049h\x1b[?25l\x1b[2;9r\x1b[4 q';
  expect(new SafeOutput().filter(text)).toBe(text);
});

it('keeps the harmless part of a list of modes', () => {
  expect(new SafeOutput().filter('\x1b[?1000;25;3l')).toBe('\x1b[?25l');
});

it('leaves a terminal silent and sane, whatever was recorded', async () => {
  const disturbing = [
    '\x1b[?1049h',
    '\x1b[?47h',
    '\x1b[?6h',
    '\x1b[?7l',
    '\x1b[4h',
    '\x1b[2;3r',
    '\x1b(0',
    '\x1b)0\x0e',
    '\x1b[41m',
    '\x1b7',
    '\x1bc',
  ];
  const pieces = fc.array(
    fc.oneof(terminalBytes.map(String), fc.constantFrom(...UNSAFE), fc.constantFrom(...disturbing)),
  );
  const check = async (texts: string[]) => {
    const terminal = new xterm.Terminal({ rows: 5, cols: 4, allowProposedApi: true, logLevel: 'off' });
    const sane = { ...terminal.modes };
    const answers: string[] = [];
    terminal.onData((answer) => answers.push(answer));
    terminal.onTitleChange((title) => answers.push(title));
    const safe = new SafeOutput();
    const shown = texts.map((text) => safe.filter(text)).join('') + safe.restore();
    await new Promise<void>((resolve) => terminal.write(`${shown}\x1b[H\n\n\n\nq`, resolve));
    const { type, cursorY, baseY } = terminal.buffer.active;
    const cell = terminal.buffer.active.getLine(baseY + cursorY)?.getCell(0);
    expect([answers, terminal.modes, type, cursorY]).toEqual([[], sane, 'normal', 4]);
    expect([cell?.getChars(), cell?.isAttributeDefault()]).toEqual(['q', true]);
  };
  await fc.assert(fc.asyncProperty(pieces, check), { numRuns: 300 });
});
