import { describe, expect, it } from 'vitest';
import { openTrace } from '../../../../src/library/index.ts';
import { scratchFile } from '../../../support/scratch.ts';
import { emulatedTerminal, textIn, valuesIn } from '../../../support/tty-trace.ts';

const SIGNS = {
  typing: ['tty.key == "Backspace"', 'tty.data == 08:20:08', 'tty.key in {"Ctrl+W", "Ctrl+U"}'],
  password: ['tty.text contains "password for"', 'tty.masked == 1', 'tty.termios.changed == "-echo"'],
  interrupt: ['tty.key == "Ctrl+C"', 'tty.signal == "SIGINT"', 'tty.flow.flushread == 1'],
  flow: ['tty.key == "Ctrl+S"', 'tty.flow == "stop"', 'tty.flow == "start"'],
  resize: ['tty.cols != 80'],
  colours: ['tty.seq.meaning contains "blue foreground"'],
  fullscreen: [
    'tty.seq.params == "?1049"',
    'tty.termios.mode == "cbreak"',
    'tty.termios.mode == "raw"',
    'tty.key == "Escape"',
    'tty.mouse.event',
  ],
};

async function missing(trace: Buffer, filters: string[]) {
  const counts = await Promise.all(filters.map((filter) => openTrace(trace).count(filter)));
  return filters.filter((_, index) => counts[index] === 0);
}

describe('scenarios', () => {
  it.each(Object.entries(SIGNS))('%s shows what it is named for', async (scenario, filters) => {
    expect(await missing(await emulatedTerminal(200, { scenario }), filters)).toEqual([]);
  });

  it.each([1, 2, 4_294_967_295])('the default shows all of it soon, with seed %i', async (seed) => {
    expect(await missing(await emulatedTerminal(600, { seed }), Object.values(SIGNS).flat())).toEqual([]);
  });

  it('repeats by its seed', async () => {
    const [first, again, other] = await Promise.all([7, 7, 8].map((seed) => emulatedTerminal(500, { seed })));
    expect([first.equals(again), first.equals(other)]).toEqual([true, false]);
  });

  it('corrects every typo, so that only the command that it means to get wrong fails', async () => {
    const shown = await textIn(await emulatedTerminal(5000), 'output');
    expect(new Set(shown.match(/sh: .*not found/g))).toEqual(new Set(['sh: sl: not found']));
  });

  it('writes nothing between ^S and ^Q', async () => {
    const rows = await openTrace(await emulatedTerminal(500, { scenario: 'flow' })).rows(
      ['tty.flow', 'tty.dir'],
      'tty.flow || tty.dir == "output"',
    );
    expect(new Set(rows.filter((_, index) => rows[index - 1]?.[0] === '0x04').map(([flow]) => flow))).toEqual(
      new Set(['0x08']),
    );
  });

  it.each([
    'raw',
    'cbreak',
    '-echo',
    '-isig',
    '-ixon',
    'igncr',
    'raw -echo inlcr',
    'erase ^H intr ^X',
    'lcase',
    'eof e',
  ])('goes on, or ends with a close, under --stty "%s"', async (stty) => {
    const types = await valuesIn(await emulatedTerminal(800, { stty }), 'tty.type');
    expect(types.length === 800 || types.at(-1) === 6).toBe(true);
  });

  it('uses the erase key that --stty sets', async () => {
    const keys = await valuesIn(await emulatedTerminal(200, { scenario: 'typing', stty: 'erase ^H' }), 'tty.key');
    expect([keys.includes('Ctrl+H'), keys.includes('Backspace')]).toEqual([true, false]);
  });
});

describe('scripts', () => {
  const play = (script: string, flags = {}) =>
    emulatedTerminal(2000, { script: scratchFile('s.txt', script), ...flags });

  it.each([
    ['run echo a # b', 'a # b\r\n'],
    ['type "ecjo\\x7f\\x7fho é" # fixed\nkey Enter', '\r\né\r\n'],
    ['type rm\nkey ^U\npaste "pwd\\rwhoami\\r"', '/home/demo\r\n'],
    ['RESIZE 100x30\nrun stty size', '30 100\r\n'],
    ['type "sleep 100\\r"\nwait 500ms\nkey Ctrl+C\nrun echo $?', '130\r\n'],
    ['type "ping -c 3 192.0.2.1\\r"\nwait 0.5\nkey ^Z\nwait 9s\nrun fg', '3 packets transmitted'],
    ['run cat\nrun twice\nkey ^D', 'twice\r\ntwice\r\n'],
    ['run sudo pwd\nrun no\nrun long enough', 'Sorry, try again.'],
    ['run vi new\nkey o\ntype hi\nkey Esc : w q Enter\nwait 1\nrun grep hi new', 'grep hi new\r\nhi\r\n'],
    ['run less notes.txt\nkey End', 'lines 98-120/120'],
    ['run stty olcuc\nrun whoami', 'DEMO\r\n'],
  ])('%j', async (script, shown) => expect(await textIn(await play(script), 'output')).toContain(shown));

  it('presses keys by the names that tty.key gives them', async () => {
    const names = [
      'Up',
      'Home',
      'Delete',
      'PageDown',
      'F1',
      'F5',
      'F12',
      'Tab',
      'Shift+Tab',
      'Escape',
      'Alt+x',
      'Ctrl+A',
      'Enter',
    ];
    expect(await valuesIn(await play(`key ${names.join(' ')}`), 'tty.key')).toEqual(names);
  });

  it.each([
    ['run exit 7', ['7', '']],
    ['key ^D', ['0', '']],
    ['run ls', ['', '1']],
  ])('closes after %j', async (script, status) => {
    expect((await openTrace(await play(script)).rows(['tty.exit.code', 'tty.exit.signal'])).at(-1)).toEqual(status);
  });

  it('masks a password unless asked not to', async () => {
    const script = 'run sudo pwd\npaste swordfish\nkey Enter';
    expect((await play(script)).includes('swordfish')).toBe(false);
    expect((await play(script, { 'show-secrets': 'true' })).includes('swordfish')).toBe(true);
  });

  it.each([
    ['\n# note\ntpye x', ':3: "tpye" is not a command; did you mean type?'],
    ['key Entre', ':1: "Entre" is not a key'],
    ['type "open', ':1: text that starts with a quote must end with one'],
    ['type "\\q"', ':1: \\q is not one of the escapes'],
    ['type “x”', ':1: “ is a typographic quote'],
    ['run', ':1: the text is missing; write run TEXT'],
    ['wait soon', ':1: "soon" is not a time'],
    ['resize 0x0', ':1: "0x0" is not a size'],
    ['# nothing', ' has no commands'],
  ])('refuses %j', (script, message) => expect(play(script)).rejects.toThrow(`s.txt${message}`));
});
