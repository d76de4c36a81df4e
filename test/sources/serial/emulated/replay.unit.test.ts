import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { serialEmu } from '../../../../src/sources/serial/emulated/source.ts';
import { ROOT } from '../../../support/run.ts';
import { scratchFile } from '../../../support/scratch.ts';
import { captured, recorded } from '../../../support/serial-line.ts';
import { recordingOf, replay, type Step, traceOf, typed } from './bench.ts';

const METER = ['open', '>TEMP\r', '<20\r', '>ID\r', '<meter\r', '>TEMP\r', '<21\r', 'close'];
const ECHOED = ['>A', '<A', '>T', '<T', '>\r', '<\rOK', '>A', '<A', '>T', '<T', '>I', '<I', '>\r', '<\rv1'];
const page = (address: string, data: string) => [`>U${address}\0 `, '<\x14\x10', '>t\0\x02F ', `<\x14${data}\x10`];
const PAGES = [...page('\0', 'aa'), ...page('\x40', 'bb'), ...page('\x80', 'cc')];
const asked = (steps: string[]) => steps.filter((step) => step[0] === '>');
const gga = (second: number) => `$GPGGA,00000${second}*00\r\n`;

describe('requests', () => {
  it.each<[string, Step[], Step[], string]>([
    [
      'in another order, in turn, and then the last',
      METER,
      ['>ID\r', '>TEMP\r', '>TEMP\r', '>TEMP\r'],
      'meter\r20\r21\r21\r',
    ],
    ['byte by byte', METER, typed('ID\rTEMP\r'), 'meter\r20\r'],
    ['slowly', METER, ['>I', 5000, '>D\r'], 'meter\r'],
    ['joined', METER, ['>ID\rTEMP\rTE', '>MP\r'], 'meter\r20\r21\r'],
    ['recorded in pieces', ['>A', '>T', '>\r', '<ok', '>AT', '>I\r', '<v1'], ['>ATI\r', '>AT\r'], 'v1ok'],
    ['recorded with CR and LF apart', ['>A\r', '>\n', '<1', '>B\r', '>\n', '<2'], ['>B\r\n', '>A\r\n'], '21'],
    ['after one with no answer', ['>SET\n', '>GET\n', '<1', '>X\n', '<x'], ['>X\n', '>GET\n', '>SET\n'], 'x1'],
    ['recorded in one write', ['>SET\nGET\n', '<1'], ['>GET\n'], '1'],
    ['recorded in one frame with binary', ['>PING\n\0\x01', '<1'], ['>\0\x01', '>PING\n'], '1'],
    ['answered after the close', ['open', '>A\r', 'close', '<1', 5000, '<unheard'], ['>A\r'], '1'],
    ['the start of a longer one', ['>AT', '<1', '>ATI', '<2'], [...typed('ATI'), '>AT', 500, '>ATIAT'], '2121'],
    ['that run into a longer one', ['>A', '<1', '>BC', '<2', '>AB', '<3'], ['>ABC'], '12'],
    ['tried until answered', ['>\x7f', 100, '>\x7f', 100, '>\x7f', '<y'], ['>\x7f', '>\x7f', '>\x7f', '>\x7f'], 'yy'],
    ['cut off by the end of the recording', ['>A\r', '<1', '>A\r'], ['>A\r', '>A\r', '>A\r'], '11'],
    [
      'binary, in two frames',
      ['>\x01', '>\xff\0', '<a', '>\x02', '>\xff\0', '<b'],
      ['>\x02\xff\0', '>\x01\xff\0'],
      'ba',
    ],
    ['with RTS turned round', ['>A\r', '-rts', '<1', '+rts', '>B\r', '-rts', '<2'], ['>B\r', '>A\r'], '21'],
    ['with a secret', ['<Password: ', '>****\r', '<# ', '>ls\r', '<bin'], ['>1234\r', '>ls\r'], 'Password: # bin'],
  ])('%s', async (_, recording, steps, all) => {
    expect(await replay(recording, steps)).toMatchObject({ all, failed: false });
  });

  it('reads back the value that was written, where a write is acknowledged by its echo', async () => {
    const [low, high, read] = ['\x01\x06\x00\x0b', '\x01\x06\x00\x4d', '\x01\x03\x00\x01'];
    const recording = [`>${low}`, `<${low}`, `>${read}`, '<low', `>${high}`, `<${high}`, `>${read}`, '<high'];
    const { all } = await replay(
      recording,
      [high, read, low, read].flatMap((request) => [`>${request}`, 200]),
    );
    expect(all).toBe(`${high}high${low}low`);
  });

  it('keeps passwords out of its warnings, whichever request they are in', async () => {
    const login = ['<login: ', '>root\r', '<Password:', 30, '< ', '>hunter22\r', '<# '];
    const wrong = await replay(login, [10, '>root\r', 200, '>hunter333\r', 200]);
    expect(wrong.warnings).toEqual([expect.stringMatching(/to "\*{9}\\r"; the nearest request is "\*{8}\\r"/)]);
    const early = await replay(login, [10, '>hunter\r', 200]);
    expect(early.warnings).toEqual([expect.stringMatching(/to "hunter\\r"; the nearest request is "\*{8}\\r"/)]);
  });

  it('reads the page whose address was given, in any order and again', async () => {
    const steps = asked(['\x80', '\0', '\x80', '\x40'].flatMap((address) => page(address, '')));
    expect((await replay(PAGES, steps)).all.match(/[a-c]+/g)).toEqual(['cc', 'aa', 'cc', 'bb']);
  });

  it('echoes each byte at once, or a whole line, however it was recorded', async () => {
    const steps = ['>A', 5, '>T', 5, '>I', 5, '>\r', 5, '>AT\r'];
    for (const recording of [ECHOED, ['>AT\r', '<AT\rOK', '>ATI\r', '<ATI\rv1']])
      expect((await replay(recording, steps)).heard).toEqual(['A', 'T', 'I', '\rv1', 'AT\rOK']);
  });

  it('does not take an answer that repeats a name for an echo', async () => {
    expect((await replay(['>TEMP\n', '<TEMP=1\n', '>TEST\n', '<ok\n'], typed('TEST\n'))).all).toBe('ok\n');
  });

  it('gives any dialogue back whole, however its writes are split', async () => {
    const text = fc.string({ unit: fc.constantFrom(...'AB\r\n\0'), minLength: 1, maxLength: 4 });
    const dialogue = fc.array(fc.tuple(text, fc.option(text)), { minLength: 1, maxLength: 8 });
    const property = fc.asyncProperty(dialogue, fc.integer({ min: 1, max: 9 }), async (pairs, size) => {
      const recording = pairs.flatMap(([request, answer]) => (answer ? [`>${request}`, `<${answer}`] : `>${request}`));
      const writes = pairs
        .map(([request]) => request)
        .join('')
        .match(new RegExp(`.{1,${size}}`, 'gs'));
      const all = pairs.map(([, answer]) => answer).join('');
      const steps = writes.map((write) => `>${write}`);
      expect(await replay(recording, steps, { strict: true })).toMatchObject({ all, warnings: [] });
      const slowly = (some: string[]) => some.flatMap((step) => (step[0] === '>' ? [200, step] : step));
      expect(await replay(slowly(recording), slowly(asked(recording)))).toMatchObject({ all, warnings: [] });
    });
    await fc.assert(property, { numRuns: 300 });
  });
});

describe('a request with no answer', () => {
  it.each<[Step[]]>([[['>TEMQ\r', '>ID\r']], [['>TEMQ\rID\r']], [typed('TEMQ\rID\r')], [['>TEMQ\r', 500, '>ID\r']]])(
    'is shown beside the nearest, and the next is answered: %j',
    async (steps) => {
      expect(await replay(METER, steps)).toMatchObject({
        all: 'meter\r',
        warnings: ['the recording has no answer to "TEMQ\\r"; the nearest request is "TEMP\\r"'],
        failed: true,
      });
    },
  );

  it('is not answered for its end', async () => {
    expect(await replay(METER, ['>VOID\r'])).toMatchObject({ all: '', failed: true });
  });

  it('is found among binary ones', async () => {
    expect(await replay(PAGES, ['>U\x41\0 U\x40\0 '])).toMatchObject({
      all: '\x14\x10',
      warnings: [expect.stringMatching(/no answer to 55 41 00 20; the nearest request is 55 .0 00 20/)],
    });
  });

  it('may be incomplete, at the end or before another', async () => {
    expect((await replay(METER, ['>TEM'])).warnings).toEqual([expect.stringContaining('the incomplete request "TEM"')]);
    expect(await replay(METER, ['>TEM', 500, ...typed('ID\r')])).toMatchObject({ all: 'meter\r', failed: true });
  });

  it.each([':1000000C9434000C943E\n', '\0\x01\xfe\xff'])('may be a long upload of %j', async (block) => {
    const upload = Array(100).fill(`>${block.repeat(4096 / block.length)}`);
    expect(await replay(METER, [...upload, '>ID\r'])).toMatchObject({ all: 'meter\r', failed: true });
  });

  it('keeps its secret out of the log', async () => {
    expect((await replay(METER, ['>AT+CPIN=1234\r'])).warnings[0]).toContain('AT+CPIN=****');
  });

  it('is counted once there are many', async () => {
    const { warnings } = await replay(METER, Array.from({ length: 25 }, (_, index) => [`>${index}\r`, 200]).flat());
    expect(warnings.slice(10)).toEqual(['15 more requests had no answer']);
  });
});

describe('--strict', () => {
  it.each([
    ['TEMP\rID\rTEMP\r', []],
    ['ID\rTEMP\rTEMP\r', ['--strict: request 1 is out of order: "ID\\r"; in the recording it is "TEMP\\r"']],
    ['TEMP\r', ['--strict: the program never made 2 of 3 recorded requests, first "ID\\r"']],
    ['TEMP\rID\rTEMP\rID\r', ['--strict: request 4 is out of order: "ID\\r"; the recording has no more']],
  ])('judges %j', async (text, warnings) => {
    expect(await replay(METER, typed(text), { strict: true })).toMatchObject({ warnings, failed: warnings.length > 0 });
  });
});

describe('time', () => {
  it.each([
    [1, [101, 301]],
    [4, [26, 76]],
    [0, [1, 1]],
  ])('an answer comes in its pieces at speed %d', async (speed, times) => {
    const { timed } = await replay([5000, '>A\r', 100, '<1', 200, '<2'], ['>A\r'], { speed });
    expect(timed).toEqual(times.map((time, index) => [time, `${index + 1}`]));
  });

  it('a late message holds back no other answer, and keeps its place before the next', async () => {
    const recording = ['>A\r', '<a', 3000, '<RING', '>B\r', '<b', '>C\r', '<c'];
    expect((await replay(recording, ['>A\r', '>C\r', 100], { speed: 1 })).heard).toEqual(['ac', 'RING']);
    expect((await replay(recording, ['>A\r', '>B\r', 100], { speed: 1 })).heard).toEqual(['aRINGb', '']);
  });

  it('a banner follows each open, and what a closed port was sent does not', async () => {
    const recording = ['<unheard', 9000, 'open', 50, '<hello', 'close', '<unheard'];
    const { timed } = await replay(recording, [100, 'close', 'open'], { speed: 1 });
    expect(timed.map(String)).toEqual(['50,hello', '152,hello']);
  });

  it('a banner waits for DTR or a break, where these can reach the device', async () => {
    const recording = ['open', '-dtr', 100, '+dtr', 50, '<boot', 100, 'break', '<halt'];
    const steps = [900, '-dtr', 100, '+dtr', 100, '-dtr', '+dtr', 100, 'break'];
    expect((await replay(recording, steps, { speed: 1 })).heard).toEqual(['', '', 'boot', 'boot', 'halt']);
    const { timed } = await replay(recording, [], { speed: 1, hasSignals: false });
    expect(timed.map(String)).toEqual(['151,boot', '252,halt']);
    const passive = await replay(recording, [], { speed: 1 });
    expect(passive.timed.map(String)).toEqual(['1151,boot', '1252,halt']);
  });

  it('the modem lines change with the answer', async () => {
    const recording = ['+cts', 'open', '>ATD\r', '+dcd', '<CONNECT', '>ATH\r', '-dcd'];
    expect((await replay(recording, ['>ATD\r', 10, '>ATH\r'])).heard).toEqual(['[+dcd]CONNECT', '[-dcd]']);
  });
});

describe.each([
  ['sentences', gga],
  ['lines', (second: number) => `t=${second}\n`],
  ['packets', (second: number) => `\xaa\x55\x01${second}\n\0`],
])('periodic %s', (_, report) => {
  const second = (number: number) => [1000, `<${report(number)}`];
  const recording = [
    'open',
    ...[1, 2].flatMap(second),
    '>VER\n',
    '<v1\n',
    ...second(3),
    '>ID\n',
    ...second(4),
    '<id\n',
    ...second(5),
  ];
  const reports = (...numbers: number[]) => numbers.map(report).join('');

  it('come at their time, whatever is asked', async () => {
    const { heard } = await replay(recording, ['>VER\n', '>VER\n', 500, 1000, 1000], { speed: 1 });
    expect(heard).toEqual(['v1\nv1\n', report(1), report(2), reports(3, 4, 5)]);
  });

  it('keep their places among the answers at full speed', async () => {
    const { heard } = await replay(recording, [100, '>VER\n', 100, '>ID\n']);
    expect(heard).toEqual([reports(1, 2), `v1\n${report(3)}`, `${report(4)}id\n${report(5)}`]);
  });

  it('all reach a program that asks nothing', async () => {
    expect((await replay(recording, [])).all).toBe(reports(1, 2, 3, 4, 5));
  });
});

it('a sentence stays whole where a request and its answer cut its frame', async () => {
  const recording = [`<${gga(1)}`, 1000, '<$GPGGA,0', '>VER\n', `<${gga(2).slice(8)}v1\n${gga(3)}`];
  expect((await replay(recording, [5000, '>VER\n'], { speed: 1 })).heard).toEqual([gga(1) + gga(2) + gga(3), 'v1\n']);
});

it("a receiver's sentences keep their order, and one that was polled is an answer", async () => {
  const [gsv, rmc, zda] = ['GSV', 'RMC', 'ZDA'].map((name) => `$GP${name},1*00\r\n`);
  const recording = [`<${gsv}`, '>PROBE\n', 100, `<${gsv}`, 100, `<${rmc}`, '>TIME\n', `<${zda}`];
  const { heard } = await replay(recording, [1000, '>PROBE\n', '>TIME\n'], { speed: 1 });
  expect(heard).toEqual([gsv + gsv + rmc, zda]);
});

it('the slow lines of one answer are not taken for periodic', async () => {
  const recording = ['>ID\n', '<id\n', '>SCAN\n', ...[1, 2, 3].flatMap((net) => [100, `<net ${net}\n`])];
  expect((await replay(recording, [5000, '>SCAN\n'], { speed: 1 })).heard).toEqual(['', 'net 1\nnet 2\nnet 3\n']);
});

describe('recordings', () => {
  const play = (from: string, options = {}) => captured(serialEmu, { from, speed: 0, ...options });

  it.each(['0bce65d/serial-lines', '0bce65d/serial-decode-as', 'c33aa87/serial', 'c33aa87/serial-decode-as'])(
    'of an earlier release are played: %s',
    async (name) => {
      const sink = await play(`${ROOT}test/fixtures/${name}.pcapng`);
      expect(recorded(sink, 'rx').length).toBeGreaterThan(0);
      expect(sink.warnings.join()).not.toContain('no answer');
    },
  );

  it('keep their dissector, and may be compressed', async () => {
    const sink = await play(scratchFile('bus.gz', gzipSync(readFileSync(`${ROOT}docs/examples/modbus.pcapng`))));
    expect(sink.column('modbus.regval_uint16').join('')).toBe('10,258');
  });

  it('with several lines say which is played', async () => {
    const from = await traceOf({ one: ['<1'], two: ['<2'] });
    const [first, second] = [await play(from), await play(from, { line: 'two' })];
    expect([first, second].map((sink) => [`${recorded(sink, 'rx')}`, sink.warnings.length])).toEqual([
      ['1', 1],
      ['2', 0],
    ]);
    await expect(play(from, { line: 'three' })).rejects.toThrow('has no line three; give --line one or two');
  });

  it('with no serial frames are refused', async () => {
    await expect(play(`${ROOT}docs/examples/web.pcap`)).rejects.toThrow('has no serial frames');
  });

  it('say what they lack', async () => {
    const whole = readFileSync(await recordingOf('>***\r', 'overflow', '<a', '<b'));
    const { warnings } = await replay(scratchFile('cut.pcapng', whole.subarray(0, -9)), []);
    expect(warnings).toEqual(
      ['cut short', 'masked secrets', 'lost bytes'].map((text) => expect.stringContaining(text)),
    );
  });
});
